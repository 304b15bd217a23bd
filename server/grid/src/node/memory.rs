//! Keeps the server within its memory limit, and gives what it frees back to the system.
//!
//! Puts are refused by the memory that is resident, since that is what gets a process killed. Eviction goes by the
//! memory in use, which leaves out what is free for new entries.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use druzy_peer::Moment;
use druzy_store::pages;
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio::task::yield_now;
use tokio::time::{sleep, timeout};

use super::{Node, heartbeat};

/// From this share of the limit, memory is freed in every way that loses no entry.
const TIGHT_PERCENT: u64 = 85;
/// Above it, puts are refused, until the next share is reached.
const CRITICAL_PERCENT: u64 = 90;
const RESUME_PERCENT: u64 = 88;
/// A little over the critical share, so that a full server can still catch up.
const TRANSFER_PERCENT: u64 = 93;
/// For the large requests that are being served. One that needs more is served alone.
const REQUESTS_PERCENT: u64 = 5;
/// No request may count on this last share.
const RESERVE_PERCENT: u64 = 2;

const IDLE_INTERVAL: Duration = Duration::from_millis(250);
const MAKING_ROOM_INTERVAL: Duration = Duration::from_millis(5);
/// How long puts wait for memory to be freed before they are refused.
const PATIENCE: Duration = Duration::from_secs(3);
/// The refused requests free their own memory, which alone is no reason to resume.
const SHORTEST_REFUSAL: Duration = Duration::from_millis(500);

const REPACK_INTERVAL: Duration = Duration::from_secs(1);
/// With memory to spare, entries are moved only to free this much, and an eighth of their pages.
const WORTH_REPACKING_BYTES: u64 = 2 << 20;
const ENTRIES_REPACKED_A_TURN: usize = 4096;

pub struct Memory {
    entry_bytes: AtomicU64,
    /// As last measured.
    resident_bytes: AtomicU64,
    /// For the requests that are arriving slowly.
    promised_bytes: AtomicU64,
    is_tight: AtomicBool,
    needs_repacking: Notify,
    /// In kibibytes.
    for_requests: Arc<Semaphore>,
}

impl Memory {
    pub fn new(limit: u64) -> Self {
        Self {
            entry_bytes: AtomicU64::new(0),
            resident_bytes: AtomicU64::new(0),
            promised_bytes: AtomicU64::new(0),
            is_tight: AtomicBool::new(false),
            needs_repacking: Notify::new(),
            for_requests: Arc::new(Semaphore::new(kibibytes(limit / 100 * REQUESTS_PERCENT) as usize)),
        }
    }

    pub fn set_entry_bytes(&self, bytes: u64) {
        self.entry_bytes.store(bytes, Ordering::Relaxed);
    }

    pub fn is_tight(&self) -> bool {
        self.is_tight.load(Ordering::Relaxed)
    }

    pub fn promise(&self, bytes: u64) -> Promise<'_> {
        self.promised_bytes.fetch_add(bytes, Ordering::Relaxed);
        Promise { memory: self, bytes }
    }
}

/// Memory that is not spare, though it is not resident yet.
pub struct Promise<'a> {
    memory: &'a Memory,
    bytes: u64,
}

