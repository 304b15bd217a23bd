//! The copy that orders a bucket's records, for one epoch.
//!
//! It first collects the longest tail among the in-sync copies. Every in-sync log is a prefix of that one, since no
//! primary orders a record before it has done the same. It then spreads the tail, takes writes, and fills joiners.

use std::collections::VecDeque;

use druzy_peer::Moment;
use druzy_peer::catalog::{Assignment, CopyId, RegionId};
use druzy_peer::data::{Answer, Append, AskToJoin, Cause, Outcome, Rejection, Step, WriteBatch, Written};
use druzy_store::Entry;

use super::log::Log;
use super::ordering::{Circumstances, order};
use super::transfer::{Next, Transfer};
use super::{Caller, Fill, Output, rejected};

const MAX_WAITERS: usize = 65_536;

pub struct Waiter {
    /// The record whose commit makes the outcomes true.
    sequence: u64,
    outcomes: Vec<Outcome>,
    min_copies: usize,
    pub caller: Caller,
}

pub struct Primary {
    followers: Vec<Follower>,
    waiters: VecDeque<Waiter>,
    /// How many copies the catalog counts as in sync.
    copies: usize,
    fenced: bool,
    /// The last record from earlier epochs. `None` until every backup has reported.
    inherited: Option<u64>,
}

struct Follower {
    copy: CopyId,
    stage: Stage,
    acknowledged: u64,
    /// The commit that it has been told of.
    announced: u64,
    /// Counts the attempts to fill a joiner.
    round: u64,
}

enum Stage {
    /// A backup whose tail is not known yet.
    Unreported,
    /// A backup, or a joiner that may become one at any moment.
    InSync,
    /// A joiner, until the inherited records have committed.
    Uninvited,
    Invited,
    /// Gets records and chunks. Writes do not wait for it.
    Copying(Transfer),
    /// Writes wait for it now. It may be admitted once it has the records that committed without it.
    CatchingUp {
        goal: u64,
    },
}

impl Follower {
    fn gets_records(&self) -> bool {
        self.holds_commits() || matches!(self.stage, Stage::Copying(_))
    }

    fn holds_commits(&self) -> bool {
        matches!(self.stage, Stage::InSync | Stage::CatchingUp { .. })
    }

    fn send_records_after(&mut self, sequence: u64, log: &Log, output: &mut Output<'_>) {
        for record in log.after(sequence) {
            self.announced = log.committed();
            output
                .send(self.copy, Step::Append(Append { committed: log.committed(), record: record.clone() }));
        }
    }

    fn announce(&mut self, log: &Log, output: &mut Output<'_>) {
        if self.gets_records() && self.announced < log.committed() {
            self.announced = log.committed();
            output.send(self.copy, Step::Commit(log.committed()));
        }
    }

    fn invite(&mut self, output: &mut Output<'_>) {
        self.stage = Stage::Invited;
        output.send(self.copy, Step::Invite(self.round));
    }

    fn start_copying(&mut self, ask: AskToJoin, log: &Log, output: &mut Output<'_>) {
        let (transfer, begin) = Transfer::begin(ask, log);
        output.send(self.copy, Step::BeginCopy(begin));
        self.acknowledged = log.committed();
        self.send_records_after(log.committed(), log, output);
        self.stage = Stage::Copying(transfer);
        self.go_on_copying(log, output);
    }

    fn go_on_copying(&mut self, log: &Log, output: &mut Output<'_>) {
        let Stage::Copying(transfer) = &mut self.stage else { return };
        match transfer.next(log) {
            Next::Send(chunk) => output.send(self.copy, Step::Chunk(chunk)),
            Next::Load(region, entries) => {
                let fill = Fill { epoch: output.epoch, joiner: self.copy, round: self.round, region };
                output.effects.load(fill, entries);
            }
            Next::Done => self.stage = Stage::CatchingUp { goal: log.committed() },
        }
    }
}

impl Primary {
    /// `waiters` are those of this copy's previous epoch, if it was the primary then too.
    pub fn start(
        assignment: &Assignment,
        waiters: VecDeque<Waiter>,
        log: &Log,
        output: &mut Output<'_>,
    ) -> Self {
        let follower = |copy, stage| Follower { copy, stage, acknowledged: 0, announced: 0, round: 0 };
        let backups = assignment.in_sync.iter().skip(1).map(|&copy| {
            output.send(copy, Step::Probe(log.last()));
            follower(copy, Stage::Unreported)
        });
        let joiners = assignment.joining.iter().map(|&copy| follower(copy, Stage::Uninvited));
        let (followers, copies) = (backups.chain(joiners).collect(), assignment.in_sync.len());
        let (waiters, exposed): (VecDeque<_>, _) =
            waiters.into_iter().partition(|waiter| waiter.min_copies <= copies);
        for waiter in exposed {
            output.effects.answer(waiter.caller, rejected(Rejection::TooFewCopies));
        }
        Self { followers, waiters, copies, fenced: false, inherited: None }
    }

    pub fn into_waiters(self) -> VecDeque<Waiter> {
        self.waiters
    }

    /// Whether every record that can have committed anywhere has committed here.
    pub fn is_settled(&self, log: &Log) -> bool {
        self.inherited.is_some_and(|inherited| log.committed() >= inherited)
    }

    pub fn pass_fence(&mut self, log: &mut Log, output: &mut Output<'_>) {
        self.fenced = true;
        self.advance(log, output);
    }

