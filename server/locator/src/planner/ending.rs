//! How an operation ends.

use std::collections::BTreeMap;

use druzy_peer::catalog::{Holding, OperationState, Redundancy, Region, Task, View};
use druzy_placement::{FULL_PERCENT, Goal, Misfit};

use super::problem::Problem;
use crate::catalog::{Catalog, Command, Ending, Job};
use crate::usage::Sizes;

pub(super) type Verdict = (OperationState, Option<String>);

pub(crate) fn end(
    catalog: &Catalog,
    sizes: &Sizes,
    job: &Job,
    (state, message): Verdict,
    millis: u64,
) -> Command {
    let is_restore = matches!(job.operation.task, Task::RestoreRedundancy { .. });
    let regions = regions(&catalog.view, job).filter(|_| is_restore);
    let ending = Ending {
        state,
        message,
        end_millis: millis,
        redundancy: regions
            .map(|region| (region.config.path.clone(), redundancy(&catalog.view, region)))
            .collect(),
        after: holdings(&catalog.view, sizes, job),
    };
    Command::End { operation: job.operation.id, ending }
}

/// Of the operation's tables, for each server that is up and no accessor.
pub(super) fn holdings(view: &View, sizes: &Sizes, job: &Job) -> BTreeMap<String, Holding> {
    let holdings = sizes.holdings(view, |table| job.tables.contains(&table));
    let servers = view.servers_up().filter(|(_, server)| !server.info.accessor);
    servers.filter_map(|(copy, server)| Some((server.info.name.clone(), *holdings.get(&copy)?))).collect()
}

pub(super) fn regions<'a>(view: &'a View, job: &'a Job) -> impl Iterator<Item = &'a Region> {
    view.declared_regions().map(|region| &**region).filter(|region| job.tables.contains(&region.table))
}

fn redundancy(view: &View, region: &Region) -> Redundancy {
    let layout = &region.config.layout;
    let buckets = view.tables.get(&region.table).into_iter().flat_map(|table| &table.buckets);
    let fewest = buckets.map(|assignment| view.independent_copies(layout, assignment)).min().unwrap_or(0);
    let configured = layout.partitioning().map_or(0, |partitioning| partitioning.redundant_copies);
    let actual = fewest.saturating_sub(1).min(configured.into()) as u8;
    Redundancy { configured, actual, shortfall: view.redundancy_shortfall(region) }
}

fn failed(reason: String) -> Verdict {
    (OperationState::Failed, Some(reason))
}

/// What ends an operation before its work does.
pub(super) fn interruption(view: &View, job: &Job) -> Option<Verdict> {
    if let Some((_, name)) = job.needs.iter().find(|(copy, _)| !view.is_up(*copy)) {
        return Some(failed(format!("server `{name}` went down; what had moved stays moved")));
    }
    if job.buckets.iter().any(|bucket| !view.tables.contains_key(&bucket.table)) {
        return Some(failed("a region was destroyed while its buckets were being moved".into()));
    }
    let server = view.servers.get(&job.drained()?).filter(|server| !server.drained)?;
    Some((OperationState::Cancelled, Some(format!("server `{}` was undrained", server.info.name))))
}

/// For an operation whose plan has steps left that cannot be taken.
pub(super) fn out_of_room() -> Verdict {
    failed(format!(
        "the data has grown, and a copy no longer fits within {FULL_PERCENT}% of its new server's memory, or its \
         region's localMaxMemory; add room and run it again"
    ))
}

/// For an operation whose buckets have all reached their goals.
pub(super) fn verdict(problem: &Problem, job: &Job, goals: &[Goal]) -> Verdict {
    let view = &problem.catalog.view;
    if let Some(reason) = refusal(problem, job, goals) {
        return failed(reason);
    }
    if let Some((copy, name)) = job.needs.first().filter(|_| job.drained().is_some()) {
        let left = view.assignments().filter(|(_, assignment)| assignment.in_sync.contains(copy)).count();
        if left > 0 {
            return failed(format!(
                "{left} bucket copies on `{name}` no longer fit on any other server; it stays drained, and they \
                 leave once there is a place for them"
            ));
        }
    }
    let shortfalls = regions(view, job).filter_map(|region| {
        Some(format!("/{}: {}", region.config.path, view.redundancy_shortfall(region)?))
    });
    let shortfalls: Vec<String> = shortfalls.take(5).collect();
    let message =
        (!shortfalls.is_empty()).then(|| format!("redundancy is not met. {}", shortfalls.join(". ")));
    match job.operation.task {
        Task::RestoreRedundancy { .. } if message.is_some() => (OperationState::Failed, message),
        Task::Rebalance { .. } => (OperationState::Succeeded, message),
        _ => (OperationState::Succeeded, None),
    }
}

/// Why the first move that could not be planned was not.
pub(super) fn refusal(problem: &Problem, job: &Job, goals: &[Goal]) -> Option<String> {
    let [(_, from), (_, to)] = &job.needs[..] else { return None };
    let mut refused =
        goals.iter().enumerate().filter_map(|(table, goal)| Some((table, *goal.refused.first()?)));
    let (table, (asked, misfit)) = refused.next()?;
    let path = &problem.regions[table][0].config.path;
    let reason = explain(misfit);
    Some(format!("bucket {} of /{path} cannot move from `{from}` to `{to}`: {reason}", asked.index))
}

pub(super) fn explain(misfit: Misfit) -> String {
    match misfit {
        Misfit::NoSource => "the source has no in-sync copy of it".into(),
        Misfit::HoldsIt => "the target has a copy of it already".into(),
        Misfit::StoresNothing => "the target is an accessor, or is drained".into(),
        Misfit::Reserved => "the target is reserved to stop".into(),
        Misfit::Pin => "its fixed partition is pinned to other zones or servers".into(),
        Misfit::Zone => "another copy of it is in the target's zone".into(),
        Misfit::Host => "another copy of it is on the target's host, and enforceUniqueHost is set".into(),
        Misfit::NoRoom => {
            format!("the target would pass {FULL_PERCENT}% of its memory, or a region's localMaxMemory")
        }
    }
}
