//! Follows the catalog as soon as anyone learns of it, and judges each change.

use std::collections::BTreeMap;
use std::sync::Arc;

use druzy_peer::catalog::{Assignment, BucketId, View};

use crate::cluster::Cluster;
use crate::history::History;
use crate::losses::Losses;
use crate::operator::Operator;
use crate::shape::Member;
use crate::verdict::Failure;

#[derive(Default)]
pub struct Catalog {
    pub view: Arc<View>,
    /// Each member's copy of each version, so that it is compared only once.
    versions: BTreeMap<u64, Vec<Arc<View>>>,
    /// Buckets whose every holder was killed on purpose, and when each had been born.
    doomed: Vec<(BucketId, u64)>,
    losses: Losses,
}

impl Catalog {
    /// Takes in the view of every server, and the operator's.
    pub fn observe_all(
        &mut self,
        cluster: &Cluster,
        operator: &Operator,
        history: &mut History,
    ) -> Result<(), Failure> {
        let grids = cluster.shape.servers.clone().filter_map(|server| cluster.grid(server));
        let mut views: Vec<_> = grids.map(|grid| grid.view()).chain(operator.view()).collect();
        views.sort_by_key(|view| view.version);
        views.into_iter().try_for_each(|view| self.observe(view, cluster, history))
    }

    fn observe(&mut self, view: Arc<View>, cluster: &Cluster, history: &mut History) -> Result<(), Failure> {
        let sightings = self.versions.entry(view.version).or_default();
        if sightings.iter().any(|seen| Arc::ptr_eq(seen, &view)) {
            return Ok(());
        }
        if sightings.first().is_some_and(|first| *first != view) {
            return Err(Failure::Unsafe(format!(
                "two members hold different catalogs as version {}",
                view.version
            )));
        }
        sightings.push(view.clone());
        if view.version <= self.view.version {
            return Ok(());
        }
        let old = std::mem::replace(&mut self.view, view);
        self.describe_change(&old, cluster);
        self.losses.judge((&old, &self.view), cluster, history)
    }

    fn describe_change(&self, old: &View, cluster: &Cluster) {
        let (new, trace) = (&self.view, &cluster.trace);
        let up: Vec<_> =
            new.servers_up().map(|(copy, server)| format!("{copy}={}", server.info.name)).collect();
        trace.note(format_args!("catalog {}: up {}", new.version, up.join(" ")));
        for (bucket, now) in new.assignments().filter(|(_, now)| now.epoch > old.version) {
            trace.note(format_args!("  {}", describe(bucket, now)));
            let Some(before) = old.assignment(bucket).filter(|before| before.born == now.born) else {
                continue;
            };
            let failed_over =
                now.primary() != before.primary() && before.primary().is_some_and(|was| !new.is_up(was));
            trace.count("failovers", failed_over.into());
            let lives = |view: &View, copy| {
                view.servers.get(copy).is_some_and(|one| cluster.member_of(&one.info).is_some())
            };
            let is_stranded = before.in_sync.iter().any(|copy| lives(old, copy))
                && !now.in_sync.iter().any(|copy| lives(new, copy));
            trace.count("buckets left to copies that had just died", is_stranded.into());
            trace.count(
                "transfers",
                now.in_sync.iter().filter(|copy| !before.in_sync.contains(copy)).count() as u64,
            );
        }
    }

    /// The living servers that hold the bucket, or are joining it.
    pub fn holders(&self, assignment: &Assignment, cluster: &Cluster) -> Vec<Member> {
        assignment
            .holders()
            .filter_map(|copy| cluster.member_of(&self.view.servers.get(&copy)?.info))
            .collect()
    }

    /// Whether every bucket that is in memory only keeps a living in-sync copy if `members` end.
    pub fn can_spare(&self, members: &[Member], cluster: &Cluster) -> bool {
        let mut in_memory =
            self.view.assignments().filter(|(bucket, _)| self.view.store_of(bucket.table).is_none());
        in_memory.all(|(_, assignment)| {
            let servers = assignment.in_sync.iter().filter_map(|copy| self.view.servers.get(copy));
            let living: Vec<_> = servers.filter_map(|server| cluster.member_of(&server.info)).collect();
            living.is_empty() || living.iter().any(|holder| !members.contains(holder))
        })
    }

    pub fn expect_loss(&mut self, bucket: BucketId, born: u64) {
        self.doomed.extend(self.view.store_of(bucket.table).is_none().then_some((bucket, born)));
    }

    pub fn check_expected_losses(&self) -> Result<(), Failure> {
        let unreported = |(bucket, born): &(BucketId, u64)| {
            let assignment = self.view.assignment(*bucket).filter(|now| now.born == *born)?;
            Some(format!(
                "every holder of {} was killed, and no loss was reported",
                describe(*bucket, assignment)
            ))
        };
        self.doomed.iter().find_map(unreported).map_or(Ok(()), |reason| Err(Failure::Unsafe(reason)))
    }
}

pub fn describe(bucket: BucketId, assignment: &Assignment) -> String {
    let numbers =
        |copies: &[druzy_peer::catalog::CopyId]| copies.iter().map(|copy| copy.0).collect::<Vec<_>>();
    format!(
        "bucket {}.{} (epoch {}, in sync {:?}, joining {:?})",
        bucket.table,
        bucket.index,
        assignment.epoch,
        numbers(&assignment.in_sync),
        numbers(&assignment.joining)
    )
}
