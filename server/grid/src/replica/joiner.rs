//! A copy that the primary is filling, for one epoch.

use druzy_peer::Moment;
use druzy_peer::catalog::{CopyId, RegionId};
use druzy_peer::data::{AskToJoin, Chunk, Step};

use super::Output;
use super::log::Log;
use crate::convert;

/// How much of the bucket's history a copy's entries show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Completeness {
    /// Exactly what the log has committed.
    Whole,
    /// Everything through this sequence, and perhaps some later changes.
    Through(u64),
    Unknown,
}

impl Completeness {
    fn through(self, log: &Log) -> Option<u64> {
        match self {
            Self::Whole => Some(log.committed()),
            Self::Through(sequence) => Some(sequence),
            Self::Unknown => None,
        }
    }
}

pub struct Joiner {
    primary: CopyId,
    round: u64,
    copying: bool,
}

impl Joiner {
    pub fn start(primary: CopyId, completeness: Completeness, log: &Log, output: &mut Output<'_>) -> Self {
        let joiner = Self { primary, round: 0, copying: false };
        joiner.ask(completeness, log, output);
        joiner
    }

    fn ask(&self, completeness: Completeness, log: &Log, output: &mut Output<'_>) {
        let ask = AskToJoin { round: self.round, complete_through: completeness.through(log) };
        output.send(self.primary, Step::AskToJoin(ask));
    }

    pub fn receive(
        &mut self,
        log: &mut Log,
        completeness: &mut Completeness,
        from: CopyId,
        step: Step,
        now: Moment,
        output: &mut Output<'_>,
    ) {
        if from != self.primary {
            return;
        }
        match step {
            Step::Invite(round) if round > self.round || (round == self.round && !self.copying) => {
                (self.round, self.copying) = (round, false);
                self.ask(*completeness, log, output);
            }
            Step::BeginCopy(begin) if begin.round == self.round && !self.copying => {
                let kept = completeness.through(log).filter(|_| !begin.rebuild);
                *completeness = kept.map_or(Completeness::Unknown, Completeness::Through);
                log.restart(&begin);
                self.copying = true;
            }
            Step::Append(append) if self.copying => {
                log.extend(append.record, now);
                log.commit(append.committed);
                output.send(from, Step::Acknowledge(log.last()));
            }
            Step::Commit(committed) if self.copying => log.commit(committed),
            // A chunk that follows lost records is dropped; the primary starts a new round when it relinks.
            Step::Chunk(chunk)
                if self.copying && chunk.round == self.round && chunk.ordered == log.last() =>
            {
                store(&chunk, log, now);
                if chunk.is_last {
                    *completeness = Completeness::Whole;
                }
                output.send(from, Step::ChunkStored(self.round));
            }
            _ => {}
        }
    }
}

fn store(chunk: &Chunk, log: &mut Log, now: Moment) {
    log.commit(chunk.committed);
    for receipt in &chunk.receipts {
        log.receipts.note(&receipt.event, &receipt.outcomes, now);
    }
    if let Some(entries) = log.regions.get(&RegionId(chunk.region)) {
        chunk.entries.iter().flat_map(convert::entry).for_each(|entry| entries.put(entry));
    }
}
