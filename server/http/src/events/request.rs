//! What a request for a stream asks for.

use std::sync::Arc;
use std::time::Duration;

use axum::RequestPartsExt;
use axum::extract::Path;
use axum::http::request::Parts;
use druzy_codec::Key;
use druzy_crds::quantity::parse_duration;
use druzy_events::subscriptions::{Durable, Interest, KeyPattern};
use druzy_grid::{EventId, Grid, Region};
use druzy_oql::ContinuousQuery;

use super::checkpoints::Token;
use crate::rest::{Parameters, RestError};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);

#[derive(Clone, Copy)]
pub enum Route {
    Region,
    Query,
}

pub enum Subject {
    Keys { interest: Interest, has_values: bool },
    Query(ContinuousQuery),
}

pub struct Request {
    pub region: Arc<Region>,
    pub subject: Subject,
    /// Of the region and the subject. A stream resumes only one that was about the same.
    pub fingerprint: u128,
    pub wants_initial: bool,
    pub conflates: bool,
    pub durable: Option<Durable>,
    pub token: Option<Token>,
}

impl Request {
    pub async fn read(grid: &Grid, route: Route, parts: &mut Parts) -> Result<Self, RestError> {
        let mut parameters = Parameters::of(parts)?;
        let (region, subject, conflates, spelling) = match route {
            Route::Region => {
                let region = grid.region(&parts.extract::<Path<String>>().await?.0)?;
                let (interest, spelling) = interest(&mut parameters)?;
                let has_values = parameters.take_flag("values")?.unwrap_or(true);
                let conflates = parameters.take_flag("conflate")?.unwrap_or(false);
                (
                    region,
                    Subject::Keys { interest, has_values },
                    conflates,
                    format!("{has_values} {spelling}"),
                )
            }
            Route::Query => {
                let text = parameters
                    .take("q")?
                    .ok_or_else(|| RestError::invalid("give the query as the parameter q"))?;
                let query = ContinuousQuery::compile(&text)?;
                (grid.region(query.region())?, Subject::Query(query), false, text)
            }
        };
        let fingerprint = EventId::client_of(format!("{} {spelling}", region.id.0).as_bytes());
        let wants_initial = parameters.take_flag("initial")?.unwrap_or(false);
        let durable = durable(&mut parameters, fingerprint)?;
        // A browser can set no header at first, and sends its own when it reconnects.
        let header =
            parts.headers.get("last-event-id").map(|id| String::from_utf8_lossy(id.as_bytes()).into_owned());
        let id = header.or(parameters.take("lastEventId")?).filter(|id| !id.is_empty());
        let foreign = || RestError::invalid("the last event id is not one that a checkpoint has had");
        let token = id.map(|id| Token::parse(&id).ok_or_else(foreign)).transpose()?;
        parameters.finish()?;
        Ok(Self { region, subject, fingerprint, wants_initial, conflates, durable, token })
    }
}

/// With a text that differs for each.
fn interest(parameters: &mut Parameters) -> Result<(Interest, String), RestError> {
    let mut keys = parameters.take_all("key");
    for list in parameters.take_all("keys") {
        keys.extend(list.split(',').map(|key| key.trim().to_owned()));
    }
    keys.sort();
    keys.dedup();
    let regex = parameters.take("regex")?;
    let spelling = format!("{keys:?} {regex:?}");
    let interest = match regex {
        Some(_) if !keys.is_empty() => return Err(RestError::invalid("give keys or a regex, not both")),
        Some(regex) => KeyPattern::new(&regex).map(|_| Interest::Regex(regex))?,
        None if keys.iter().any(String::is_empty) => return Err(RestError::invalid("a key is empty")),
        None if keys.is_empty() => Interest::AllKeys,
        None => Interest::Keys(keys.iter().map(|key| Key::text(key)).collect()),
    };
    Ok((interest, spelling))
}

fn durable(parameters: &mut Parameters, fingerprint: u128) -> Result<Option<Durable>, RestError> {
    let timeout = parameters.take("timeout")?.map(|text| {
        parse_duration(&text)
            .map_err(|reason| RestError::invalid(format!("the timeout {text:?} is wrong: {reason}")))
    });
    match (parameters.take("durable")?, timeout.transpose()?) {
        (None, None) => Ok(None),
        (None, Some(_)) => Err(RestError::invalid("a timeout is for a durable subscription")),
        (Some(id), _) if id.is_empty() => Err(RestError::invalid("the durable id is empty")),
        (Some(id), timeout) => Ok(Some(Durable {
            id: format!("{fingerprint:x} {id}"),
            timeout: timeout.unwrap_or(DEFAULT_TIMEOUT),
        })),
    }
}
