//! What clients did to each key and were told, and whether one order of it all explains every answer.

mod model;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use model::Variable;
pub use model::{GARBAGE, Held, Operation, Seen};
use porcupine_rs::{CheckResult, check_operations_timeout};

use crate::shape::KeyId;
use crate::trace::Instant;
use crate::verdict::Failure;

/// For one key, in real time.
const CHECK_TIMEOUT: Duration = Duration::from_secs(60);
const EVENTS_SHOWN: usize = 8;

#[derive(Clone)]
pub struct Event {
    pub operation: Operation,
    pub called: Instant,
    /// With none, a write may take effect at any later time, or never.
    pub answer: Option<(Seen, Instant)>,
    /// The last instant at which any server worked on it.
    pub last_active: Arc<AtomicI64>,
    /// Who did it and when, for people.
    pub label: String,
}

#[derive(Default)]
pub struct History(BTreeMap<KeyId, Vec<Event>>);

impl History {
    pub fn record(&mut self, key: KeyId, event: Event) {
        self.0.entry(key).or_default().push(event);
    }

    pub fn lose(
        &mut self,
        key: KeyId,
        operation: Operation,
        earliest: Instant,
        latest: Instant,
        now: Duration,
    ) {
        let (answer, label) = (Some((Seen::default(), latest)), format!("{:.2} catalog", now.as_secs_f64()));
        self.record(key, Event { operation, called: earliest, answer, last_active: Arc::default(), label });
    }

    pub fn check(&self, name_of: impl Fn(KeyId) -> String) -> Result<(), Failure> {
        for (&key, events) in &self.0 {
            let events = with_repeats(events);
            if check_until(&without_unseen_writes(&events), Instant::MAX) == CheckResult::Ok {
                continue;
            }
            match check_until(&events, Instant::MAX) {
                CheckResult::Ok => {}
                CheckResult::Unknown => {
                    return Err(Failure::Undecided(format!(
                        "the history of {} is too hard to check",
                        name_of(key)
                    )));
                }
                CheckResult::Illegal => {
                    let reason =
                        format!("the history of {} is not linearizable{}", name_of(key), explain(&events));
                    return Err(Failure::Unsafe(reason));
                }
            }
        }
        Ok(())
    }
}

/// A lost bucket forgets its receipts too, so a write that was under way may take effect on both sides of the loss.
fn with_repeats(events: &[Event]) -> Vec<Event> {
    let mut all = events.to_vec();
    for loss in events.iter().filter(|event| event.operation.is_loss()) {
        let spans_loss = |write: &&Event| {
            write.operation != Operation::Get
                && !write.operation.is_loss()
                && write.called < loss.returned()
                && write.last_active.load(Ordering::Relaxed) >= loss.called
        };
        all.extend(events.iter().filter(spans_loss).map(|write| Event { answer: None, ..write.clone() }));
    }
    all
}

/// Each unanswered write can double the search. Any of them may never have taken effect, so an order that explains
/// the history without those that nobody saw explains all of it.
fn without_unseen_writes(events: &[Event]) -> Vec<Event> {
    let seen: BTreeSet<u64> = events.iter().filter_map(|event| event.answer?.0.held).collect();
    let matters = |event: &&Event| {
        event.answer.is_some() || event.operation.value().is_none_or(|value| seen.contains(&value))
    };
    events.iter().filter(matters).cloned().collect()
}

/// Judges the history as it was known at `end`.
fn check_until(events: &[Event], end: Instant) -> CheckResult {
    let operation = |event: &Event| {
        let answer = event.answer.filter(|&(_, returned)| returned <= end);
        (event.called <= end && (answer.is_some() || event.operation != Operation::Get)).then(|| {
            porcupine_rs::Operation::<Variable> {
                client_id: None,
                call_time: event.called,
                return_time: answer.map_or(Instant::MAX, |(_, returned)| returned),
                op: (event.operation, answer.map(|(seen, _)| seen)),
                metadata: None,
            }
        })
    };
    check_operations_timeout(&events.iter().filter_map(operation).collect::<Vec<_>>(), CHECK_TIMEOUT)
}

/// The first answer that nothing explains, after the events that led up to it.
fn explain(events: &[Event]) -> String {
    let mut answered: Vec<&Event> = events.iter().filter(|event| event.answer.is_some()).collect();
    answered.sort_by_key(|event| event.returned());
    let first_wrong =
        answered.partition_point(|event| check_until(events, event.returned()) == CheckResult::Ok);
    let Some(wrong) = answered.get(first_wrong) else { return String::new() };
    let is_change =
        |event: &&&Event| event.operation.is_blind() || event.answer.is_some_and(|(seen, _)| seen.changed);
    let mut earlier: Vec<_> =
        answered[..first_wrong].iter().filter(is_change).rev().take(EVENTS_SHOWN).collect();
    earlier.reverse();
    let earlier: String = earlier.into_iter().map(|event| format!("\n    {event}")).collect();
    format!(": nothing explains `{wrong}`. The last changes before it:{earlier}")
}

impl Event {
    fn returned(&self) -> Instant {
        self.answer.map_or(Instant::MAX, |(_, returned)| returned)
    }
}

impl fmt::Display for Event {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {:?}", self.label, self.operation)?;
        match self.answer {
            Some(_) if self.operation.is_blind() => Ok(()),
            Some((seen, _)) => write!(formatter, " {seen}"),
            None => write!(formatter, " had no answer"),
        }
    }
}
