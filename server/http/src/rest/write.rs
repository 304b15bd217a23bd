//! `POST`, `PUT` and `DELETE`.

use std::sync::atomic::Ordering;
use std::time::SystemTime;

use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::LOCATION;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use druzy_codec::json::Json;
use druzy_codec::{Key, Value};
use druzy_grid::{Action, Condition, Entry, Origin, Outcome, Write};

use super::call::Call;
use super::input;
use super::output::{self, Output};
use super::read::value_of;
use super::{Rest, RestError};
use crate::Process;
use crate::body::compute;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operation {
    Put,
    Create,
    Replace,
    CompareAndSet,
}

/// A request that brings values.
struct Update<'a> {
    call: Call<'a>,
    body_size: usize,
}

pub(super) async fn post(
    State(process): State<Process>,
    mut request: Parts,
    body: Body,
) -> Result<Response, RestError> {
    let (body, _reservation) = input::receive(&process, body).await?;
    let update = Update { call: Call::new(&process, &mut request).await?, body_size: body.bytes.len() };
    update.call.parameters.finish()?;
    if update.call.keys.len() > 1 {
        return Err(RestError::invalid("POST creates one entry; use PUT for several"));
    }
    update.create(input::parse(&request.headers, &body.bytes)?).await
}

pub(super) async fn put(
    State(process): State<Process>,
    mut request: Parts,
    body: Body,
) -> Result<Response, RestError> {
    let (body, _reservation) = input::receive(&process, body).await?;
    let mut call = Call::new(&process, &mut request).await?;
    let operation = match call.parameters.take("op")?.map(|op| op.to_ascii_uppercase()).as_deref() {
        None | Some("PUT") => Operation::Put,
        Some("CREATE") => Operation::Create,
        Some("REPLACE") => Operation::Replace,
        Some("CAS") => Operation::CompareAndSet,
        Some(other) => {
            return Err(RestError::invalid(format!("op must be PUT, CREATE, REPLACE or CAS, not {other:?}")));
        }
    };
    call.parameters.finish()?;
    let document = input::parse(&request.headers, &body.bytes)?;
    let update = Update { call, body_size: body.bytes.len() };
    match (update.call.keys.as_slice(), operation) {
        ([], _) => Err(RestError::invalid("PUT needs keys, in the path or as the parameter keys")),
        ([_], Operation::Create) => update.create(document).await,
        ([key], Operation::CompareAndSet) => update.compare_and_set(key, document).await,
        ([key], _) => update.put_one(key, document, operation).await,
        (_, Operation::Put) => update.put_many(document).await,
        _ => Err(RestError::invalid("several keys can be written only with op=PUT")),
    }
}

pub(super) async fn delete(State(process): State<Process>, mut request: Parts) -> Result<(), RestError> {
    let call = Call::new(&process, &mut request).await?;
    call.parameters.finish()?;
    let Rest { grid, durations, .. } = call.rest;
    if call.keys.is_empty() {
        let _timer = durations.clear.start_timer();
        return Ok(grid.clear(&call.region, Origin::default()).await?);
    }
    let _timer = durations.delete.start_timer();
    let keys: Vec<Key> = call.keys.iter().map(|key| Key::text(key)).collect();
    if let ([name], [key]) = (call.keys.as_slice(), keys.as_slice()) {
        let written =
            grid.write(&call.region, Write::new(key.clone(), Action::Destroy), Origin::default()).await?;
        return written.value.stamp.map(drop).ok_or_else(|| call.missing(StatusCode::NOT_FOUND, &[name]));
    }
    let entries = grid.peek_all(&call.region, &keys).await?;
    let absent =
        call.keys.iter().zip(&entries).filter(|(_, entry)| entry.as_ref().is_none_or(Entry::is_tombstone));
    let absent: Vec<&str> = absent.map(|(key, _)| key.as_str()).collect();
    if !absent.is_empty() {
        return Err(call.missing(StatusCode::NOT_FOUND, &absent));
    }
    write_all(&call, keys.into_iter().map(|key| Write::new(key, Action::Destroy)).collect()).await
}

async fn write_all(call: &Call<'_>, writes: Vec<Write>) -> Result<(), RestError> {
    let outcomes = call.rest.grid.write_all(&call.region, writes, Origin::default()).await.value;
    Ok(outcomes.into_iter().try_for_each(|outcome| outcome.map(drop))?)
}

