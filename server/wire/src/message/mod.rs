//! The framing of requests and replies.

mod input;
pub mod kind;
mod output;
mod parts;

pub use input::{Header, Input, MAX_KIND, MAX_MESSAGE_BYTES};
pub use output::Output;
pub use parts::{Part, Parts};

/// The transaction id of a message outside any transaction.
pub const NO_TRANSACTION: i32 = -1;

const HEADER_BYTES: usize = 17;
const BYTES_PART: u8 = 0;
const OBJECT_PART: u8 = 1;
const EMPTY_ARRAY_PART: u8 = 2;

/// A connection's buffer is let go once it has grown past this, so that one huge message is not paid for
/// until the connection closes.
const KEPT_BUFFER_BYTES: usize = 128 << 10;
