//! Stores whose folder of their own did not come back with the server.
//!
//! Such a store takes no copy while one of its buckets waits for a holder. Otherwise the old logs and the new could each have
//! some bucket's only copy, and a store cannot be made of both.

use std::collections::BTreeSet;
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::View;

/// After a stop of the whole cluster, the catalog counts the other servers as up until they are found silent.
const PATIENCE: Duration = Duration::from_secs(5);

pub struct AbsentStores {
    names: BTreeSet<String>,
    kept_until: Moment,
}

impl AbsentStores {
    pub fn new(names: BTreeSet<String>, now: Moment) -> Self {
        for store in &names {
            tracing::error!(
                store,
                "the disk store has had a folder of its own, and is not here; check --disk-store-dir and the volume. \
                 It takes no copies while a bucket waits for it"
            );
        }
        Self { names, kept_until: now + PATIENCE }
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    pub fn contains(&self, store: &str) -> bool {
        self.names.contains(store)
    }

    /// Lets the stores that no bucket waits for begin again, empty. Returns whether there were any.
    pub fn give_up_unneeded(&mut self, view: &View, now: Moment) -> bool {
        if self.names.is_empty() || now < self.kept_until {
            return false;
        }
        // Even a bucket that waits for another server may have to fall back on these logs.
        let tables: BTreeSet<_> = view.waiting_buckets().map(|(bucket, _)| bucket.table).collect();
        let needed: BTreeSet<_> = tables.into_iter().filter_map(|table| view.store_of(table)).collect();
        let before = self.names.len();
        self.names.retain(|store| {
            let is_needed = needed.contains(store.as_str());
            if !is_needed {
                tracing::warn!(store, "no bucket waits for the absent disk store, so it begins again, empty");
            }
            is_needed
        });
        self.names.len() < before
    }
}
