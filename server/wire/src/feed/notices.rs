//! The messages that tell a client of changes, for its regions and its continuous queries.

use std::io;
use std::sync::Arc;

use bytes::{BufMut, Bytes};
use druzy_codec::{KeyForm, code};
use druzy_events::subscriptions::{Change, Notice, Operation, QueryOutcome};
use druzy_grid::{Region, form_of, stamp_of};
use druzy_peer::data::Payload;

use super::Pusher;
use crate::java::{put_boolean, put_version_tag};
use crate::message::{Output, kind};

type Matches = [(Arc<str>, QueryOutcome)];

impl Pusher<'_> {
    pub(super) async fn push_notice(&mut self, notice: &Notice) -> io::Result<()> {
        let Notice { change, interest, queries } = notice;
        let (ids, place) = (&self.feeds.event_ids, change.place);
        let operation = change.operation();
        if operation == Operation::RegionDestroy {
            // It has no place in a bucket.
            let event_id = self.control_id();
            return self.push_change(change, true, queries, event_id).await;
        }
        if *interest != Some(Operation::Invalidate) || operation == Operation::Invalidate {
            return self.push_change(change, interest.is_some(), queries, |out| ids.put(place, out)).await;
        }
        // The queries need the value that the region is not to get, so they have a message of their own.
        if !queries.is_empty() {
            self.push_change(change, false, queries, |out| ids.put_forerunner(place, out)).await?;
        }
        self.out.message(kind::ENTRY_INVALIDATED, |parts| {
            describe(change, Operation::Invalidate, parts);
            address(Operation::Invalidate, true, &[], parts);
            parts.object(|out| ids.put(place, out));
        });
        Ok(())
    }

    async fn push_change(
        &mut self,
        change: &Change,
        is_for_region: bool,
        queries: &Matches,
        event_id: impl FnOnce(&mut Vec<u8>),
    ) -> io::Result<()> {
        let operation = match change.operation() {
            // A client cannot update to no value.
            Operation::Update if change.event.value.is_none() => Operation::Invalidate,
            other => other,
        };
        let shared: &Bytes =
            change.for_geode.get_or_init(|| Output::shared_parts(|parts| describe(change, operation, parts)));
        let own_parts = |parts: &mut Output| {
            address(operation, is_for_region, queries, parts);
            parts.object(event_id);
        };
        self.out.message_after(message_kind(operation), shared, own_parts, &mut self.socket).await
    }

    /// When its feed ends, a client registers its interests again and reloads. Nothing of the kind happens for a query,
    /// so its listeners get an error.
    pub(super) async fn announce_loss(
        &mut self,
        mirrored: &[Arc<Region>],
        queries: Vec<Arc<str>>,
    ) -> io::Result<()> {
        for region in mirrored {
            self.push_region_message(kind::CLEAR, &format!("/{}", region.config.path), &[]);
        }
        self.fail_queries(queries);
        self.out.flush(&mut self.socket).await
    }

    pub(super) fn fail_queries(&mut self, queries: Vec<Arc<str>>) {
        let failed: Vec<_> = queries.into_iter().map(|name| (name, Err("".into()))).collect();
        if !failed.is_empty() {
            // A client passes this kind of message to the queries, and does nothing to the region.
            self.push_region_message(kind::REGION_INVALIDATED, "/", &failed);
        }
    }

    fn push_region_message(&mut self, message_kind: i32, path: &str, queries: &Matches) {
        let event_id = self.control_id();
        self.out.message(message_kind, |parts| {
            parts.text(path);
            // The callback argument.
            parts.null();
            address(Operation::Clear, true, queries, parts);
            parts.object(event_id);
        });
    }
}

fn message_kind(operation: Operation) -> i32 {
    match operation {
        Operation::Create => kind::ENTRY_CREATED,
        Operation::Update => kind::ENTRY_UPDATED,
        Operation::Invalidate => kind::ENTRY_INVALIDATED,
        Operation::Destroy => kind::ENTRY_DESTROYED,
        Operation::Clear => kind::CLEAR,
        Operation::RegionDestroy => kind::REGION_DESTROYED,
    }
}

fn is_of_entry(operation: Operation) -> bool {
    !matches!(operation, Operation::Clear | Operation::RegionDestroy)
}

/// The parts that are the same for every subscriber.
fn describe(Change { region, event, .. }: &Change, operation: Operation, parts: &mut Output) {
    parts.text(&format!("/{}", region.config.path));
    if is_of_entry(operation) {
        match KeyForm::from_stored(&event.key) {
            KeyForm::Text(text) if !text.as_modified_utf8().is_empty() => {
                parts.bytes(text.as_modified_utf8())
            }
            key => parts.object(|out| key.write_object(out)),
        }
    }
    if matches!(operation, Operation::Create | Operation::Update) {
        let is_delta = false;
        parts.object(|out| put_boolean(is_delta, out));
        put_payload(event.value.as_ref(), parts);
    }
    put_payload(event.callback_argument.as_ref(), parts);
    if is_of_entry(operation) {
        parts.object(|out| put_version_tag(stamp_of(event.stamp), out));
    }
}

fn put_payload(payload: Option<&Payload>, parts: &mut Output) {
    match payload {
        Some(payload) => parts.value(form_of(payload), &payload.bytes),
        None => parts.object(|out| out.put_u8(code::NULL)),
    }
}

/// The parts that say who in the client is to hear of the change.
fn address(operation: Operation, is_for_region: bool, queries: &Matches, parts: &mut Output) {
    if is_of_entry(operation) {
        parts.object(|out| put_boolean(is_for_region, out));
    }
    parts.object(|out| put_boolean(!queries.is_empty(), out));
    if queries.is_empty() {
        return;
    }
    if operation == Operation::Invalidate {
        parts.int(kind::ENTRY_INVALIDATED);
    }
    parts.int(2 * queries.len() as i32);
    for (name, outcome) in queries {
        parts.text(name);
        parts.int(match outcome {
            // The number of the request, which has the client close the query.
            Ok(Operation::RegionDestroy) => kind::DESTROY_REGION,
            Ok(operation) => message_kind(*operation),
            Err(_) => kind::EXCEPTION,
        });
    }
}
