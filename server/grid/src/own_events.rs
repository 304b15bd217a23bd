//! Event ids for callers that have none, such as REST, so that the grid's own retries are harmless too.

use druzy_peer::catalog::CopyId;
use druzy_peer::data;
use parking_lot::Mutex;

use crate::api::EventId;

/// Lends out made-up client threads. Each runs one operation at a time, so there are only as many as the most
/// operations that ever ran at once.
pub struct OwnEvents {
    server: CopyId,
    threads: Mutex<Threads>,
}

#[derive(Default)]
struct Threads {
    count: i64,
    /// The last id of each thread that is not in use.
    idle: Vec<data::EventId>,
}

pub struct Loan<'a> {
    pub id: data::EventId,
    lender: Option<&'a OwnEvents>,
}

impl OwnEvents {
    pub fn new(server: CopyId) -> Self {
        Self { server, threads: Mutex::default() }
    }

    pub fn or_borrow(&self, given: Option<EventId>) -> Loan<'_> {
        if let Some(EventId(id)) = given {
            return Loan { id, lender: None };
        }
        let mut threads = self.threads.lock();
        let last = threads.idle.pop().unwrap_or_else(|| {
            threads.count += 1;
            data::EventId { client_high: 0, client_low: self.server.0, thread: threads.count, sequence: 0 }
        });
        Loan { id: data::EventId { sequence: last.sequence + 1, ..last }, lender: Some(self) }
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        if let Some(lender) = self.lender {
            lender.threads.lock().idle.push(self.id);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_is_reused_only_when_idle_and_then_counts_on() {
        let events = OwnEvents::new(CopyId(1));
        let (first, second) = (events.or_borrow(None), events.or_borrow(None));
        assert_ne!(first.id.thread, second.id.thread);
        let returned = first.id;
        drop(first);
        assert_eq!(events.or_borrow(None).id, data::EventId { sequence: returned.sequence + 1, ..returned });
    }
}
