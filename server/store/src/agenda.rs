//! Finds a segment's entries in the order of a time that only moves later, such as a deadline or the last use.
//!
//! It lists only the earliest eighth of them, and reads the table again when those are used up. So an entry costs a
//! few bytes, a read costs nothing, and finding one costs a few looks on average.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashTable;

use crate::Entry;

const ENTRIES_A_LISTED_ONE: usize = 8;
const FEWEST_LISTED: usize = 8;
/// Bounds the time for which a search holds its segment, apart from reading the table.
const LOOKS_A_SEARCH: usize = 256;

pub struct Agenda {
    /// Times and hashes. An entry's real time may be later, and the entry may be gone.
    listed: BinaryHeap<Reverse<(u64, u64)>>,
    /// No entry that is left out has an earlier time.
    horizon: u64,
}

/// What one step of a search found.
#[derive(Debug, Default)]
pub struct Taken {
    /// It is no longer listed.
    pub entry: Option<Entry>,
    /// No other entry of the segment has an earlier time. `None` if the search can find no more.
    pub next: Option<u64>,
    /// How many entries the step looked at.
    pub looks: usize,
}

fn share(table_length: usize) -> usize {
    FEWEST_LISTED.max(table_length / ENTRIES_A_LISTED_ONE)
}

impl Agenda {
    pub fn new(table_length: usize) -> Self {
        Self { listed: BinaryHeap::new(), horizon: if table_length == 0 { u64::MAX } else { 0 } }
    }

    pub fn earliest(&self) -> u64 {
        self.listed.peek().map_or(self.horizon, |Reverse((time, _))| self.horizon.min(*time))
    }

    /// The entry with this hash has this time, or a later one.
    pub fn note(&mut self, time: u64, hash: u64, table_length: usize) {
        if time >= self.horizon {
            return;
        }
        if self.listed.len() < 2 * share(table_length) {
            self.listed.push(Reverse((time, hash)));
        } else {
            self.horizon = time;
        }
    }

    /// Looks for the earliest entry, if its time is at most `until`. Reading the table again would find those that
    /// were taken and are still there, so a search that `has_taken` some ends instead.
    pub fn take(
        &mut self,
        until: u64,
        has_taken: bool,
        table: &HashTable<Entry>,
        hash_of: impl Fn(&Entry) -> u64,
        time_of: impl Fn(&Entry) -> Option<u64>,
    ) -> Taken {
        let mut taken = Taken::default();
        let until = until.min(u64::MAX - 1);
        while self.earliest() <= until && taken.entry.is_none() && taken.looks < LOOKS_A_SEARCH {
            taken.looks += 1;
            let Some(&Reverse(first)) = self.listed.peek().filter(|first| first.0.0 <= self.horizon) else {
                if has_taken {
                    return taken;
                }
                self.relist(table, &hash_of, &time_of);
                taken.looks += table.len();
                continue;
            };
            while self.listed.peek() == Some(&Reverse(first)) {
                self.listed.pop();
            }
            let (listed_time, hash) = first;
            let entry = table.find(hash, |entry| hash_of(entry) == hash);
            match entry.and_then(&time_of) {
                Some(time) if time > listed_time => self.note(time, hash, table.len()),
                Some(_) => taken.entry = entry.cloned(),
                None => {}
            }
        }
        if self.listed.is_empty() {
            self.listed.shrink_to(FEWEST_LISTED);
        }
        Taken { next: Some(self.earliest()).filter(|&next| next != u64::MAX), ..taken }
    }

    fn relist(
        &mut self,
        table: &HashTable<Entry>,
        hash_of: impl Fn(&Entry) -> u64,
        time_of: impl Fn(&Entry) -> Option<u64>,
    ) {
        let mut timed: Vec<_> = table.iter().filter_map(|entry| Some((time_of(entry)?, entry))).collect();
        let share = share(table.len());
        self.horizon = u64::MAX;
        if timed.len() > share {
            self.horizon = timed.select_nth_unstable_by_key(share, |(time, _)| *time).1.0;
        }
        self.listed =
            timed.iter().take(share).map(|(time, entry)| Reverse((*time, hash_of(entry)))).collect();
    }
}
