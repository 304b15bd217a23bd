use bytes::BufMut;
use druzy_codec::{DecodeError, Reader, WriteData};

const EVENT_ID: i16 = 36;
const EIGHT_BYTES: u8 = 3;
const NO_BUCKET: i32 = -1;

/// Reads the two numbers that a client puts on a write. Each follows a byte that gives its width.
pub fn read_thread_and_sequence(bytes: &[u8]) -> Result<(i64, i64), DecodeError> {
    let mut reader = Reader::new(bytes);
    let mut number = || match reader.u8()? {
        0 => reader.i8().map(i64::from),
        1 => reader.i16().map(i64::from),
        2 => reader.i32().map(i64::from),
        EIGHT_BYTES => reader.i64(),
        _ => Err(DecodeError::Malformed("an event id was expected")),
    };
    Ok((number()?, number()?))
}

/// A whole `EventID`, as pushed messages carry it.
pub fn put_event_id(member: &[u8], thread: i64, sequence: i64, out: &mut Vec<u8>) {
    out.put_fixed_id(EVENT_ID);
    out.put_byte_array(member);
    out.put_array_length(18);
    for number in [thread, sequence] {
        out.put_u8(EIGHT_BYTES);
        out.put_i64(number);
    }
    out.put_i32(NO_BUCKET);
    // The breadcrumb counter.
    out.put_u8(0);
}
