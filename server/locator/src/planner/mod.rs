//! Puts the catalog to `druzy_placement`, and turns the answers into commands. It is handed the time.
//!
//! A plan is made when the catalog's landscape changes or a recovery delay ends, and is then followed to its end.
//! Sizes that drift meanwhile do not change it, so nothing moves back and forth.

mod advance;
mod ending;
mod plan;
mod problem;
mod rebirth;
mod recovery;
mod starting;
#[cfg(test)]
pub(crate) mod tests;

use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{OperationId, Task};

pub(crate) use self::ending::end;
use self::plan::Plan;
use self::problem::Problem;
pub(crate) use self::rebirth::{Orphans, fallback};
use self::recovery::RecoveryClock;
pub(crate) use self::starting::job_for;
use crate::catalog::{Catalog, Command, Job};
use crate::usage::Sizes;

/// How often sizes are looked at while nothing happens, for each so many buckets.
const LOOK_INTERVAL: Duration = Duration::from_secs(1);
const BUCKETS_A_LOOK: usize = 10_000;
/// How long a rebalance waits for a locator that has just started to hear every size. Then it estimates.
const SIZES_PATIENCE: Duration = Duration::from_secs(15);

#[derive(Default)]
pub(crate) struct Planner {
    clock: RecoveryClock,
    plan: Option<Plan>,
    /// The version that was last looked at, and when to look again all the same.
    looked: Option<(u64, Moment)>,
    /// The plan asks for nothing.
    is_idle: bool,
    waiting_for_sizes: Option<(OperationId, Moment)>,
    /// In this landscape, every bucket that can be born has been.
    pub births_done: u64,
}

impl Planner {
    /// For a locator that does not lead, or whose last command may not have applied.
    pub fn stand_by(&mut self, catalog: &Catalog, now: Moment) {
        self.clock.observe(catalog, now);
        (self.plan, self.looked) = (None, None);
    }

    /// The next command, if there is one before transfers finish or time passes. `millis` is Unix time.
    pub fn next(
        &mut self,
        catalog: &Catalog,
        sizes: impl FnOnce() -> Sizes,
        now: Moment,
        millis: u64,
    ) -> Option<Command> {
        self.clock.observe(catalog, now);
        self.plan
            .take_if(|plan| plan.landscape != catalog.landscape || plan.expires.is_some_and(|at| at <= now));
        let has_nothing_new = |(version, until): (u64, Moment)| {
            now < until && (self.is_idle || version == catalog.view.version)
        };
        if self.plan.is_some() && self.looked.is_some_and(has_nothing_new) {
            return None;
        }
        let buckets: usize = catalog.view.tables.values().map(|table| table.buckets.len()).sum();
        self.looked =
            Some((catalog.view.version, now + LOOK_INTERVAL * (1 + buckets / BUCKETS_A_LOOK) as u32));
        self.is_idle = false;
        self.decide(catalog, &sizes(), now, millis)
    }

    fn decide(&mut self, catalog: &Catalog, sizes: &Sizes, now: Moment, millis: u64) -> Option<Command> {
        let running = catalog.running();
        let end = |job, verdict| Some(end(catalog, sizes, job, verdict, millis));
        if let Some(job) = running
            && let Some(verdict) = ending::interruption(&catalog.view, job)
        {
            return end(job, verdict);
        }
        let job = running.filter(|job| self.is_ready(job, catalog, sizes, now));
        self.plan.take_if(|plan| job.is_some() && !plan.serves_job || plan.full_stores != sizes.full_stores);
        let mut problem = Problem::new(catalog, sizes);
        loop {
            let is_new = self.plan.is_none();
            let plan = self.plan.get_or_insert_with(|| Plan::new(&mut problem, &self.clock, job, now));
            let births = advance::births(&problem, plan);
            if !births.steps.is_empty() {
                return Some(Command::Advance(births));
            }
            self.births_done = catalog.landscape;
            let (advance, has_work) = advance::steps(&problem, plan, millis);
            if !advance.steps.is_empty() || !advance.hindrances.is_empty() || advance.report.is_some() {
                return Some(Command::Advance(advance));
            }
            let is_copying = catalog.view.assignments().any(|(_, assignment)| !assignment.joining.is_empty());
            match running.filter(|_| plan.serves_job) {
                Some(job) if !has_work => return end(job, ending::verdict(&problem, job, &plan.goals)),
                _ if is_copying => return None,
                Some(job) => return end(job, ending::out_of_room()),
                None if is_new => {
                    self.is_idle = true;
                    return None;
                }
                None => self.plan = None,
            }
        }
    }

    /// A rebalance by unknown sizes would move the wrong buckets.
    fn is_ready(&mut self, job: &Job, catalog: &Catalog, sizes: &Sizes, now: Moment) -> bool {
        let id = job.operation.id;
        let since =
            self.waiting_for_sizes.filter(|&(waiting, _)| waiting == id).map_or(now, |(_, since)| since);
        self.waiting_for_sizes = Some((id, since));
        !matches!(job.operation.task, Task::Rebalance { .. })
            || now.since(since) >= SIZES_PATIENCE
            || sizes.are_known_since(&catalog.view, Moment::default())
    }
}
