//! One copy of one bucket, as a state machine: it is handed time and messages, and hands back [`Effects`].
//!
//! It has no timers. Links deliver in order and lose messages only when they break, so whatever was lost is sent
//! again when a link comes back. A message for another epoch is dropped, and both ends speak first in a new epoch,
//! so whichever learns of it last starts the exchange.

mod archive;
mod gate;
mod joiner;
mod ledger;
mod log;
mod ordering;
mod primary;
mod queueing;
mod receipts;
mod stored;
#[cfg(test)]
mod tests;
mod transfer;

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use druzy_peer::Moment;
use druzy_peer::catalog::{Assignment, CopyId, RegionId};
use druzy_peer::data::{Answer, Rejection, Step, WriteBatch};
use druzy_store::disk::Completeness;
use druzy_store::{Entries, Entry};
use tokio::sync::oneshot;

pub use archive::{Durability, Persistence};
pub use gate::Gate;
use joiner::Joiner;
pub use ledger::next_to_pack;
use log::Log;
pub use ordering::{Circumstances, find_value, needs_value, sort_values};
use primary::Primary;
pub use queueing::{EVENT_OVERHEAD_BYTES, Reader, Tap};
use receipts::Receipts;

/// Who waits for a write's answer.
#[derive(Debug)]
pub enum Caller {
    Local(oneshot::Sender<Answer>),
    Remote { server: CopyId, call: u64 },
}

/// What a replica asks of its surroundings. Messages must leave in the order of the calls.
pub trait Effects {
    fn send(&mut self, to: CopyId, epoch: u64, step: Step);
    fn answer(&mut self, caller: Caller, answer: Answer);
    /// Ask the catalog to count `copy` as in sync, for as long as the bucket is at `epoch`.
    fn admit(&mut self, epoch: u64, copy: CopyId);
    /// Ask the catalog to have `copy` join again, since it lacks committed records.
    fn demote(&mut self, epoch: u64, copy: CopyId);
    /// Read these entries' values from disk, and hand them to [`Replica::send_loaded`].
    fn load(&mut self, fill: Fill, entries: Vec<Entry>);
}

/// Which transfer some entries are for.
#[derive(Clone, Copy, Debug)]
pub struct Fill {
    pub epoch: u64,
    joiner: CopyId,
    round: u64,
    pub region: RegionId,
}

/// Effects within one epoch.
struct Output<'a> {
    epoch: u64,
    effects: &'a mut dyn Effects,
}

impl Output<'_> {
    fn send(&mut self, to: CopyId, step: Step) {
        self.effects.send(to, self.epoch, step);
    }
}

enum Role {
    /// Holds no part of the bucket now. Its entries may still shorten a later join.
    Outside,
    Joiner(Joiner),
    Backup {
        primary: CopyId,
    },
    Primary(Primary),
}

pub struct Replica {
    me: CopyId,
    epoch: u64,
    /// No lease that this server granted is still in use under an earlier epoch.
    fenced: bool,
    role: Role,
    log: Log,
    /// A backup reports its tail once the disk has all of it.
    owes_report: bool,
    /// It comes from disk, and serves no read until the other copies have shown that it lacks nothing.
    is_unproven: bool,
    is_retired: bool,
    gate: Arc<Gate>,
}

impl Replica {
    /// An empty copy. One that is in sync from the start holds a bucket that was just born; any other is a joiner.
    pub fn new(me: CopyId, in_sync: bool) -> Self {
        let mut log = Log::default();
        log.set_completeness(if in_sync { Completeness::Whole } else { Completeness::Unknown });
        Self::with_log(me, log)
    }

    fn with_log(me: CopyId, log: Log) -> Self {
        let (fenced, owes_report, is_unproven, is_retired, gate) = Default::default();
        Self { me, epoch: 0, fenced, role: Role::Outside, log, owes_report, is_unproven, is_retired, gate }
    }

    pub fn gate(&self) -> Arc<Gate> {
        self.gate.clone()
    }