impl Update<'_> {
    async fn encode(&self, document: Json) -> Result<Option<Value>, RestError> {
        Ok(input::encode(&self.call.rest.grid, &self.call.region, &[document], self.body_size).await?.pop())
    }

    async fn write(
        &self,
        key: &str,
        value: Option<Value>,
        condition: Condition,
    ) -> Result<Outcome, RestError> {
        let wants_previous = matches!(condition, Condition::Absent | Condition::Equals(_));
        let write = Write { key: Key::text(key), action: Action::Put(value), condition, wants_previous };
        Ok(self.call.rest.grid.write(&self.call.region, write, Origin::default()).await?.value)
    }

    fn answer(&self, status: StatusCode, key: &str) -> Response {
        (status, self.call.location(LOCATION, &[key.to_owned()]), ()).into_response()
    }

    async fn render(&self, key: &str, value: Option<&Value>) -> Result<String, RestError> {
        let mut text = Output::single(&self.call.rest.grid);
        text.push_value(Key::text(key).form(), value.map(|value| (value.form, &value.bytes[..]))).await?;
        Ok(text.into_text())
    }

    fn conflict(&self, key: &str, current: String) -> Response {
        (StatusCode::CONFLICT, self.call.location(LOCATION, &[key.to_owned()]), output::json(current))
            .into_response()
    }

    async fn create(&self, document: Json) -> Result<Response, RestError> {
        let _timer = self.call.rest.durations.create.start_timer();
        let value = self.encode(document).await?;
        loop {
            let key = self.call.keys.first().cloned().unwrap_or_else(|| self.call.rest.generate_key());
            let outcome = self.write(&key, value.clone(), Condition::Absent).await?;
            if outcome.stamp.is_some() {
                return Ok(self.answer(StatusCode::CREATED, &key));
            }
            if !self.call.keys.is_empty() {
                return Ok(self.conflict(&key, self.render(&key, outcome.previous.as_ref()).await?));
            }
        }
    }

    async fn put_one(&self, key: &str, document: Json, operation: Operation) -> Result<Response, RestError> {
        let durations = &self.call.rest.durations;
        let (_timer, condition) = match operation {
            Operation::Replace => (durations.replace.start_timer(), Condition::Present),
            _ => (durations.put.start_timer(), Condition::Always),
        };
        match self.write(key, self.encode(document).await?, condition).await?.stamp {
            Some(_) => Ok(self.answer(StatusCode::OK, key)),
            None => Err(self.call.missing(StatusCode::NOT_FOUND, &[key])),
        }
    }

    async fn put_many(&self, document: Json) -> Result<Response, RestError> {
        let Call { rest, keys, .. } = &self.call;
        let _timer = rest.durations.put_all.start_timer();
        let documents = match document {
            Json::List(documents) if documents.len() == keys.len() => documents,
            _ => {
                return Err(RestError::invalid(format!(
                    "{0} keys need an array of {0} values; for one key with a comma in it, use the parameter key",
                    keys.len()
                )));
            }
        };
        let values = input::encode(&rest.grid, &self.call.region, &documents, self.body_size).await?;
        let writes =
            keys.iter().zip(values).map(|(key, value)| Write::new(Key::text(key), Action::Put(Some(value))));
        write_all(&self.call, writes.collect()).await?;
        Ok((self.call.location(LOCATION, keys), ()).into_response())
    }

    /// `@old` is compared with what `GET` shows, so that it can match a value that Java wrote with other types.
    async fn compare_and_set(&self, key: &str, document: Json) -> Result<Response, RestError> {
        let _timer = self.call.rest.durations.cas.start_timer();
        let (old, new) = old_and_new(document)
            .ok_or_else(|| RestError::invalid(r#"op=CAS needs the body {"@old": VALUE, "@new": VALUE}"#))?;
        let missing = || self.call.missing(StatusCode::NOT_FOUND, &[key]);
        let entry = self.call.rest.grid.get(&self.call.region, &Key::text(key)).await?.value;
        let (form, bytes) = value_of(entry.as_ref()).ok_or_else(missing)?;
        let current = Value { form, bytes: bytes.to_vec().into() };
        let shown = self.render(key, Some(&current)).await?;
        if !compute(shown.len(), || Json::parse(&shown).is_ok_and(|shown| shown == old)) {
            return Ok(self.conflict(key, shown));
        }
        match self.write(key, self.encode(new).await?, Condition::Equals(Some(current))).await? {
            Outcome { stamp: Some(_), .. } => Ok(self.answer(StatusCode::OK, key)),
            Outcome { previous: Some(newer), .. } => {
                Ok(self.conflict(key, self.render(key, Some(&newer)).await?))
            }
            _ => Err(missing()),
        }
    }
}

fn old_and_new(document: Json) -> Option<(Json, Json)> {
    let Json::Object(mut fields) = document else { return None };
    fields.sort_by(|(a, _), (b, _)| b.cmp(a));
    let [(first, old), (second, new)] = <[_; 2]>::try_from(fields).ok()?;
    (first == "@old" && second == "@new").then_some((old, new))
}

impl Rest {
    /// A number, as in Geode. Following the clock keeps servers and their later runs from trying the same ones.
    fn generate_key(&self) -> String {
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_micros() as u64);
        self.last_generated_key.fetch_max(now, Ordering::Relaxed);
        self.last_generated_key.fetch_add(1, Ordering::Relaxed).to_string()
    }
}
