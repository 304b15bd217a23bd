//! Persistent buckets, whose copies outlive the runs that hold them. None is made again without a revocation.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use druzy_peer::catalog::{
    Assignment, Awaited, BucketId, CopyId, Layout, Recovered, RecoveredCopy, Refusal, Server, ServerInfo,
    TableId,
};

use super::{Catalog, Next, Note, Rebirth};

/// What a new run has to show for a copy that an earlier one had in sync.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Proof {
    /// Every record that it acknowledged.
    Complete,
    /// It acknowledged no persistent record, and has lost the others.
    NothingStored,
    None,
}

impl Catalog {
    /// Passes each of `earlier`'s persistent copies on to the `later` run if it is provably current, and otherwise
    /// has the bucket await the member. The copies that are not passed on go when `earlier` is forgotten.
    pub(super) fn hand_over(
        &mut self,
        earlier: CopyId,
        (later, info): (CopyId, &ServerInfo),
        recovered: &Recovered,
        next: Next,
    ) {
        let Some(old) = self.view.servers.get(&earlier).map(|server| server.info.clone()) else { return };
        let (stores, mixed) = (self.view.persistent_tables(), self.mixed_tables());
        let mut found: BTreeMap<BucketId, Vec<&RecoveredCopy>> = BTreeMap::new();
        recovered.copies.iter().for_each(|copy| found.entry(copy.bucket).or_default().push(copy));
        let prove = |bucket: BucketId, now: &Assignment, store: &str| {
            let copy = found.get(&bucket).into_iter().flatten().find(|copy| now.descends_from(copy.born));
            let is_doubtful =
                now.inheritance.is_some() || recovered.doubtful_stores.iter().any(|one| one == store);
            match (copy, mixed.contains(&bucket.table)) {
                _ if old.member != info.member => Proof::None,
                (Some(copy), false) if copy.is_intact => Proof::Complete,
                (None, false) if !is_doubtful => Proof::Complete,
                (None, true) if !is_doubtful => Proof::NothingStored,
                _ => Proof::None,
            }
        };
        let held = self.view.assignments().filter(|(_, now)| now.in_sync.contains(&earlier));
        let proofs =
            held.filter_map(|(bucket, now)| Some((bucket, prove(bucket, now, stores.get(&bucket.table)?))));
        for (bucket, proof) in proofs.collect::<Vec<_>>() {
            let since = recovered.lagging_since.filter(|_| proof == Proof::None);
            let former = since.map(|since| self.left_after(bucket, since)).unwrap_or_default();
            self.edit(bucket, next, |now| match proof {
                Proof::Complete => {
                    now.in_sync.iter_mut().filter(|copy| **copy == earlier).for_each(|copy| *copy = later);
                }
                Proof::NothingStored => {}
                Proof::None => {
                    now.awaited.push(Awaited {
                        member: old.member,
                        name: old.name.clone(),
                        is_former: false,
                    });
                    now.awaited.extend(former);
                }
            });
            self.edit_note(bucket, |note| note.leaving.clear());
        }
    }

    /// The servers that may have had the bucket in sync at this catalog version, and that it does not await yet.
    fn left_after(&self, bucket: BucketId, version: u64) -> Vec<Awaited> {
        let Some(now) = self.view.assignment(bucket) else { return Vec::new() };
        let mut regions = self.view.regions.values().filter(|region| region.table == bucket.table);
        let is_replicated = regions.any(|region| region.config.layout == Layout::Replicated);
        let has_left = |&(copy, server): &(&CopyId, &Server)| {
            let held = is_replicated && !server.info.accessor
                || self.note(bucket).is_some_and(|note| note.former.contains(copy));
            held && self.movements.get(copy).is_some_and(|movements| movements.departed > Some(version))
                && !now.in_sync.contains(copy)
                && now.awaited.iter().all(|awaited| awaited.member != server.info.member)
        };
        let servers = self.view.servers.iter().filter(has_left).map(|(_, server)| &server.info);
        servers
            .map(|info| Awaited { member: info.member, name: info.name.clone(), is_former: true })
            .collect()
    }

    /// The tables that have a region which is not persistent.
    fn mixed_tables(&self) -> BTreeSet<TableId> {
        let in_memory = self.view.regions.values().filter(|region| region.config.persistent_in().is_none());
        in_memory.map(|region| region.table).collect()
    }