    /// Sets the regions whose entries the bucket holds. Changes to any other are skipped.
    pub fn set_regions(&mut self, regions: BTreeMap<RegionId, Arc<Entries>>) {
        self.log.regions = regions;
    }

    /// Sets the backlogs that changes go to. Their regions must be among the bucket's.
    pub fn set_taps(&mut self, taps: Vec<Tap>) {
        self.log.taps = queueing::Taps::new(taps);
    }

    /// Enters a new epoch. An in-sync copy then waits for [`Replica::pass_fence`].
    pub fn assign(&mut self, assignment: &Assignment, effects: &mut dyn Effects) {
        if assignment.epoch == self.epoch || self.is_retired {
            return;
        }
        (self.epoch, self.fenced, self.owes_report) = (assignment.epoch, false, false);
        self.log.taps.forget_tips();
        let waiters = match std::mem::replace(&mut self.role, Role::Outside) {
            Role::Primary(primary) => primary.into_waiters(),
            _ => Default::default(),
        };
        let in_sync = assignment.in_sync.contains(&self.me)
            && self.log.completeness() == Completeness::Whole
            && !self.log.is_damaged();
        self.log.lacks_memory_regions &= !in_sync;
        let output = &mut Output { epoch: self.epoch, effects };
        match assignment.primary() {
            Some(primary) if in_sync && primary == self.me => {
                self.role = Role::Primary(Primary::start(assignment, waiters, &self.log, output));
                return self.publish();
            }
            Some(primary) if in_sync => self.role = Role::Backup { primary },
            Some(primary) if assignment.joining.contains(&self.me) => {
                self.role = Role::Joiner(Joiner::start(primary, &self.log, output));
                self.is_unproven = false;
            }
            _ => {}
        }
        self.publish();
        waiters.into_iter().for_each(|waiter| effects.answer(waiter.caller, rejected(Rejection::Retry)));
    }

    /// Leaves the bucket for good.
    pub fn retire(&mut self, effects: &mut dyn Effects) {
        self.assign(&Assignment { epoch: u64::MAX, ..Assignment::default() }, effects);
        self.is_retired = true;
    }

    /// Tells the replica that no one reads under a catalog older than `fence`. False while it needs a later one.
    pub fn pass_fence(&mut self, fence: u64, effects: &mut dyn Effects) -> bool {
        if self.fenced || matches!(self.role, Role::Outside | Role::Joiner(_)) {
            return true;
        }
        self.fenced = fence >= self.epoch;
        let output = &mut Output { epoch: self.epoch, effects };
        match &mut self.role {
            Role::Primary(primary) if self.fenced => primary.pass_fence(&mut self.log, output),
            Role::Backup { primary } if self.fenced => {
                let primary = *primary;
                self.report(primary, output)
            }
            _ => {}
        }
        self.publish();
        self.fenced
    }

    /// Orders a write. `caller` is answered once it commits, or when this copy can no longer see to that.
    pub fn submit(
        &mut self,
        region: RegionId,
        batch: &WriteBatch,
        circumstances: &Circumstances<'_>,
        caller: Caller,
        effects: &mut dyn Effects,
    ) {
        let Role::Primary(primary) = &mut self.role else {
            return effects.answer(caller, rejected(Rejection::Retry));
        };
        primary.submit(
            &mut self.log,
            region,
            batch,
            circumstances,
            caller,
            &mut Output { epoch: self.epoch, effects },
        );
    }

    pub fn receive(&mut self, from: CopyId, epoch: u64, step: Step, now: Moment, effects: &mut dyn Effects) {
        if epoch != self.epoch {
            return;
        }
        let output = &mut Output { epoch, effects };
        match &mut self.role {
            Role::Primary(primary) => primary.receive(&mut self.log, from, step, now, output),
            Role::Backup { primary } if *primary == from && self.fenced => {
                self.back_up(from, step, now, output)
            }
            Role::Joiner(joiner) => joiner.receive(&mut self.log, from, step, now, output),
            Role::Backup { .. } | Role::Outside => {}
        }
        self.publish();
    }

