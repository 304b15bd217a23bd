//! Lists, replays and discards parked events. A server does the work, and a locator relays to one.

use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use axum::response::Response;
use druzy_codec::KeyForm;
use druzy_codec::json::{RenderError, render_key, render_value};
use druzy_crds::management::ApiError;
use druzy_crds::operations::timestamp;
use druzy_crds::queues::{Handled, MAX_EVENTS, ParkedEvent, ParkedPage, ParkedQuery, ParkedSelection};
use druzy_events::dispatch::{self, DeliveryId, Selection};
use druzy_grid::{Grid, form_of};
use druzy_peer::data::ChangeKind;
use serde_json::Value;

use super::{QueuePath, json_body, on_a_server, queue_at};
use crate::Process;
use crate::management::{Failure, NoParameters, invalid, parameters, read_json};

const DEFAULT_PAGE: usize = 100;
/// Of one key or value in a listing.
const MAX_SHOWN_BYTES: usize = 16 << 10;

pub(super) async fn list(
    State(process): State<Process>,
    path: QueuePath,
    head: Parts,
) -> Result<Response, Failure> {
    let ParkedQuery { after, limit } = parameters(&head.uri)?;
    let (queue, limit) = (queue_at(&process, path).await?, limit.unwrap_or(DEFAULT_PAGE));
    if !(1..=MAX_EVENTS).contains(&limit) {
        return Err(invalid(format!("limit must be from 1 to {MAX_EVENTS}")).into());
    }
    let selection = Selection { only: Vec::new(), after: after.as_deref().map(event_id).transpose()?, limit };
    on_a_server(&process, &head, Body::empty(), async move |grid| {
        let page = dispatch::parked(&grid, &queue, &selection).await?;
        // A value may use a type that this server has not met.
        let _ = grid.refresh().await;
        let events = page.events.into_iter().map(|parked| present(&grid, parked)).collect();
        Ok(ParkedPage { events, next: page.next.map(|id| id.to_string()) })
    })
    .await
}

pub(super) async fn replay(
    State(process): State<Process>,
    path: QueuePath,
    head: Parts,
    body: Body,
) -> Result<Response, Failure> {
    let (queue, (selection, body)) =
        (queue_at(&process, path).await?, selected(&process, &head, body).await?);
    on_a_server(&process, &head, body, async move |grid| {
        dispatch::replay(&grid, &druzy_plugins::listeners(), &queue, &selection).await.map(outcome)
    })
    .await
}

pub(super) async fn discard(
    State(process): State<Process>,
    path: QueuePath,
    head: Parts,
    body: Body,
) -> Result<Response, Failure> {
    let (queue, (selection, body)) =
        (queue_at(&process, path).await?, selected(&process, &head, body).await?);
    on_a_server(&process, &head, body, async move |grid| {
        dispatch::discard(&grid, &queue, &selection).await.map(outcome)
    })
    .await
}

/// With the body again, to be relayed.
async fn selected(process: &Process, head: &Parts, body: Body) -> Result<(Selection, Body), Failure> {
    let NoParameters {} = parameters(&head.uri)?;
    let request: ParkedSelection = read_json(process, body).await?;
    if request.all != request.ids.is_empty() || request.ids.len() > MAX_EVENTS {
        return Err(invalid(format!("give either up to {MAX_EVENTS} ids, or all: true")).into());
    }
    let only = request.ids.iter().map(|id| event_id(id)).collect::<Result<_, _>>()?;
    let after = request.after.as_deref().map(event_id).transpose()?;
    Ok((Selection { only, after, limit: MAX_EVENTS }, json_body(request)))
}

fn event_id(text: &str) -> Result<DeliveryId, ApiError> {
    text.parse().map_err(|reason: String| invalid(reason))
}

fn outcome(dispatch::Handled { done, still_parked, next }: dispatch::Handled) -> Handled {
    Handled { done, still_parked, next: next.map(|id| id.to_string()) }
}

fn present(
    grid: &Grid,
    dispatch::ParkedEvent { id, reason, parked_at, event }: dispatch::ParkedEvent,
) -> ParkedEvent {
    let value = event.value.as_ref().and_then(|value| {
        shown(|text| render_value((form_of(value), &value.bytes), grid, text, MAX_SHOWN_BYTES))
    });
    ParkedEvent {
        id: id.to_string(),
        region: id.region,
        operation: if event.kind() == ChangeKind::Destroy { "destroy" } else { "put" }.into(),
        key: shown(|text| render_key(KeyForm::from_stored(&event.key), grid, text, MAX_SHOWN_BYTES)),
        value,
        value_bytes: event.value.map_or(0, |value| value.bytes.len()),
        reason,
        parked_time: timestamp(parked_at),
    }
}

fn shown(render: impl FnOnce(&mut String) -> Result<(), RenderError>) -> Option<Value> {
    let mut text = String::new();
    render(&mut text).ok()?;
    serde_json::from_str(&text).ok()
}
