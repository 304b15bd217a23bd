//! What the leader aims for: by itself, and for the running operation.

use std::collections::BTreeSet;

use druzy_peer::Moment;
use druzy_peer::catalog::{CopyId, Hindrance, Task};
use druzy_placement::{Aim, Copies, Goal, Move, Obstacle, Table};

use super::problem::Problem;
use super::recovery::{Recovery, RecoveryClock};
use crate::catalog::Job;

/// It lives in the leader's memory only. Another leader makes its own, from where the copies are by then.
pub(super) struct Plan {
    pub landscape: u64,
    /// When a recovery delay ends.
    pub expires: Option<Moment>,
    /// Whether it carries out the running operation.
    pub serves_job: bool,
    /// The disk stores that it sends nothing to.
    pub full_stores: BTreeSet<(CopyId, String)>,
    pub goals: Vec<Goal>,
    pub hindrances: Vec<Option<Hindrance>>,
}

impl Plan {
    pub fn new(problem: &mut Problem, clock: &RecoveryClock, job: Option<&Job>, now: Moment) -> Self {
        let recoveries: Vec<Recovery> = (0..problem.tables.len())
            .map(|table| {
                let recovery =
                    |settings| clock.recovery(problem.catalog, problem.table_ids[table], settings, now);
                problem.partitioning(table).map(recovery).unwrap_or_default()
            })
            .collect();
        let mut aims = Vec::new();
        for (table, recovery) in recoveries.iter().enumerate() {
            let job = job.filter(|job| job.tables.contains(&problem.table_ids[table]));
            let everything = Aim::rebalance(problem.servers.len());
            aims.push(match job.map(|job| (job, &job.operation.task)) {
                Some((_, Task::Rebalance { .. })) => everything,
                Some((_, &Task::RestoreRedundancy { reassign_primaries, .. })) => {
                    Aim { balance: false, even_primaries: reassign_primaries, ..everything }
                }
                Some((job, _)) => {
                    Aim { moves: moves(problem, job, table), ..unasked(problem, table, recovery) }
                }
                None => unasked(problem, table, recovery),
            });
        }
        let goals = druzy_placement::plan(&problem.servers, &problem.tables, &aims);
        let outcomes = problem.tables.iter().zip(&goals).zip(&recoveries);
        Self {
            landscape: problem.catalog.landscape,
            expires: recoveries.iter().filter_map(|recovery| recovery.next_change).min(),
            serves_job: job.is_some(),
            full_stores: problem.sizes.full_stores.clone(),
            hindrances: outcomes.map(|((table, goal), recovery)| hindrance(table, goal, recovery)).collect(),
            goals,
        }
    }
}

/// Also tells the table's buckets how many of their copies are awaited.
fn unasked(problem: &mut Problem, table: usize, recovery: &Recovery) -> Aim {
    let catalog = problem.catalog;
    let mut is_whole = true;
    for index in 0..problem.tables[table].buckets.len() {
        let former = catalog.note(problem.bucket_id(table, index)).into_iter().flat_map(|note| &note.former);
        let bucket = &mut problem.tables[table].buckets[index];
        bucket.awaited = former
            .filter(|&copy| {
                recovery.awaited.contains(copy)
                    || recovery.awaits_retired && !catalog.view.servers.contains_key(copy)
            })
            .count();
        is_whole &= bucket.awaited == 0 && (bucket.unborn || !bucket.in_sync.is_empty());
    }
    // What is evened out while a server is away would have to be undone when it returns.
    let is_free = is_whole && !catalog.hand_placed.contains(&problem.table_ids[table]);
    Aim {
        restore_on: problem.server_ids.iter().map(|copy| recovery.open.contains(copy)).collect(),
        balance: is_free && problem.is_known_empty(table),
        even_primaries: is_free,
        moves: Vec::new(),
    }
}

pub(super) fn moves(problem: &Problem, job: &Job, table: usize) -> Vec<Move> {
    let ends: Vec<usize> = job.needs.iter().filter_map(|&(copy, _)| problem.place_of(copy)).collect();
    let [from, to] = ends[..] else { return Vec::new() };
    let all = problem.bucket_id(table, 0)..problem.bucket_id(table, problem.tables[table].buckets.len());
    job.buckets.range(all).map(|bucket| Move { index: bucket.index as usize, from, to }).collect()
}

fn hindrance(table: &Table, goal: &Goal, recovery: &Recovery) -> Option<Hindrance> {
    let is_short = |copies: usize| {
        let mut buckets = table.buckets.iter().zip(&goal.holders);
        buckets.any(|(bucket, holders)| holders.len() < copies && (bucket.unborn || !holders.is_empty()))
    };
    match (goal.obstacle, table.copies) {
        (Some(Obstacle::NotAimedAt), _) if recovery.next_change.is_some() => Some(Hindrance::Delay),
        (Some(Obstacle::NotAimedAt), _) => Some(Hindrance::RecoveryOff),
        (Some(Obstacle::NoRoom), _) => Some(Hindrance::NoRoom),
        (None, Copies::Count(copies)) => is_short(copies).then_some(Hindrance::NoPlace),
        (None, Copies::Everywhere) => is_short(1).then_some(Hindrance::NoPlace),
    }
}
