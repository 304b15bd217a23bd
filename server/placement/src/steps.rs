//! The way from where the copies are to where a plan wants them.

use crate::fleet::Fleet;
use crate::room::Room;
use crate::{Bucket, Copies, Goal, Server, Table};

/// What one bucket should become.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub table: usize,
    pub index: usize,
    pub in_sync: Vec<usize>,
    pub joining: Vec<usize>,
    pub leaving: Vec<usize>,
}

/// The steps that can be taken now. With none, and no joiner, the goals are reached or out of reach.
///
/// No step puts a copy in sync: the caller admits joiners as they catch up, and asks again. A copy is dropped
/// only when every holder in its bucket's goal is in sync. Unborn buckets are the caller's to make.
pub fn steps(servers: &[Server], tables: &[Table], goals: &[Goal]) -> Vec<Step> {
    let mut slots: Vec<usize> = servers.iter().map(|server| server.max_transfers.max(1)).collect();
    let mut open = Vec::new();
    for (table, (content, goal)) in tables.iter().zip(goals).enumerate() {
        for (index, (bucket, wanted)) in content.buckets.iter().zip(&goal.holders).enumerate() {
            if bucket.in_sync.is_empty() || wanted.is_empty() || is_at(bucket, wanted) {
                continue;
            }
            let joining: Vec<usize> = bucket.joining.iter().copied().filter(|s| wanted.contains(s)).collect();
            if content.copies != Copies::Everywhere {
                joining.iter().for_each(|&server| slots[server] = slots[server].saturating_sub(1));
            }
            let in_sync = bucket.in_sync.clone();
            open.push((Step { table, index, in_sync, joining, leaving: Vec::new() }, bucket, wanted));
        }
    }
    // Missing copies go first, and moves wait until all of those have started.
    open.sort_by_key(|(_, bucket, wanted)| (wanted.len() <= bucket.in_sync.len(), bucket.in_sync.len()));
    let (fleet, mut room) = (Fleet::new(servers), Room::new(servers, tables));
    let mut is_restoring = false;
    let mut steps = Vec::new();
    for (mut step, bucket, wanted) in open {
        let is_replicated = tables[step.table].copies == Copies::Everywhere;
        let is_short = wanted.len() > bucket.in_sync.len();
        for &server in wanted.iter().filter(|&&server| !bucket.is_on(server)) {
            if !room.fits(step.table, step.index, server) {
                continue;
            }
            if !is_replicated {
                if slots[server] == 0 || is_restoring && !is_short {
                    is_restoring |= is_short;
                    continue;
                }
                slots[server] -= 1;
            }
            room.take(step.table, step.index, server);
            step.joining.push(server);
        }
        if wanted.iter().all(|server| bucket.in_sync.contains(server)) {
            step.in_sync.retain(|server| wanted.contains(server));
            step.in_sync.sort_by_key(|&server| server != wanted[0]);
        } else {
            step.leaving = leaving(&fleet, &tables[step.table], bucket, &step, wanted);
        }
        if (&step.in_sync, &step.joining, &step.leaving)
            != (&bucket.in_sync, &bucket.joining, &bucket.leaving)
        {
            steps.push(step);
        }
    }
    steps
}

fn is_at(bucket: &Bucket, wanted: &[usize]) -> bool {
    bucket.joining.is_empty()
        && bucket.leaving.is_empty()
        && bucket.in_sync.len() == wanted.len()
        && bucket.in_sync[0] == wanted[0]
        && (bucket.in_sync == wanted || wanted.iter().all(|server| bucket.in_sync.contains(server)))
}

/// The copies whose replacements have started, first those that may not stand beside another.
///
/// A later plan keeps as many copies as there are holders less these, so that number must not fall.
fn leaving(fleet: &Fleet, table: &Table, bucket: &Bucket, step: &Step, wanted: &[usize]) -> Vec<usize> {
    let holders = || step.in_sync.iter().chain(&step.joining).copied();
    let clash = |one: usize, other: usize| {
        let shares_host = table.unique_host && fleet.host_of[one] == fleet.host_of[other];
        one != other && (fleet.zone_of[one] == fleet.zone_of[other] || shares_host)
    };
    let mut unwanted: Vec<usize> = step.in_sync.iter().copied().filter(|old| !wanted.contains(old)).collect();
    unwanted.sort_by_key(|&old| !holders().any(|new| wanted.contains(&new) && clash(old, new)));
    let mut leaving = Vec::new();
    for &old in unwanted.iter().filter(|_| table.copies != Copies::Everywhere) {
        if holders().any(|other| !leaving.contains(&other) && clash(old, other)) {
            leaving.push(old);
        }
    }
    unwanted.retain(|old| !leaving.contains(old));
    let least_kept = bucket.in_sync.len().saturating_sub(bucket.leaving.len()).max(1);
    let kept = (holders().count() - leaving.len()).max(least_kept).min(wanted.len());
    leaving.extend(unwanted);
    leaving.truncate(holders().count().saturating_sub(kept));
    leaving
}
