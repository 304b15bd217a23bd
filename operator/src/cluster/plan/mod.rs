//! Chooses the next safe step. It is a pure function of what was observed.
//!
//! Each concern proposes steps behind gates of its own. The first proposal that stands is the plan's step, so the
//! order in [`plan`] is one of urgency, and safety does not rest on it.

mod balance;
mod eviction;
mod locators;
mod readmission;
mod recovery;
mod removal;
mod restore;
mod roll;
mod volumes;

use druzy_crds::operations::Operation;
use druzy_crds::{CacheCluster, CacheClusterStatus, RestorePhase};

use super::changes::{self, Change};
use super::observe::Observed;
use super::report::Report;
use super::seat::{Mark, Seat};
use super::step::{Permission, Purpose, Step};
use super::world::World;
use crate::names::listed;
use crate::status::Verdict;

pub const NAME_TAKEN: &str = "NameTaken";

pub struct Plan {
    pub changes: Vec<Change>,
    /// Apart from the other changes, because they depend on the step.
    pub budgets: Vec<Change>,
    pub step: Option<Step>,
    pub report: Report,
}

impl Plan {
    /// A step that counts on the budget waits for the pass after that is written.
    pub fn due_step(&self) -> Option<&Step> {
        self.step.as_ref().filter(|step| self.budgets.is_empty() || !step.needs_closed_budget())
    }
}

pub fn plan(cluster: &CacheCluster, default_image: &str, observed: &Observed) -> Plan {
    let world = &World::new(cluster, default_image, observed);
    let changes = changes::changes(world);
    let memory = cluster.status.clone().unwrap_or_default();
    let mut agenda =
        Agenda { world, is_applying: !changes.is_empty(), step: None, notes: Vec::new(), memory };
    if let Some(child) = changes::foreign_child(world) {
        let mut report = Report::new(world, agenda.memory, None);
        report.fail(&name_taken(&child));
        return Plan { changes: Vec::new(), budgets: Vec::new(), step: None, report };
    }

    roll::replace_stalled_pods(&mut agenda);
    volumes::discard_unusable_claims(&mut agenda);
    if world.answer.is_some() {
        restore::restore(&mut agenda);
        readmission::follow_operation(&mut agenda);
        removal::finish_removals(&mut agenda);
        readmission::readmit(&mut agenda);
        recovery::recover(&mut agenda);
        eviction::drain_cordoned(&mut agenda);
        locators::resize(&mut agenda);
        removal::scale_down(&mut agenda);
        roll::roll(&mut agenda);
        balance::rebalance(&mut agenda);
    }
    volumes::grow(&mut agenda);
    removal::note_unplaced_servers(&mut agenda);

    let Agenda { step, notes, memory, .. } = agenda;
    let activity = step.as_ref().map(Step::verdict).or(notes.into_iter().next());
    let budgets = eviction::budgets(world, step.as_ref())
        .into_iter()
        .filter_map(|budget| changes::budget(world, budget));
    let activity = activity.or_else(|| changes.first().map(|_| applying()));
    Plan { changes, budgets: budgets.collect(), step, report: Report::new(world, memory, activity) }
}

fn applying() -> Verdict {
    Verdict::not_yet("Applying", "writing Services and StatefulSets")
}

pub fn name_taken(child: &str) -> Verdict {
    Verdict::no(
        NAME_TAKEN,
        format!("{child} exists and belongs to something else; delete it or rename the CacheCluster"),
    )
}

struct Agenda<'a> {
    world: &'a World<'a>,
    /// Services or StatefulSets are still to be written.
    is_applying: bool,
    step: Option<Step>,
    /// What is being waited for or was refused, most urgent first.
    notes: Vec<Verdict>,
    /// The status, which is all that the operator remembers beside its marks.
    memory: CacheClusterStatus,
}

impl Agenda<'_> {
    fn propose(&mut self, step: Step) {
        if let Some(why) = self.refusal(&step) {
            self.notes.push(step.refused(why));
        } else if self.is_applying && step.needs_current_objects() {
            self.notes.push(applying());
        } else if let Some(wait) = self.disturbance().filter(|_| step.needs_quiet()) {
            self.notes.push(wait);
        } else {
            self.step.get_or_insert(step);
        }
    }

    fn refusal(&self, step: &Step) -> Option<&str> {
        self.world.observed.refusals.iter().find(|(refused, _)| refused == step).map(|(_, why)| why.as_str())
    }

    fn disturbance(&self) -> Option<Verdict> {
        let is_restoring = self.world.cluster.spec.restore_from.is_some()
            && self.memory.restore.as_ref().is_some_and(|restore| restore.phase == RestorePhase::Running);
        match self.world.answer?.running {
            Some(Operation { ref id, .. }) => {
                Some(Verdict::not_yet("WaitingForOperation", format!("operation {id} is running")))
            }
            None => is_restoring.then(|| Verdict::not_yet("Restoring", "a backup is being restored")),
        }
    }

    fn wait(&mut self, reason: &'static str, message: impl Into<String>) {
        self.notes.push(Verdict::not_yet(reason, message));
    }

    /// True, with a note, if there are any.
    fn waits_for<'s>(&mut self, reason: &'static str, absent: impl Iterator<Item = &'s Seat<'s>>) -> bool {
        let names = listed(absent.map(Seat::describe_absence));
        if !names.is_empty() {
            self.wait(reason, format!("waiting for {names}"));
        }
        !names.is_empty()
    }

    /// True, with a note, while copies are missing.
    fn waits_for_redundancy(&mut self) -> bool {
        let region = self.world.recovering_region();
        self.notes.extend(region.map(|region| Verdict::not_yet("WaitingForRedundancy", region.shortfall())));
        region.is_some()
    }
}

/// A server that a person has drained is marked only as reserved, so that the operator does not undrain it later.
fn drain(seat: &Seat, purpose: Purpose) -> Step {
    let mark = if seat.is_drained() { Mark::Reserved } else { Mark::Drained };
    Step::Drain { server: seat.name.clone(), purpose, mark: missing_mark(seat, mark) }
}

fn permission(seat: &Seat) -> Permission {
    Permission { mark: missing_mark(seat, Mark::Reserved) }
}

fn missing_mark(seat: &Seat, mark: Mark) -> Option<Mark> {
    (seat.mark() < Some(mark)).then_some(mark)
}