impl Drop for Promise<'_> {
    fn drop(&mut self) {
        self.memory.promised_bytes.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

fn kibibytes(bytes: u64) -> u32 {
    u32::try_from(bytes >> 10).unwrap_or(u32::MAX)
}

impl Node {
    /// Whether a joining copy may ask for its next chunk.
    pub fn has_room_for_transfers(&self) -> bool {
        self.memory.resident_bytes.load(Ordering::Relaxed) <= self.memory_share(TRANSFER_PERCENT)
            && !self.pressure.is_evicting()
    }

    /// `None`, at once, if only entries are counted.
    pub async fn reserve_for_request(&self, bytes: u64) -> Option<OwnedSemaphorePermit> {
        self.host().memory()?;
        let part = kibibytes(bytes.min(self.memory_share(REQUESTS_PERCENT)));
        self.memory.for_requests.clone().acquire_many_owned(part).await.ok()
    }

    pub fn spare_memory(&self) -> Option<u64> {
        let usable = self.process_memory_limit()? / 100 * (100 - RESERVE_PERCENT);
        let promised = self.memory.promised_bytes.load(Ordering::Relaxed);
        Some(usable.saturating_sub(self.host().memory()?.resident_bytes() + promised))
    }

    pub fn has_memory_for(&self, bytes: u64) -> bool {
        let fits = || self.spare_memory().is_none_or(|spare| bytes <= spare);
        fits() || {
            self.host().memory().inspect(|process| process.release());
            fits()
        }
    }

    fn process_memory_limit(&self) -> Option<u64> {
        Some(self.config.server.max_memory.saturating_mul(self.host().memory()?.servers()))
    }

    pub(super) fn memory_share(&self, percent: u64) -> u64 {
        self.config.server.max_memory / 100 * percent
    }

    pub(super) fn memory_in_use(&self) -> u64 {
        self.host().memory().map_or_else(
            || self.routes().usage().bytes,
            |process| process.used_bytes().saturating_sub(pages::occupancy().free_bytes) / process.servers(),
        )
    }

    fn measure_resident(&self) -> u64 {
        let Some(process) = self.host().memory() else {
            return self.memory.entry_bytes.load(Ordering::Relaxed);
        };
        let resident = || process.resident_bytes() / process.servers();
        Some(resident()).filter(|&bytes| bytes < self.memory_share(TIGHT_PERCENT)).unwrap_or_else(|| {
            process.release();
            resident()
        })
    }

    fn is_worth_repacking(&self) -> bool {
        let Some(limit) = self.process_memory_limit() else { return false };
        let pages = pages::occupancy();
        let usually = WORTH_REPACKING_BYTES.max(pages.page_bytes / 8);
        pages.spare_page_bytes > if self.memory.is_tight() { usually.min(limit / 200) } else { usually }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Enough,
    /// Puts wait.
    MakingRoom {
        since: Moment,
    },
    /// Puts are refused.
    Low {
        since: Moment,
    },
}

impl State {
    fn next(self, percent: f64, can_make_room: bool, now: Moment) -> Self {
        let (is_critical, may_resume) = (percent > CRITICAL_PERCENT as f64, percent <= RESUME_PERCENT as f64);
        match self {
            Self::Low { since } if !may_resume || now.since(since) < SHORTEST_REFUSAL => self,
            _ if !is_critical => Self::Enough,
            Self::Enough if can_make_room => Self::MakingRoom { since: now },
            Self::MakingRoom { since } if can_make_room && now.since(since) < PATIENCE => self,
            _ => Self::Low { since: now },
        }
    }
}

/// Measures whenever entries have grown, which costs a put nothing, and at intervals for everything else.
pub async fn guard(node: Arc<Node>) {
    let (mut state, limit) = (State::Enough, node.config.server.max_memory);
    loop {
        let grown = node.host().memory().map(|_| pages::grown());
        let bytes = node.measure_resident();
        let is_tight = bytes >= node.memory_share(TIGHT_PERCENT);
        node.memory.resident_bytes.store(bytes, Ordering::Relaxed);
        node.memory.is_tight.store(is_tight, Ordering::Relaxed);
        let can_evict = node.wake_evictors(bytes);
        let can_repack = is_tight && node.is_worth_repacking();
        if can_repack {
            node.memory.needs_repacking.notify_one();
        }

        let was_low = matches!(state, State::Low { .. });
        state = state.next(100.0 * bytes as f64 / limit as f64, can_evict || can_repack, node.host().now());
        let (is_low, is_waiting) =
            (matches!(state, State::Low { .. }), matches!(state, State::MakingRoom { .. }));
        if node.pressure.set_memory(is_low, is_waiting) {
            heartbeat::ping_all(&node);
        }
        node.metrics.set_memory(bytes, limit, is_low);
        match (was_low, is_low) {
            (false, true) => {
                tracing::warn!(bytes, limit, "memory is low: puts to this server's buckets are refused")
            }
            (true, false) => tracing::info!(bytes, limit, "memory is no longer low"),
            _ => {}
        }

        let interval = if is_waiting { MAKING_ROOM_INTERVAL } else { IDLE_INTERVAL };
        match grown {
            Some(grown) => drop(timeout(interval, grown).await),
            None => sleep(interval).await,
        }
    }
}

/// Moves entries off the pages that deletes and eviction have left sparse, so that those can be freed.
pub async fn repack(node: Arc<Node>) {
    while node.host().memory().is_some() {
        let _ = timeout(REPACK_INTERVAL, node.memory.needs_repacking.notified()).await;
        if !node.is_worth_repacking() {
            continue;
        }
        let (routes, started, mut visited) = (node.routes.load_full(), node.host().now(), 0);
        pages::drain_sparse();
        for region in routes.view.regions.values() {
            for (_, _, entries) in routes.copies_of(region) {
                for segment in 0..entries.segment_count() {
                    visited += entries.repack(segment);
                    if visited >= ENTRIES_REPACKED_A_TURN {
                        visited = 0;
                        yield_now().await;
                    }
                }
            }
        }
        drop(routes);
        let rests = if node.memory.is_tight() { 1 } else { 4 };
        sleep(node.host().now().since(started) * rests).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each step is the time in milliseconds, the share in use and whether room can be made.
    fn states(steps: &[(u64, f64, bool)]) -> String {
        let mut state = State::Enough;
        let step = |&(millis, percent, can_make_room): &(u64, f64, bool)| {
            state = state.next(percent, can_make_room, Moment(millis * 1000));
            match state {
                State::Enough => '.',
                State::MakingRoom { .. } => 'w',
                State::Low { .. } => 'L',
            }
        };
        steps.iter().map(step).collect()
    }

    #[test]
    fn puts_are_refused_above_the_critical_share_until_memory_is_well_below_it() {
        let steps =
            [(0, 90.0, false), (1, 90.1, false), (2, 50.0, false), (900, 89.0, true), (901, 88.0, false)];
        assert_eq!(states(&steps), ".LLL.");
    }

    #[test]
    fn puts_wait_while_room_can_be_made_but_not_for_ever() {
        assert_eq!(states(&[(0, 91.0, true), (5, 89.9, true), (9, 91.0, true), (20, 91.0, false)]), "w.wL");
        assert_eq!(states(&[(0, 91.0, true), (2999, 91.0, true), (3000, 91.0, true)]), "wwL");
    }
}
