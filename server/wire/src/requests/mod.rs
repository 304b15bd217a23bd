//! Answers the requests of one connection, one at a time.

mod arguments;
mod bulk;
mod continuous;
mod definitions;
mod interest;
mod queries;
mod queue;
mod reads;
mod regions;
mod traits;
mod writes;

use std::io;
use std::sync::Arc;

use druzy_grid::{Content, DefinitionKind, Entry, Grid};
use tokio::net::TcpStream;
pub use traits::{memory_needed, metric_label};

use crate::departures::News;
use crate::failure::Failure;
use crate::feed::Feeds;
use crate::java::ExceptionClass;
use crate::message::{Header, NO_TRANSACTION, Output, Parts, kind};

/// The routing hint that tells a client nothing.
const NO_HINT: &[u8] = &[0];
/// A chunked reply is sent in pieces of about this size.
const CHUNK_BYTES: usize = 32 << 10;

type Answered = Result<(), Failure>;

#[derive(Clone, Copy)]
pub struct Caller {
    /// [`crate::java::ClientIdentity::digest`].
    pub client: u128,
    /// This is the connection that the client opened along with its feed.
    pub controls_queue: bool,
}

pub struct Session {
    grid: Grid,
    feeds: Arc<Feeds>,
    caller: Caller,
    news: News,
    socket: TcpStream,
    out: Output,
    /// The header of a chunked reply has been written, so an error can only be its last chunk.
    is_chunking: bool,
}

impl Session {
    pub fn new(grid: Grid, feeds: Arc<Feeds>, caller: Caller, news: News, socket: TcpStream) -> Self {
        Self { grid, feeds, caller, news, socket, out: Output::default(), is_chunking: false }
    }

    pub fn socket(&mut self) -> &mut TcpStream {
        &mut self.socket
    }

    /// Sends the reply, or the exception.
    pub async fn answer(&mut self, header: Header, payload: &[u8]) -> io::Result<()> {
        self.is_chunking = false;
        let parts = Parts::new(payload, header.parts);
        let answered = match header.kind {
            _ if header.transaction != NO_TRANSACTION && !traits::is_housekeeping(header.kind) => {
                Err(Failure::unsupported("transactions"))
            }
            kind::GET => self.get(parts.clone()).await,
            kind::PUT => self.put(parts.clone()).await,
            // Boxed, so that a connection does not carry the state of the rarer requests.
            other => Box::pin(self.dispatch(other, parts.clone())).await,
        };
        if let Err(failure) = answered {
            self.fail(header, failure, parts)?;
        }
        self.out.flush(&mut self.socket).await
    }

    /// Sends the exception for a request whose payload was not kept.
    pub async fn refuse(&mut self, header: Header, failure: Failure) -> io::Result<()> {
        self.is_chunking = false;
        self.fail(header, failure, Parts::new(&[], header.parts))?;
        self.out.flush(&mut self.socket).await
    }

    fn fail(&mut self, header: Header, failure: Failure, parts: Parts<'_>) -> io::Result<()> {
        let (class, message) = failure.into_exception(&self.grid)?;
        self.raise(&class, &message, traits::has_chunked_reply(header.kind, parts));
        Ok(())
    }

