//! OQL.

use std::io;
use std::time::Duration;

use bytes::Bytes;
use druzy_codec::{DecodeError, Value, ValueForm, code};
use druzy_grid::{Collection, CollectionKind, Datum, Query};
use tokio::io::Interest;
use tokio::net::TcpStream;

use super::arguments::value;
use super::{Answered, Session, items_in_next_chunk};
use crate::java::{put_collection_type, put_rows};
use crate::message::{Output, Parts};

const NULL: Value = Value { form: ValueForm::Object, bytes: Bytes::from_static(&[code::NULL]) };
const HANG_UP_CHECK: Duration = Duration::from_millis(100);

impl Session {
    pub(super) async fn query(&mut self, parts: Parts<'_>, has_parameters: bool) -> Answered {
        self.answer_query(read_query(parts, has_parameters)?).await
    }

    pub(super) async fn answer_query(&mut self, query: Query) -> Answered {
        let result = tokio::select! {
            biased;
            result = self.grid.query(query) => result?,
            error = hang_up(&self.socket) => return Err(error.into()),
        };
        // The client makes the same one-item bag of a bare `Integer`, the only scalar that Geode sends.
        self.send_results(match result {
            Datum::Collection(collection) => *collection,
            other => Collection { kind: CollectionKind::Bag, columns: None, items: vec![other] },
        })
        .await
    }

    pub(super) async fn send_results(&mut self, Collection { kind, columns, items }: Collection) -> Answered {
        let mut rows = items.into_iter();
        loop {
            let count = items_in_next_chunk(rows.as_slice(), Datum::weight);
            let is_last = count == rows.len();
            let parts = |parts: &mut Output| {
                parts.object(|out| put_collection_type(kind, columns.as_deref(), out));
                parts.object(|out| put_rows(rows.by_ref().take(count), columns.is_some(), out));
            };
            self.chunk_of(2, is_last, parts).await?;
            if is_last {
                return Ok(());
            }
        }
    }
}

fn read_query(mut parts: Parts<'_>, has_parameters: bool) -> Result<Query, DecodeError> {
    let text = parts.text()?.to_text().into();
    let count = if has_parameters { parts.int()? } else { 0 };
    if usize::try_from(count) != Ok(parts.remaining()) {
        return Err(DecodeError::Malformed("a query has another number of parameters than it says"));
    }
    let parameters = (0..count).map(|_| parts.part().map(|part| value(part).unwrap_or(NULL)));
    Ok(Query { text, parameters: parameters.collect::<Result<_, _>>()?, timeout: None })
}

/// Ends when the client has closed the connection, and reads nothing from it.
async fn hang_up(socket: &TcpStream) -> io::Error {
    loop {
        match socket.peek(&mut [0]).await {
            Ok(0) => break,
            Ok(_) => {}
            Err(error) => return error,
        }
        // Unread bytes, such as a farewell, keep the socket readable, so the close cannot be waited for.
        match socket.ready(Interest::READABLE).await {
            Ok(ready) if ready.is_read_closed() => break,
            Ok(_) => tokio::time::sleep(HANG_UP_CHECK).await,
            Err(error) => return error,
        }
    }
    io::ErrorKind::UnexpectedEof.into()
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncWriteExt;
    use tokio::net::TcpListener;
    use tokio::time::timeout;

    use super::*;

    #[tokio::test]
    async fn a_hang_up_is_noticed_even_behind_unread_bytes() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        for unread in [&b""[..], b"farewell"] {
            let mut client = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
            let (socket, _) = listener.accept().await.unwrap();
            client.write_all(unread).await.unwrap();
            let mut watching = std::pin::pin!(hang_up(&socket));
            assert!(timeout(2 * HANG_UP_CHECK, &mut watching).await.is_err());
            drop(client);
            assert!(timeout(Duration::from_secs(60), watching).await.is_ok());
        }
    }
}
