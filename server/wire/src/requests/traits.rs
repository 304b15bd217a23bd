//! What each type of request is called, and how it is answered.

use crate::failure::Failure;
use crate::message::{Header, Parts, kind::*};

/// The bit of a function's state that says that it returns results.
const HAS_RESULT: u8 = 2;

/// A request's bytes are held as they came, as a record, on their way to other copies or to disk, and as entries.
const COPIES_OF_A_PAYLOAD: u64 = 4;
/// What a key or a value of a bulk write takes besides, until the write is answered.
const BYTES_A_PART: u64 = 512;
/// Less, since keys are removed some at a time.
const BYTES_A_REMOVED_KEY: u64 = 160;

/// About the most memory that serving the request takes.
pub fn memory_needed(header: Header) -> u64 {
    let (copies, bytes_a_part) = if header.kind == REMOVE_ALL {
        (2, BYTES_A_REMOVED_KEY)
    } else {
        (COPIES_OF_A_PAYLOAD, BYTES_A_PART)
    };
    header.payload_bytes as u64 * copies + header.parts as u64 * bytes_a_part
}

/// The `op` label of the request duration metric.
pub fn metric_label(request: i32) -> &'static str {
    match request {
        GET => "get",
        PUT => "put",
        DESTROY => "destroy",
        INVALIDATE => "invalidate",
        CONTAINS => "contains_key",
        GET_ENTRY => "get_entry",
        GET_ALL | GET_ALL_WITH_CALLBACK => "get_all",
        PUT_ALL | PUT_ALL_WITH_CALLBACK => "put_all",
        REMOVE_ALL => "remove_all",
        QUERY | QUERY_WITH_PARAMETERS => "query",
        SIZE => "size",
        KEY_SET => "key_set",
        CLEAR => "clear",
        DESTROY_REGION => "destroy_region",
        GET_PARTITION_ATTRIBUTES | GET_BUCKET_LOCATIONS => "routing",
        DEFINE_PDX_TYPE | DEFINE_PDX_ENUM | ADD_PDX_TYPE | ADD_PDX_ENUM | GET_PDX_TYPE | GET_PDX_ENUM
        | GET_PDX_TYPES | GET_PDX_ENUMS => "pdx",
        REGISTER_INSTANTIATORS | REGISTER_DATA_SERIALIZERS => "register_serializers",
        REGISTER_INTEREST | REGISTER_INTEREST_LIST | UNREGISTER_INTEREST | UNREGISTER_INTEREST_LIST => {
            "interest"
        }
        EXECUTE_CQ | EXECUTE_CQ_WITH_RESULTS | STOP_CQ | CLOSE_CQ | GET_DURABLE_CQS => "continuous_query",
        _ if is_housekeeping(request) => "connection",
        _ => "unsupported",
    }
}

/// Whether the request only keeps up a connection or a feed.
pub fn is_housekeeping(request: i32) -> bool {
    matches!(request, PING | CLOSE_CONNECTION | MAKE_PRIMARY | PERIODIC_ACK | CLIENT_READY)
}

/// Whether the client expects chunks. It would hang on an error in the other framing.
pub fn has_chunked_reply(request: i32, mut parts: Parts<'_>) -> bool {
    match request {
        GET_ALL | GET_ALL_WITH_CALLBACK | PUT_ALL | PUT_ALL_WITH_CALLBACK | REMOVE_ALL | KEY_SET => true,
        QUERY | QUERY_WITH_PARAMETERS | REGISTER_INTEREST | REGISTER_INTEREST_LIST => true,
        EXECUTE_CQ | EXECUTE_CQ_WITH_RESULTS | STOP_CQ | CLOSE_CQ | GET_DURABLE_CQS => true,
        EXECUTE_REGION_FUNCTION_SINGLE_HOP => true,
        EXECUTE_FUNCTION | EXECUTE_REGION_FUNCTION => parts.byte().unwrap_or(HAS_RESULT) & HAS_RESULT != 0,
        _ => false,
    }
}

/// The answer to a request that is not served.
pub fn refusal(request: i32) -> Failure {
    Failure::unsupported(match request {
        COMMIT | ROLLBACK | TRANSACTION_FAILOVER | TRANSACTION_SYNCHRONIZATION => "transactions",
        GET_FUNCTION_ATTRIBUTES
        | EXECUTE_FUNCTION
        | EXECUTE_REGION_FUNCTION
        | EXECUTE_REGION_FUNCTION_SINGLE_HOP => "functions",
        USER_CREDENTIALS | REMOVE_USER => "authentication",
        _ => return Failure::unsupported(&format!("requests of type {request}")),
    })
}
