//! Judges each new birth of a bucket: what it may have lost, and whether that was reported.

use std::collections::BTreeMap;

use druzy_peer::catalog::{Assignment, BucketId, ServerInfo, TableId, View};

use crate::catalog::describe;
use crate::cluster::{Cluster, Death};
use crate::history::{History, Operation};
use crate::storage::Survives;
use crate::trace::Instant;
use crate::verdict::Failure;

#[derive(Default)]
pub struct Losses {
    /// For each persistent bucket, the runs that have had it in sync since one of them was last known to live.
    last_holders: BTreeMap<BucketId, Vec<ServerInfo>>,
}

struct Change<'a> {
    old: &'a View,
    new: &'a View,
    cluster: &'a Cluster,
    history: &'a mut History,
}

impl Losses {
    pub fn judge(
        &mut self,
        (old, new): (&View, &View),
        cluster: &Cluster,
        history: &mut History,
    ) -> Result<(), Failure> {
        let mut change = Change { old, new, cluster, history };
        for (&id, table) in &new.tables {
            let earlier = old.tables.get(&id);
            let is_persistent = new.store_of(id).is_some();
            let mut lost = 0;
            for (index, now) in (0..).zip(&table.buckets) {
                let bucket = BucketId { table: id, index };
                if let Some(before) = old.assignment(bucket).filter(|before| before.born != now.born) {
                    lost += u64::from(match self.last_holders.remove(&bucket) {
                        Some(holders) => change.born_from_disk(bucket, before, &holders)?,
                        None => !before.in_sync.is_empty() && change.born_empty(bucket, before)?,
                    });
                }
                if is_persistent && !now.in_sync.is_empty() {
                    let holders = self.last_holders.entry(bucket).or_default();
                    let current = now.in_sync.iter().filter_map(|copy| Some(&new.servers.get(copy)?.info));
                    if current.clone().any(|info| cluster.death_of(info).is_none()) {
                        holders.clear();
                    }
                    holders.extend(current.cloned());
                }
            }
            let Some(earlier) = earlier else { continue };
            let [whole, in_memory] = [
                table.buckets_lost - earlier.buckets_lost,
                table.memory_buckets_lost - earlier.memory_buckets_lost,
            ];
            if is_persistent && whole > 0 {
                return Err(Failure::Unsafe(format!("table {id} gave up persistent buckets, unasked")));
            }
            let reported = whole + in_memory;
            if reported < lost || (reported > lost && new.version == old.version + 1) {
                return Err(Failure::Unsafe(format!(
                    "{lost} buckets were lost, and {reported} were reported"
                )));
            }
            cluster.trace.count("buckets lost", lost);
        }
        Ok(())
    }
}

/// Each method says whether there is a loss to report.
impl Change<'_> {
    /// A bucket in memory may be made again only when every in-sync holder has died.
    fn born_empty(&mut self, bucket: BucketId, before: &Assignment) -> Result<bool, Failure> {
        let death_of = |copy| Some(self.cluster.death_of(&self.old.servers.get(&copy)?.info)?.at);
        // A version that nobody saw may have removed the holders that live.
        let is_next = self.new.assignment(bucket).is_some_and(|now| now.born == self.old.version + 1);
        let survives = is_next && before.in_sync.iter().any(|&copy| death_of(copy).is_none());
        let first_death = before.holders().filter_map(death_of).min().filter(|_| !survives);
        let first_death = first_death.ok_or_else(|| has_holder(bucket, before))?;
        self.regions_of(bucket.table)
            .into_iter()
            .for_each(|region| self.excuse(bucket, region, Operation::Lose, first_death));
        Ok(true)
    }

    /// Its regions in memory are emptied. The others go back in time only if every holder lost writes, as their
    /// settings allow.
    fn born_from_disk(
        &mut self,
        bucket: BucketId,
        before: &Assignment,
        holders: &[ServerInfo],
    ) -> Result<bool, Failure> {
        let deaths: Vec<Death> = holders.iter().filter_map(|info| self.cluster.death_of(info)).collect();
        let first_death =
            deaths.iter().map(|death| death.at).min().ok_or_else(|| has_holder(bucket, before))?;
        self.cluster.trace.count("buckets born from the latest disk", 1);
        let mut has_lost = false;
        for region in self.regions_of(bucket.table) {
            let survives = self.cluster.shape.survives(region);
            let has_lost_writes = |info: &ServerInfo| self.cluster.worst_death_since(info) > survives;
            if survives == Survives::Nothing {
                has_lost = true;
                self.excuse(bucket, region, Operation::Lose, first_death);
            } else if holders.iter().filter(|info| self.cluster.death_of(info).is_some()).all(has_lost_writes)
            {
                self.cluster.trace.count("buckets whose every holder lost unsynced writes", 1);
                self.excuse(bucket, region, Operation::RollBack, first_death);
            }
        }
        Ok(has_lost)
    }

    fn regions_of(&self, table: TableId) -> Vec<usize> {
        let regions = &self.cluster.shape.regions;
        let in_table = self.new.regions.values().filter(|region| region.table == table);
        in_table.filter_map(|one| regions.iter().position(|known| known.path == one.config.path)).collect()
    }

    fn excuse(&mut self, bucket: BucketId, region: usize, loss: Operation, earliest: Instant) {
        let (keys, trace) = (self.cluster.shape.keys.iter().enumerate(), &self.cluster.trace);
        for (key, _) in keys.filter(|(_, key)| (key.bucket, key.region) == (bucket.index, region)) {
            self.history.lose(key, loss, earliest, trace.next_instant(), trace.now());
        }
    }
}

fn has_holder(bucket: BucketId, before: &Assignment) -> Failure {
    Failure::Unsafe(format!("{} was made again while a holder lived", describe(bucket, before)))
}