    fn back_up(&mut self, primary: CopyId, step: Step, now: Moment, output: &mut Output<'_>) {
        match step {
            Step::Probe(after) if after < self.log.committed() => {
                output.effects.demote(output.epoch, primary)
            }
            Step::Probe(after) => {
                self.log.after(after).for_each(|record| output.send(primary, Step::Tail(record.clone())));
                self.report(primary, output);
            }
            Step::Append(append) => {
                self.log.extend(append.record, now);
                self.log.commit(append.committed);
                self.is_unproven = false;
                // Readers must know of the record before the primary can commit it.
                self.publish();
                // Even if the disk has nothing new, since the link holds later records back until it hears something.
                output.send(primary, Step::Acknowledge(self.log.durable()));
            }
            Step::Commit(committed) => {
                self.log.commit(committed);
                self.is_unproven = false;
            }
            _ => {}
        }
    }

    fn report(&mut self, primary: CopyId, output: &mut Output<'_>) {
        self.owes_report = self.log.durable() < self.log.last();
        if !self.owes_report {
            output.send(primary, Step::Report(self.log.last()));
        }
    }

    /// The disk may have reached what [`Replica::awaited`] named.
    pub fn disk_advanced(&mut self, effects: &mut dyn Effects) {
        let has_more = self.log.archive.as_mut().is_some_and(|archive| archive.poll());
        let output = &mut Output { epoch: self.epoch, effects };
        match self.role {
            Role::Primary(ref mut primary) => primary.advance(&mut self.log, output),
            Role::Backup { primary } if self.owes_report => self.report(primary, output),
            Role::Backup { primary } if has_more => {
                output.send(primary, Step::Acknowledge(self.log.durable()))
            }
            Role::Joiner(ref mut joiner) => joiner.disk_advanced(&self.log, has_more, output),
            Role::Backup { .. } | Role::Outside => {}
        }
        self.publish();
    }

    /// The answer to [`Effects::load`], less the entries that have changed.
    pub fn send_loaded(&mut self, fill: Fill, entries: &[Entry], effects: &mut dyn Effects) {
        if let Role::Primary(primary) = &self.role
            && fill.epoch == self.epoch
        {
            primary.send_loaded(&self.log, fill, entries, &mut Output { epoch: self.epoch, effects });
        }
    }

    /// The link to `server` is new, so messages may have been lost in either direction.
    pub fn relinked(&mut self, server: CopyId, effects: &mut dyn Effects) {
        if let Role::Primary(primary) = &mut self.role {
            primary.relinked(&mut self.log, server, &mut Output { epoch: self.epoch, effects });
        }
    }

    /// Tells the other copies and the disk of commits that no later record has carried to them.
    pub fn announce_commit(&mut self, effects: &mut dyn Effects) {
        self.log.note_progress();
        if let Role::Primary(primary) = &mut self.role {
            primary.announce_commit(&self.log, &mut Output { epoch: self.epoch, effects });
        }
    }

    pub fn receipts(&mut self) -> &mut Receipts {
        &mut self.log.receipts
    }

    /// Whether an uncommitted record touches the key.
    pub fn is_changing(&self, region: RegionId, key: &Bytes) -> bool {
        self.log.is_changing(region, key)
    }

    fn publish(&mut self) {
        if let Role::Primary(primary) = &self.role {
            self.is_unproven &= !primary.is_settled(&self.log);
        }
        match &self.role {
            _ if self.is_unproven => self.gate.close(),
            Role::Primary(primary) => {
                self.gate.open(self.epoch, primary.is_settled(&self.log) || self.log.is_idle())
            }
            Role::Backup { .. } => self.gate.open(self.epoch, self.log.is_idle()),
            Role::Joiner(_) | Role::Outside => self.gate.close(),
        }
    }
}

pub fn rejected(rejection: Rejection) -> Answer {
    Answer::Rejected(rejection.into())
}