    async fn dispatch(&mut self, request: i32, parts: Parts<'_>) -> Answered {
        use DefinitionKind::{DataSerializer, Instantiator, PdxEnum, PdxType};
        match request {
            kind::DESTROY => self.destroy(parts).await,
            kind::INVALIDATE => self.invalidate(parts).await,
            kind::CONTAINS => self.contains(parts).await,
            kind::GET_ENTRY => self.get_entry(parts).await,
            kind::GET_ALL | kind::GET_ALL_WITH_CALLBACK => self.get_all(parts).await,
            kind::PUT_ALL => self.put_all(parts, false).await,
            kind::PUT_ALL_WITH_CALLBACK => self.put_all(parts, true).await,
            kind::REMOVE_ALL => self.remove_all(parts).await,
            kind::QUERY => self.query(parts, false).await,
            kind::QUERY_WITH_PARAMETERS => self.query(parts, true).await,
            kind::SIZE => self.size(parts).await,
            kind::KEY_SET => self.key_set(parts).await,
            kind::CLEAR => self.clear(parts).await,
            kind::DESTROY_REGION => self.destroy_region(parts).await,
            kind::GET_PARTITION_ATTRIBUTES => self.partition_attributes(parts),
            kind::GET_BUCKET_LOCATIONS => self.bucket_locations(parts),
            kind::DEFINE_PDX_TYPE => self.define_pdx(PdxType, parts).await,
            kind::DEFINE_PDX_ENUM => self.define_pdx(PdxEnum, parts).await,
            kind::ADD_PDX_TYPE => self.add_pdx(PdxType, parts).await,
            kind::ADD_PDX_ENUM => self.add_pdx(PdxEnum, parts).await,
            kind::GET_PDX_TYPE => self.get_pdx(PdxType, parts).await,
            kind::GET_PDX_ENUM => self.get_pdx(PdxEnum, parts).await,
            kind::GET_PDX_TYPES => self.list_pdx(PdxType).await,
            kind::GET_PDX_ENUMS => self.list_pdx(PdxEnum).await,
            kind::REGISTER_INSTANTIATORS => self.register(Instantiator, parts).await,
            kind::REGISTER_DATA_SERIALIZERS => self.register(DataSerializer, parts).await,
            kind::REGISTER_INTEREST => self.register_interest(parts).await,
            kind::REGISTER_INTEREST_LIST => self.register_interest_list(parts).await,
            kind::UNREGISTER_INTEREST => self.unregister_interest(parts).await,
            kind::UNREGISTER_INTEREST_LIST => self.unregister_interest_list(parts).await,
            kind::EXECUTE_CQ => self.execute_query(parts, false).await,
            kind::EXECUTE_CQ_WITH_RESULTS => self.execute_query(parts, true).await,
            kind::STOP_CQ => self.stop_query(parts).await,
            kind::CLOSE_CQ => self.close_query(parts).await,
            kind::GET_DURABLE_CQS => self.durable_queries().await,
            kind::MAKE_PRIMARY => self.make_primary(parts).await,
            kind::CLIENT_READY => self.ready_for_events(),
            kind::PERIODIC_ACK => self.acknowledge_events(parts),
            kind::CLOSE_CONNECTION => self.close_connection(parts).await,
            kind::PING => self.acknowledge(),
            other => Err(traits::refusal(other)),
        }
    }

    fn acknowledge(&mut self) -> Answered {
        self.out.message(kind::REPLY, |parts| parts.bytes(NO_HINT));
        Ok(())
    }

    fn respond(&mut self, object: impl FnOnce(&mut Vec<u8>)) -> Answered {
        self.out.message(kind::RESPONSE, |parts| parts.object(object));
        Ok(())
    }

    async fn chunk(&mut self, is_last: bool, part: impl FnOnce(&mut Output)) -> Answered {
        self.chunk_of(1, is_last, part).await
    }

    /// For a chunked reply that is not of the usual type.
    fn begin_chunks(&mut self, reply: i32) {
        self.is_chunking = true;
        self.out.begin_chunks(reply, 1);
    }

    /// Adds a chunk of `count` parts to the reply, and sends what has built up.
    async fn chunk_of(&mut self, count: u32, is_last: bool, parts: impl FnOnce(&mut Output)) -> Answered {
        if !std::mem::replace(&mut self.is_chunking, true) {
            self.out.begin_chunks(kind::RESPONSE, count);
        }
        self.out.chunk(is_last, parts);
        if self.out.len() >= CHUNK_BYTES {
            self.out.flush(&mut self.socket).await?;
        }
        Ok(())
    }

    fn raise(&mut self, class: &ExceptionClass, message: &str, is_chunked: bool) {
        let exception = |parts: &mut Output| parts.object(|out| class.write(message, out));
        // Geode sends a stack trace as the second part.
        let with_text = |parts: &mut Output| {
            exception(parts);
            parts.text(message);
        };
        if self.is_chunking {
            self.out.chunk(true, exception);
        } else if is_chunked {
            self.out.begin_chunks(kind::EXCEPTION, 2);
            self.out.chunk(true, with_text);
        } else if *class == ExceptionClass::InvalidDelta {
            self.out.message(kind::PUT_DELTA_ERROR, with_text);
        } else {
            self.out.message(kind::EXCEPTION, with_text);
        }
    }
}

/// How many of the first items fill a chunk.
fn items_in_next_chunk<Item>(items: &[Item], bytes_of: impl Fn(&Item) -> usize) -> usize {
    let mut bytes = 0;
    let filling = items.iter().position(|item| {
        bytes += bytes_of(item);
        bytes >= CHUNK_BYTES
    });
    filling.map_or(items.len(), |index| index + 1)
}

fn entry_bytes(entry: &Entry) -> usize {
    match entry.content() {
        Content::Value(_, value) => entry.key().len() + value.len(),
        _ => entry.key().len(),
    }
}