    /// The unavailable persistent buckets that wait for the member of this name.
    pub fn waiting_for(&self, name: &str) -> Vec<BucketId> {
        let waits = |now: &Assignment| self.view.waits_for(now).any(|(_, other)| other == name);
        self.view.waiting_buckets().filter(|(_, now)| waits(now)).map(|(bucket, _)| bucket).collect()
    }

    /// As [`Self::waiting_for`], but there must be some.
    pub fn revocable(&self, name: &str) -> Result<Vec<BucketId>, Refusal> {
        Some(self.waiting_for(name)).filter(|buckets| !buckets.is_empty()).ok_or_else(|| {
            Refusal::NotFound(format!(
                "no persistent bucket waits for a member named `{name}`; `druzy status` lists the missing ones"
            ))
        })
    }

    /// What an unavailable bucket is left with once the member of this name is revoked.
    pub fn without(&self, name: &str, now: &Assignment) -> Assignment {
        let mut new = now.clone();
        new.in_sync.retain(|copy| self.view.servers.get(copy).is_some_and(|server| server.info.name != name));
        new.awaited.retain(|awaited| self.view.run_of(awaited).1 != name);
        new.orphaned = new.in_sync.is_empty();
        new
    }

    /// Ends the wait of these `buckets` for a member. Those that are left with no holder count as lost, once.
    pub(super) fn revoke(&mut self, name: &str, buckets: Vec<BucketId>, next: Next) {
        for bucket in buckets {
            let Some(new) = self.view.assignment(bucket).map(|now| self.without(name, now)) else { continue };
            if new.orphaned && !self.note(bucket).is_some_and(|note| note.is_lost) {
                self.edit_note(bucket, |note| *note = Note { is_lost: true, ..note.claims() });
                if let Some(table) = self.change(next).tables.get_mut(&bucket.table) {
                    Arc::make_mut(table).buckets_lost += 1;
                }
            }
            self.reshape(next);
            self.edit(bucket, next, |now| *now = new);
        }
    }

    /// For a member that will never return, so that a bucket which serves now does not wait for it later.
    pub(super) fn stop_awaiting(&mut self, name: &str, next: Next) {
        let awaits = |now: &Assignment| now.awaited.iter().any(|awaited| self.view.run_of(awaited).1 == name);
        let awaiting = self.view.assignments().filter(|(_, now)| awaits(now));
        let left: Vec<_> = awaiting.map(|(bucket, now)| (bucket, self.without(name, now).awaited)).collect();
        for (bucket, awaited) in left {
            self.edit(bucket, next, |now| now.awaited = awaited);
        }
    }

    pub(super) fn revive(&mut self, rebirths: Vec<Rebirth>, next: Next) {
        let (mixed, wanted) = (self.mixed_tables(), self.wanted_copies());
        for Rebirth { bucket, epoch, heir, spares } in rebirths {
            let is_sound = |now: &Assignment| match heir {
                Some((copy, inheritance)) => self.view.is_up(copy) && now.descends_from(inheritance.born),
                None => now.awaited.iter().all(|awaited| awaited.is_former),
            };
            if !self
                .view
                .assignment(bucket)
                .is_some_and(|now| now.orphaned && now.epoch == epoch && is_sound(now))
            {
                continue;
            }
            let is_counted = self.note(bucket).is_some_and(|note| note.is_lost);
            if let Some(table) = self.reshape(next).tables.get_mut(&bucket.table) {
                Arc::make_mut(table).memory_buckets_lost +=
                    u64::from(mixed.contains(&bucket.table) && !is_counted);
            }
            let (heir, inheritance) = heir.unzip();
            let in_sync = heir.into_iter().collect();
            self.edit(bucket, next, |now| {
                *now = Assignment { born: next.0, in_sync, inheritance, ..Assignment::default() };
            });
            self.edit_note(bucket, |note| {
                *note = note.claims();
                note.former.retain(|copy| heir.is_some_and(|heir| heir != *copy) && !spares.contains(copy));
                note.former.extend(spares.iter().rev());
            });
            self.trim_claims(bucket, &wanted);
        }
    }
}
