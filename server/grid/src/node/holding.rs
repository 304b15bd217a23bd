//! Which copy of a bucket a server holds under a new catalog: the one it has, a new one, or none.

use std::collections::BTreeMap;
use std::sync::Arc;

use druzy_peer::catalog::{Assignment, BucketId, Region, View};
use druzy_store::Entries;

use super::Node;
use super::disk::Store;
use super::routes::{Holding, LocalCopy};
use crate::replica::Replica;

/// One table under the new catalog.
pub struct Terms<'a> {
    pub view: &'a View,
    pub regions: &'a [&'a Region],
    pub store: Option<Arc<Store>>,
    /// The store must stay unwritten. The other holders wait, as they do for a server that lacks this catalog.
    pub is_store_absent: bool,
    /// The server was counted as down a short while ago.
    pub keeps_stale: bool,
}

impl Node {
    pub(super) fn holding(
        &self,
        terms: &Terms<'_>,
        bucket: BucketId,
        now: &Assignment,
        old: Option<&Holding>,
    ) -> Option<Holding> {
        let holds = now.holders().any(|copy| copy == self.me);
        let buckets = terms.regions.first()?.config.layout.buckets();
        let kept = old
            .filter(|old| if holds { can_go_on(terms, now, old) } else { is_worth_keeping(terms, now, old) });
        let (copy, born) = match kept {
            Some(old) => (old.copy.clone(), if holds { now.born } else { old.born }),
            None if holds && !terms.is_store_absent => {
                // An heir that had no copy must not pass an empty one off as whole.
                let mut replica =
                    Replica::new(self.me, now.in_sync.contains(&self.me) && now.inheritance.is_none());
                if let Some(store) = &terms.store {
                    replica = replica.stored_in(store.journal.clone(), bucket, buckets, now.born);
                }
                (LocalCopy::new(bucket, replica, terms.store.clone()), now.born)
            }
            None => return None,
        };
        let entries_of = |region: &&Region| {
            let empty = || Arc::new(Entries::new(buckets, self.host().random()));
            // A spare's values in memory may be out of date, and the catalog reports them as lost.
            let kept = kept.filter(|old| old.born == born || region.config.persistent_in().is_some());
            (region.id, kept.and_then(|old| old.entries.get(&region.id).cloned()).unwrap_or_else(empty))
        };
        Some(Holding {
            copy,
            born,
            entries: terms.regions.iter().map(entries_of).collect::<BTreeMap<_, _>>(),
        })
    }

    /// Gives a copy up, in memory and on disk.
    pub(super) fn discard(&self, copy: &Arc<LocalCopy>) {
        self.drive(copy, |replica, effects| replica.discard(effects));
        copy.store.iter().for_each(|store| store.remove(copy));
    }
}

fn can_go_on(terms: &Terms<'_>, now: &Assignment, old: &Holding) -> bool {
    let has_memory_regions = terms.regions.iter().any(|region| region.config.persistent_in().is_none());
    old.born == now.born || old.copy.replica.lock().inherit(old.born, now, has_memory_regions)
}

/// A stale copy shortens a later join. A persistent one is also a spare, until the bucket has all its copies again.
fn is_worth_keeping(terms: &Terms<'_>, now: &Assignment, old: &Holding) -> bool {
    let is_needed = |region: &&Region| {
        !terms.view.is_available(now)
            || !terms.view.is_redundant(&region.config.layout, now) && !old.copy.replica.lock().is_damaged()
    };
    terms.keeps_stale && old.born == now.born
        || old.copy.store.is_some() && terms.regions.first().is_some_and(is_needed)
}
