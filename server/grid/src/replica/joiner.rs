//! A copy that the primary is filling, for one epoch.

use druzy_peer::Moment;
use druzy_peer::catalog::{CopyId, RegionId};
use druzy_peer::data::{AskToJoin, Chunk, Step};
use druzy_store::Entry;
use druzy_store::disk::Completeness;

use super::Output;
use super::archive::Archive;
use super::log::Log;
use crate::convert;

pub struct Joiner {
    primary: CopyId,
    round: u64,
    copying: bool,
    /// The primary knows that it has every chunk, so writes wait for it.
    is_filled: bool,
    /// What it tells the primary once the disk has caught up.
    owed: Option<Step>,
}

impl Joiner {
    pub fn start(primary: CopyId, log: &Log, output: &mut Output<'_>) -> Self {
        let joiner = Self { primary, round: 0, copying: false, is_filled: false, owed: None };
        joiner.ask(log, output);
        joiner
    }

    fn ask(&self, log: &Log, output: &mut Output<'_>) {
        let is_emptied = |region: &&RegionId| {
            log.lacks_memory_regions && log.archive.as_ref().is_some_and(|archive| !archive.keeps(**region))
        };
        let emptied_regions = log.regions.keys().filter(is_emptied).map(|region| region.0).collect();
        let ask = AskToJoin { round: self.round, complete_through: log.complete_through(), emptied_regions };
        output.send(self.primary, Step::AskToJoin(ask));
    }

    pub fn receive(&mut self, log: &mut Log, from: CopyId, step: Step, now: Moment, output: &mut Output<'_>) {
        if from != self.primary {
            return;
        }
        match step {
            Step::Invite(round) if round > self.round => {
                *self = Self { primary: from, round, copying: false, is_filled: false, owed: None };
                self.ask(log, output);
            }
            Step::Invite(round) if round == self.round && !self.copying => self.ask(log, output),
            Step::BeginCopy(begin) if begin.round == self.round && !self.copying => {
                log.restart(&begin);
                self.copying = true;
            }
            // Writes do not wait for it yet, so nothing else bounds what a slow disk leaves in memory.
            Step::Append(_)
                if self.copying
                    && !self.is_filled
                    && log.archive.as_ref().is_some_and(Archive::is_swamped) =>
            {
                self.copying = false;
                self.owe(Step::Abandon(self.round), log, output);
            }
            Step::Append(append) if self.copying => {
                log.extend(append.record, now);
                log.commit(append.committed);
                output.send(from, Step::Acknowledge(log.durable()));
            }
            Step::Commit(committed) if self.copying => log.commit(committed),
            // A chunk that follows lost records is dropped; the primary starts a new round when it relinks.
            Step::Chunk(chunk)
                if self.copying && chunk.round == self.round && chunk.ordered == log.last() =>
            {
                store(&chunk, log, now);
                self.owe(Step::ChunkStored(self.round), log, output);
            }
            _ => {}
        }
    }

    fn owe(&mut self, step: Step, log: &mut Log, output: &mut Output<'_>) {
        self.owed = Some(step);
        // The copy may count as in sync after the last chunk, so that one must be durable.
        let is_whole = log.completeness() == Completeness::Whole;
        log.archive.iter_mut().for_each(|archive| archive.flush(is_whole));
        self.disk_advanced(log, false, output);
    }

    pub fn disk_advanced(&mut self, log: &Log, has_more_records: bool, output: &mut Output<'_>) {
        if has_more_records && self.copying {
            output.send(self.primary, Step::Acknowledge(log.durable()));
        }
        if let Some(step) = self.owed.take_if(|_| log.archive.as_ref().is_none_or(Archive::is_flushed)) {
            self.is_filled = log.completeness() == Completeness::Whole;
            output.send(self.primary, step);
        }
    }
}

fn store(chunk: &Chunk, log: &mut Log, now: Moment) {
    log.commit(chunk.committed);
    for receipt in &chunk.receipts {
        log.receipts.note(&receipt.event, &receipt.outcomes, now);
    }
    let (region, committed) = (RegionId(chunk.region), log.committed());
    if let Some(archive) = &mut log.archive {
        archive.append_receipts(chunk.receipts.iter().cloned());
    }
    if let Some(entries) = log.regions.get(&region) {
        let new: Vec<Entry> =
            chunk.entries.iter().flat_map(|image| convert::entry(image, entries.fields())).collect();
        let places = log.archive.as_mut().map(|archive| archive.append_entries(region, committed, &new));
        new.iter().zip(places.into_iter().flatten()).for_each(|(entry, place)| entry.set_location(place));
        new.into_iter().for_each(|entry| entries.put(entry));
        entries.miss_reads_before(chunk.reads_unknown_before);
    }
    if chunk.is_last {
        log.lacks_memory_regions = false;
        log.set_completeness(Completeness::Whole);
    }
}
