//! Continuous queries.

use bytes::BufMut;
use druzy_codec::{DecodeError, WriteData, code};
use druzy_events::subscriptions::SubscriptionError;
use druzy_grid::{Collection, CollectionKind, ErrorKind, GridError, Query};

use super::{Answered, Session};
use crate::failure::Failure;
use crate::java::ExceptionClass;
use crate::message::{Output, Parts, kind};

const STOPPED: i32 = 0;
const RUNNING: i32 = 1;

impl Session {
    pub(super) async fn execute_query(&mut self, mut parts: Parts<'_>, wants_results: bool) -> Answered {
        let (name, text) = (parts.text()?, parts.text()?);
        let (name, text) = (name.to_text(), text.to_text());
        let (state, is_durable) = (parts.int()?, parts.flag()?);
        let subscriber = self.subscriber()?;
        match state {
            RUNNING | STOPPED => {}
            // A client that recovers its feed also sends the queries that it is closing.
            _ if !wants_results => return self.confirm().await,
            _ => return Err(DecodeError::Malformed("a query with results must be running").into()),
        }
        let query = subscriber.start_query(&name, &text, is_durable).await.map_err(query_failure)?;
        if state == STOPPED {
            subscriber.stop_query(&name).await?;
        }
        if !wants_results {
            self.confirm().await
        } else if subscriber.is_primary() {
            // Read after the query is in force, so each change is in the results, in an event, or in both.
            let text = query.initial_query();
            self.answer_query(Query { text, parameters: Vec::new(), timeout: None }).await
        } else {
            // The client ignores a secondary's results.
            self.send_results(Collection { kind: CollectionKind::Bag, columns: None, items: Vec::new() })
                .await
        }
    }

    pub(super) async fn stop_query(&mut self, mut parts: Parts<'_>) -> Answered {
        let name = parts.text()?;
        self.subscriber()?.stop_query(&name.to_text()).await?;
        self.confirm().await
    }

    pub(super) async fn close_query(&mut self, mut parts: Parts<'_>) -> Answered {
        let name = parts.text()?;
        self.subscriber()?.close_query(&name.to_text()).await?;
        self.confirm().await
    }

    pub(super) async fn durable_queries(&mut self) -> Answered {
        let names = self.subscriber()?.durable_queries();
        let list = |out: &mut Vec<u8>| {
            out.put_u8(code::ARRAY_LIST);
            out.put_array_length(names.len());
            names.iter().for_each(|name| out.put_string(name));
        };
        self.chunk(true, |part| part.object(list)).await
    }

    async fn confirm(&mut self) -> Answered {
        self.begin_chunks(kind::REPLY);
        self.chunk(true, Output::null).await
    }
}

/// A missing region has the exception that it has in any other query.
fn query_failure(error: SubscriptionError) -> Failure {
    match error {
        SubscriptionError::Grid(GridError::RegionNotFound(_)) => {
            Failure::Refused(ExceptionClass::Query(ErrorKind::RegionNotFound), error.to_string())
        }
        other => other.into(),
    }
}
