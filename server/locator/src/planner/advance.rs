//! Turns a plan's next steps into a command, and counts them for the running operation.

use std::collections::BTreeMap;

use druzy_peer::catalog::{Figures, Task, Transfers};
use druzy_placement::{Bucket, Step};

use super::plan::Plan;
use super::problem::Problem;
use crate::catalog::{Advance, Errand, Job, Reassignment, Report};

/// Keeps a log entry small. The rest follows in the next.
const MAX_STEPS: usize = 4096;

/// Places the unborn buckets that some server may hold.
pub(super) fn births(problem: &Problem, plan: &Plan) -> Advance {
    let mut advance = Advance { landscape: plan.landscape, ..Advance::default() };
    for (table, (content, goal)) in problem.tables.iter().zip(&plan.goals).enumerate() {
        let buckets = content.buckets.iter().zip(&goal.holders).enumerate();
        let born = buckets.filter(|(_, (bucket, holders))| bucket.unborn && !holders.is_empty());
        for (index, (_, holders)) in born.take(MAX_STEPS - advance.steps.len()) {
            let step =
                Step { table, index, in_sync: holders.clone(), joining: Vec::new(), leaving: Vec::new() };
            advance.steps.push(reassignment(problem, &step, None));
        }
    }
    advance
}

/// Also tells whether the running operation has buckets that have yet to reach their goals.
pub(super) fn steps(problem: &Problem, plan: &Plan, millis: u64) -> (Advance, bool) {
    let catalog = problem.catalog;
    let mut advance = Advance { landscape: plan.landscape, ..Advance::default() };
    for (id, &hindrance) in problem.table_ids.iter().zip(&plan.hindrances) {
        if catalog.view.tables.get(id).is_some_and(|table| table.hindrance != hindrance) {
            advance.hindrances.insert(*id, hindrance);
        }
    }
    let mut steps = druzy_placement::steps(&problem.servers, &problem.tables, &plan.goals);
    steps.truncate(MAX_STEPS);
    let mut steps: BTreeMap<_, _> = steps.into_iter().map(|step| ((step.table, step.index), step)).collect();
    let mut has_work = false;
    if let Some(job) = catalog.running() {
        let mut count =
            Count { problem, millis, report: Report { number: job.reports, ..Report::default() } };
        for (table, (content, goal)) in problem.tables.iter().zip(&plan.goals).enumerate() {
            for (index, (bucket, wanted)) in content.buckets.iter().zip(&goal.holders).enumerate() {
                let errand =
                    catalog.note(problem.bucket_id(table, index)).and_then(|note| note.errand.as_ref());
                let is_jobs = || plan.serves_job && concerns(problem, job, table, index);
                if !wanted.is_empty() && (errand.is_some() || !is_at(bucket, wanted) && is_jobs()) {
                    has_work = true;
                    let step = steps.remove(&(table, index));
                    advance.steps.extend(count.follow((table, index), step, errand, wanted));
                }
            }
        }
        let mut report = count.report;
        if !plan.serves_job {
            report.remaining = job.operation.remaining;
        }
        let is_news = !advance.steps.is_empty() || report.remaining != job.operation.remaining;
        advance.report = is_news.then_some(report);
    }
    advance.steps.extend(steps.values().map(|step| reassignment(problem, step, None)));
    (advance, has_work)
}

fn concerns(problem: &Problem, job: &Job, table: usize, index: usize) -> bool {
    match job.operation.task {
        Task::Rebalance { .. } | Task::RestoreRedundancy { .. } => {
            job.tables.contains(&problem.table_ids[table])
        }
        Task::MoveBucket { .. } | Task::MoveData { .. } => {
            job.buckets.contains(&problem.bucket_id(table, index))
        }
        Task::Drain { .. } => {
            let drained = job.drained().and_then(|copy| problem.place_of(copy));
            drained.is_some_and(|server| problem.tables[table].buckets[index].in_sync.contains(&server))
        }
    }
}

