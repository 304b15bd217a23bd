//! The primary's side of filling a joiner: the bucket's receipts, then its entries, a bounded chunk at a time.
//!
//! Chunks travel on the same ordered link as records, and each shows the committed state at the moment it was cut.
//! So the joiner applies both as they come, and the later always wins. A chunk with values on disk is cut once
//! they have been read, without the entries that have changed meanwhile, which the joiner has from their records.

use druzy_peer::catalog::RegionId;
use druzy_peer::data::{AskToJoin, BeginCopy, Chunk};
use druzy_store::Entry;
use druzy_store::disk::Progress;
use prost::Message;

use super::log::Log;
use super::receipts::Thread;
use crate::convert;

const CHUNK_BYTES: usize = 256 << 10;

pub struct Transfer {
    round: u64,
    /// Only entries changed after this sequence are sent.
    since: u64,
    /// These are sent whole all the same.
    emptied_regions: Vec<u32>,
    next: Cursor,
}

pub enum Next {
    Send(Chunk),
    /// Some of these need their values. [`Transfer::chunk_of_loaded`] then cuts the chunk.
    Load(RegionId, Vec<Entry>),
    Done,
}

#[derive(Clone, Copy)]
enum Cursor {
    Receipts(Option<Thread>),
    Entries { region: RegionId, position: u64 },
    End,
}

impl Transfer {
    pub fn begin(ask: AskToJoin, log: &Log) -> (Self, BeginCopy) {
        let Progress { committed, epoch, last_erasure, clock_millis } = log.progress();
        let AskToJoin { round, complete_through, emptied_regions } = ask;
        // After an erasure, no entry tells the joiner what to remove.
        let since = complete_through.filter(|since| (last_erasure..=committed).contains(since));
        let rebuild = since.is_none();
        let begin =
            BeginCopy { round, rebuild, committed, committed_epoch: epoch, last_erasure, clock_millis };
        (Self { round, since: since.unwrap_or(0), emptied_regions, next: Cursor::Receipts(None) }, begin)
    }

    pub fn next(&mut self, log: &Log) -> Next {
        match self.next {
            Cursor::Receipts(from) => {
                let mut chunk = self.chunk(log);
                self.next = add_receipts(&mut chunk, from, log);
                if chunk.receipts.is_empty() && !matches!(self.next, Cursor::End) {
                    return self.next(log);
                }
                Next::Send(Chunk { is_last: matches!(self.next, Cursor::End), ..chunk })
            }
            Cursor::Entries { region, position } => {
                let since = if self.emptied_regions.contains(&region.0) { 0 } else { self.since };
                let is_new = |entry: &Entry| entry.stamp().sequence > since;
                let page =
                    log.regions.get(&region).map(|entries| entries.scan(position, CHUNK_BYTES, is_new));
                let page = page.unwrap_or_default();
                self.next = match page.next {
                    Some(position) => Cursor::Entries { region, position },
                    None => start_of(log.regions.keys().find(|&&other| other > region)),
                };
                if page.entries.iter().any(Entry::is_withheld) {
                    return Next::Load(region, page.entries);
                }
                Next::Send(self.chunk_of(log, region, page.entries.iter()))
            }
            Cursor::End => Next::Done,
        }
    }

    pub fn chunk_of_loaded(&self, log: &Log, region: RegionId, entries: &[Entry]) -> Chunk {
        let is_current = |loaded: &&Entry| {
            log.held(region, loaded).inspect(|held| _ = loaded.advance_read_at(held.read_at())).is_some()
        };
        self.chunk_of(log, region, entries.iter().filter(is_current))
    }

    fn chunk_of<'a>(&self, log: &Log, region: RegionId, entries: impl Iterator<Item = &'a Entry>) -> Chunk {
        let entries = entries.map(|entry| convert::image(entry, true)).collect();
        let reads_unknown_before = log.regions.get(&region).map_or(0, |all| all.reads_unknown_before());
        let is_last = matches!(self.next, Cursor::End);
        Chunk { region: region.0, entries, is_last, reads_unknown_before, ..self.chunk(log) }
    }

    fn chunk(&self, log: &Log) -> Chunk {
        Chunk { round: self.round, committed: log.committed(), ordered: log.last(), ..Chunk::default() }
    }
}

fn add_receipts(chunk: &mut Chunk, from: Option<Thread>, log: &Log) -> Cursor {
    let mut bytes = 0;
    for (thread, receipt) in log.receipts.starting_at(from) {
        if bytes >= CHUNK_BYTES {
            return Cursor::Receipts(Some(thread));
        }
        bytes += receipt.encoded_len();
        chunk.receipts.push(receipt);
    }
    start_of(log.regions.keys().next())
}

fn start_of(region: Option<&RegionId>) -> Cursor {
    region.map_or(Cursor::End, |&region| Cursor::Entries { region, position: 0 })
}
