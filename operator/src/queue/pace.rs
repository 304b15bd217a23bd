//! Each write of a status brings another pass, so a busy queue's figures would be written without pause.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

const INTERVAL: Duration = Duration::from_secs(5);

/// When each queue's figures were last refreshed, by its uid.
#[derive(Default)]
pub struct Pace(Mutex<BTreeMap<String, Instant>>);

impl Pace {
    /// True at most once in an interval.
    pub fn is_due(&self, uid: &str, now: Instant) -> bool {
        let mut refreshed = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        refreshed.retain(|_, time| now.duration_since(*time) < INTERVAL);
        let is_due = !refreshed.contains_key(uid);
        refreshed.entry(uid.into()).or_insert(now);
        is_due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_queue_is_due_once_in_an_interval_and_is_then_forgotten() {
        let (pace, start) = (Pace::default(), Instant::now());
        assert!(pace.is_due("a", start) && pace.is_due("b", start));
        assert!(!pace.is_due("a", start + INTERVAL / 2));
        assert!(pace.is_due("a", start + INTERVAL));
        assert_eq!(pace.0.lock().unwrap().len(), 1);
    }
}
