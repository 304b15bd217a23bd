//! The primary's side of filling a joiner: the bucket's receipts, then its entries, a bounded chunk at a time.
//!
//! Chunks travel on the same ordered link as records, and each shows the committed state at the moment it was cut.
//! So the joiner applies both as they come, and the later always wins.

use druzy_peer::catalog::RegionId;
use druzy_peer::data::{AskToJoin, BeginCopy, Chunk};
use prost::Message;

use super::log::Log;
use super::receipts::Thread;
use crate::convert;

const CHUNK_BYTES: usize = 256 << 10;

pub struct Transfer {
    round: u64,
    /// Only entries changed after this sequence are sent.
    since: u64,
    next: Cursor,
}

#[derive(Clone, Copy)]
enum Cursor {
    Receipts(Option<Thread>),
    Entries { region: RegionId, position: u64 },
    End,
}

impl Transfer {
    pub fn begin(ask: AskToJoin, log: &Log) -> (Self, BeginCopy) {
        // After an erasure, no entry tells the joiner what to remove.
        let since =
            ask.complete_through.filter(|since| (log.last_erasure()..=log.committed()).contains(since));
        let begin = BeginCopy {
            round: ask.round,
            rebuild: since.is_none(),
            committed: log.committed(),
            last_erasure: log.last_erasure(),
            clock_millis: log.clock_millis(),
        };
        (Self { round: ask.round, since: since.unwrap_or(0), next: Cursor::Receipts(None) }, begin)
    }

    /// `None` once the last chunk has been cut.
    pub fn next_chunk(&mut self, log: &Log) -> Option<Chunk> {
        let mut chunk =
            Chunk { round: self.round, committed: log.committed(), ordered: log.last(), ..Chunk::default() };
        match self.next {
            Cursor::Receipts(from) => self.next = add_receipts(&mut chunk, from, log),
            Cursor::Entries { .. } => {}
            Cursor::End => return None,
        }
        if let Cursor::Entries { region, position } = self.next {
            self.next = self.add_entries(&mut chunk, region, position, log);
        }
        chunk.is_last = matches!(self.next, Cursor::End);
        Some(chunk)
    }

    fn add_entries(&self, chunk: &mut Chunk, region: RegionId, position: u64, log: &Log) -> Cursor {
        let scan = |entries: &druzy_store::Entries| {
            entries.scan(position, CHUNK_BYTES, |entry| entry.stamp().sequence > self.since)
        };
        let page = log.regions.get(&region).map(|entries| scan(entries)).unwrap_or_default();
        chunk.region = region.0;
        chunk.entries = page.entries.iter().map(|entry| convert::image(entry, true)).collect();
        match page.next {
            Some(position) => Cursor::Entries { region, position },
            None => start_of(log.regions.keys().find(|&&other| other > region)),
        }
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