fn is_at(bucket: &Bucket, wanted: &[usize]) -> bool {
    bucket.joining.is_empty()
        && bucket.in_sync.len() == wanted.len()
        && bucket.in_sync.first() == wanted.first()
        && wanted.iter().all(|server| bucket.in_sync.contains(server))
}

fn reassignment(problem: &Problem, step: &Step, errand: Option<Errand>) -> Reassignment {
    let bucket = problem.bucket_id(step.table, step.index);
    Reassignment {
        bucket,
        epoch: problem.catalog.view.assignment(bucket).map_or(0, |assignment| assignment.epoch),
        in_sync: problem.ids_of(&step.in_sync),
        joining: problem.ids_of(&step.joining),
        leaving: problem.ids_of(&step.leaving),
        errand,
    }
}

pub(super) struct Count<'a> {
    pub problem: &'a Problem<'a>,
    /// Unix time.
    pub millis: u64,
    pub report: Report,
}

impl Count<'_> {
    /// The change to one of the operation's buckets, if it or its errand changes.
    fn follow(
        &mut self,
        (table, index): (usize, usize),
        step: Option<Step>,
        errand: Option<&Errand>,
        wanted: &[usize],
    ) -> Option<Reassignment> {
        let problem = self.problem;
        let Bucket { in_sync, joining, leaving, .. } = problem.tables[table].buckets[index].clone();
        let (before, has_step) = (in_sync.clone(), step.is_some());
        let step = step.unwrap_or(Step { table, index, in_sync, joining, leaving });
        let start_millis = errand.map_or(self.millis, |errand| errand.start_millis);
        let mut added = errand.map(|errand| problem.places_of(&errand.added)).unwrap_or_default();
        added.retain(|server| step.in_sync.contains(server));
        let new_errand = if step.joining.is_empty() && step.leaving.is_empty() {
            self.tally((table, index), &before, &step.in_sync, &std::mem::take(&mut added), start_millis);
            None
        } else {
            added.extend(&step.joining);
            added.sort_unstable();
            Some(Errand { added: problem.ids_of(&added), start_millis })
        };
        let unsent = wanted.iter().filter(|server| !step.in_sync.contains(server) || added.contains(server));
        self.report.remaining += transfers(unsent.count(), problem.bytes(table, index), 0);
        (has_step || new_errand.as_ref() != errand).then(|| reassignment(problem, &step, new_errand))
    }

    /// Counts a bucket's finished change. The `added` copies are among those `after`, and may be `before` too.
    pub fn tally(
        &mut self,
        (table, index): (usize, usize),
        before: &[usize],
        after: &[usize],
        added: &[usize],
        start_millis: u64,
    ) {
        let removed = before.iter().filter(|server| !after.contains(server)).count();
        let moved = removed.min(added.len());
        let is_handed_over = before.first().zip(after.first()).is_some_and(|(old, new)| {
            let went_with_its_copy = !after.contains(old) && added.contains(new);
            old != new && !went_with_its_copy
        });
        if removed == 0 && added.is_empty() && !is_handed_over {
            return;
        }
        let millis = self.millis.saturating_sub(start_millis);
        self.report.done += transfers(added.len(), self.problem.bytes(table, index), millis);
        for region in self.problem.regions[table].iter().filter(|region| region.config.hidden.is_none()) {
            let bytes = self.problem.sizes.bytes(region.id, index);
            *self.report.regions.entry(region.config.path.clone()).or_default() += Figures {
                creates: transfers(added.len() - moved, bytes, millis),
                moves: transfers(moved, bytes, millis),
                removes: transfers(removed - moved, bytes, 0),
                primary_transfers: u64::from(is_handed_over),
            };
        }
    }
}

fn transfers(count: usize, bytes_each: u64, millis_each: u64) -> Transfers {
    let count = count as u64;
    Transfers { count, bytes: bytes_each.saturating_mul(count), millis: millis_each.saturating_mul(count) }
}
