//! Resumes a subscription or starts one, before any of the answer is sent.

use druzy_events::subscriptions::{Attachment, Feed, Hub, InterestOptions, Subscriber};
use druzy_grid::{Datum, Grid, Query};

use super::request::{Request, Subject};
use crate::rest::RestError;

pub struct Opened {
    pub grid: Grid,
    pub request: Request,
    pub feed: Feed,
    pub nonce: u64,
    pub is_resumed: bool,
    /// It was to resume, and cannot.
    pub has_missed: bool,
    /// A query's initial results.
    pub rows: Vec<Datum>,
}

pub fn new_nonce(hub: &Hub) -> u64 {
    hub.grid().tasks().host().random()
}

pub async fn attach(hub: &Hub, request: &Request, nonce: u64) -> Result<Feed, RestError> {
    let client = request.fingerprint ^ u128::from(nonce);
    if let Some(durable) = &request.durable {
        hub.check_durable(client, &durable.id).await?;
    }
    let (durable, conflates) = (request.durable.clone(), request.conflates);
    Ok(hub.attach(Attachment { client, durable, is_primary: true, conflates }).await?)
}

pub async fn open(hub: &Hub, request: Request) -> Result<Opened, RestError> {
    let mut nonce = request.token.as_ref().map_or_else(|| new_nonce(hub), |token| token.nonce);
    let mut feed = attach(hub, &request, nonce).await?;
    let is_resumed = match &request.token {
        Some(token) => feed.subscriber().skip_to(request.region.id, &token.positions),
        // It may have been cut off in the midst of its initial data.
        None => feed.subscriber().is_resumed() && !request.wants_initial,
    };
    let has_missed = !is_resumed && (request.token.is_some() || feed.subscriber().has_missed());
    if !is_resumed && (request.token.is_some() || feed.subscriber().is_resumed()) {
        feed.subscriber().close(false).await;
        nonce = new_nonce(hub);
        feed = attach(hub, &request, nonce).await?;
    }
    let subscriber = feed.subscriber();
    let rows = register(hub.grid(), subscriber, &request, request.wants_initial && !is_resumed).await;
    if rows.is_err() && !is_resumed {
        subscriber.close(false).await;
    }
    subscriber.ready();
    Ok(Opened { grid: hub.grid().clone(), request, feed, nonce, is_resumed, has_missed, rows: rows? })
}

async fn register(
    grid: &Grid,
    subscriber: &Subscriber,
    request: &Request,
    wants_rows: bool,
) -> Result<Vec<Datum>, RestError> {
    match &request.subject {
        Subject::Keys { interest, has_values } => {
            let options = InterestOptions { invalidates: !has_values, is_durable: true };
            subscriber.register(&request.region, interest.clone(), options).await?;
        }
        Subject::Query(query) => {
            subscriber.start_query("", query.text(), true).await?;
            if wants_rows
                && let Datum::Collection(rows) =
                    grid.query(Query { text: query.initial_query(), ..Query::default() }).await?
            {
                return Ok(rows.items);
            }
        }
    }
    Ok(Vec::new())
}
