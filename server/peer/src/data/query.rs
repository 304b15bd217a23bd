//! One server's part of a query. Its output comes back in pages, so that none holds up the link.

use bytes::Bytes;
use prost::Message;

#[derive(Clone, PartialEq, Message)]
pub struct QueryPart {
    /// Chosen by the sender, for asking for more.
    #[prost(fixed64, tag = "1")]
    pub id: u64,
    #[prost(string, tag = "2")]
    pub text: String,
    #[prost(bytes = "bytes", tag = "3")]
    pub fragment: Bytes,
    #[prost(uint32, repeated, tag = "4")]
    pub buckets: Vec<u32>,
    #[prost(uint64, tag = "5")]
    pub millis_left: u64,
}

/// Asks for a part's next page, or gives the part up.
#[derive(Clone, Copy, PartialEq, Message)]
pub struct QueryMore {
    #[prost(fixed64, tag = "1")]
    pub id: u64,
    #[prost(bool, tag = "2")]
    pub cancels: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct QueryPage {
    #[prost(bytes = "bytes", tag = "1")]
    pub output: Bytes,
    /// How much follows.
    #[prost(uint64, tag = "2")]
    pub remaining: u64,
    /// The kind of error, if the part failed.
    #[prost(uint32, optional, tag = "3")]
    pub failure: Option<u32>,
    #[prost(string, tag = "4")]
    pub message: String,
}