    pub fn submit(
        &mut self,
        log: &mut Log,
        region: RegionId,
        batch: &WriteBatch,
        circumstances: &Circumstances<'_>,
        caller: Caller,
        output: &mut Output<'_>,
    ) {
        let is_users = matches!(batch.cause(), Cause::Client | Cause::Gateway);
        let min_copies = if is_users { circumstances.min_copies.into() } else { 0 };
        if self.copies < min_copies {
            return output.effects.answer(caller, rejected(Rejection::TooFewCopies));
        }
        let has_room = !log.is_full() && self.waiters.len() < MAX_WAITERS;
        if !(self.is_settled(log) && has_room && log.regions.contains_key(&region)) {
            return output.effects.answer(caller, rejected(Rejection::Retry));
        }
        let before = log.last();
        match order(log, region, batch, circumstances, output.epoch) {
            Ok(outcomes) => {
                self.waiters.push_back(Waiter { sequence: log.last(), outcomes, min_copies, caller })
            }
            Err(rejection) => return output.effects.answer(caller, rejected(rejection)),
        }
        for follower in self.followers.iter_mut().filter(|follower| follower.gets_records()) {
            follower.send_records_after(before, log, output);
        }
        self.advance(log, output);
    }

    pub fn receive(&mut self, log: &mut Log, from: CopyId, step: Step, now: Moment, output: &mut Output<'_>) {
        let Some(follower) = self.followers.iter_mut().find(|follower| follower.copy == from) else { return };
        match (step, &mut follower.stage) {
            (Step::Tail(record), Stage::Unreported) => log.extend(record, now),
            (Step::Report(last), Stage::Unreported) if last > log.last() => {
                output.send(from, Step::Probe(log.last()))
            }
            (Step::Report(last), Stage::Unreported) if last < log.committed() => {
                output.effects.demote(output.epoch, from)
            }
            (Step::Report(last), Stage::Unreported) => {
                (follower.stage, follower.acknowledged) = (Stage::InSync, last)
            }
            (Step::Acknowledge(last), Stage::InSync | Stage::Copying(_) | Stage::CatchingUp { .. }) => {
                follower.acknowledged = follower.acknowledged.max(last.min(log.last()));
            }
            (Step::AskToJoin(ask), Stage::Invited) if ask.round == follower.round => {
                follower.start_copying(ask, log, output);
            }
            (Step::AskToJoin(_), Stage::Invited) => follower.invite(output),
            (Step::ChunkStored(round), Stage::Copying(_)) if round == follower.round => {
                follower.go_on_copying(log, output);
            }
            (Step::Abandon(round), Stage::Copying(_)) if round == follower.round => {
                follower.round += 1;
                follower.invite(output);
            }
            _ => {}
        }
        self.advance(log, output);
    }

    pub fn send_loaded(&self, log: &Log, fill: Fill, entries: &[Entry], output: &mut Output<'_>) {
        let follower = self.followers.iter().find(|one| (one.copy, one.round) == (fill.joiner, fill.round));
        if let Some(Follower { stage: Stage::Copying(transfer), .. }) = follower {
            output.send(fill.joiner, Step::Chunk(transfer.chunk_of_loaded(log, fill.region, entries)));
        }
    }

    pub fn relinked(&mut self, log: &mut Log, server: CopyId, output: &mut Output<'_>) {
        let Some(follower) = self.followers.iter_mut().find(|follower| follower.copy == server) else {
            return;
        };
        match follower.stage {
            Stage::Unreported => output.send(server, Step::Probe(log.last())),
            Stage::InSync if self.inherited.is_some() => {
                follower.announced = 0;
                follower.send_records_after(follower.acknowledged, log, output);
            }
            Stage::InSync | Stage::Uninvited => {}
            // The records that it lost may have left the tail, so it starts again from what it is sure to have.
            Stage::Invited | Stage::Copying(_) | Stage::CatchingUp { .. } => {
                follower.round += 1;
                follower.invite(output);
            }
        }
        self.advance(log, output);
    }

    pub fn announce_commit(&mut self, log: &Log, output: &mut Output<'_>) {
        if self.inherited.is_some() {
            self.followers.iter_mut().for_each(|follower| follower.announce(log, output));
        }
    }

    /// Takes every step that the progress of the followers and the disk allows.
    pub fn advance(&mut self, log: &mut Log, output: &mut Output<'_>) {
        if self.inherited.is_none() {
            if !self.fenced
                || self.followers.iter().any(|follower| matches!(follower.stage, Stage::Unreported))
            {
                return;
            }
            self.inherited = Some(log.last());
            for backup in self.followers.iter_mut().filter(|follower| follower.gets_records()) {
                backup.send_records_after(backup.acknowledged, log, output);
            }
        }
        let holders = self.followers.iter().filter(|follower| follower.holds_commits());
        log.commit(holders.map(|follower| follower.acknowledged).fold(log.durable(), u64::min));
        self.answer_committed(log, output);

        let settled = self.is_settled(log);
        for follower in &mut self.followers {
            match follower.stage {
                Stage::Uninvited if settled => follower.invite(output),
                Stage::CatchingUp { goal } if follower.acknowledged >= goal => {
                    follower.stage = Stage::InSync;
                    output.effects.admit(output.epoch, follower.copy);
                }
                _ => {}
            }
        }
    }

    fn answer_committed(&mut self, log: &Log, output: &mut Output<'_>) {
        while let Some(waiter) = self.waiters.pop_front_if(|waiter| waiter.sequence <= log.committed()) {
            // The writer's own server can then read the write back from its copy at once.
            if let Caller::Remote { server, .. } = waiter.caller
                && let Some(follower) = self.followers.iter_mut().find(|follower| follower.copy == server)
            {
                follower.announce(log, output);
            }
            output.effects.answer(waiter.caller, Answer::Written(Written { outcomes: waiter.outcomes }));
        }
    }
}
