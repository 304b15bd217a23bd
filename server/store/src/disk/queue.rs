//! Frames on their way to disk. Each gets its place here, before it is written.

use std::collections::{BTreeMap, VecDeque};

use super::frame::{FORMAT, Header, Mark, kind, put_frame, put_number};
use super::label::{CopyNumber, Label};
use crate::Location;

/// Labels are repeated this often, so that a replay can tell which idle copies a later damage has spared.
const BYTES_BETWEEN_LABELS: u64 = 16 << 20;

/// Bytes for one log.
pub struct Piece {
    pub at: Location,
    pub bytes: Vec<u8>,
    pub ends_file: bool,
}

pub struct Known {
    /// Counts the copy's frames, so that a replay notices a missing one.
    pub next_frame: u32,
    pub label: Label,
}

pub struct Queue {
    owner: u64,
    store_id: u64,
    pieces: VecDeque<Piece>,
    pub end: Location,
    /// The end of the last frame that is not a mark.
    pub data_end: Location,
    pub sync_wanted: Location,
    /// How far the last mark said that the logs were synced.
    pub marked: Location,
    pub synced: Location,
    pub first_file: u32,
    /// The size of each log before the current one.
    pub sealed: BTreeMap<u32, u64>,
    pub copies: BTreeMap<CopyNumber, Known>,
    pub last_copy: u32,
    pub roll_bytes: u64,
    pub catalog_version: u64,
    /// Queued or being written.
    pub backlog: u64,
    /// Where the current log's labels end, and the last repeated ones.
    preamble_end: u32,
    labels_end: u32,
}

impl Queue {
    /// A queue that goes on at `end`, up to which everything is synced.
    pub fn new(owner: u64, store_id: u64, end: Location) -> Self {
        Self {
            owner,
            store_id,
            pieces: VecDeque::new(),
            end,
            data_end: end,
            sync_wanted: end,
            marked: end,
            synced: end,
            first_file: end.file(),
            sealed: BTreeMap::new(),
            copies: BTreeMap::new(),
            last_copy: 0,
            roll_bytes: u64::MAX,
            catalog_version: 0,
            backlog: 0,
            preamble_end: 0,
            labels_end: end.offset(),
        }
    }

    pub fn has_frames(&self) -> bool {
        !self.pieces.is_empty()
    }

    pub fn bytes(&self) -> u64 {
        self.sealed.values().sum::<u64>() + u64::from(self.end.offset())
    }

    /// Appends a frame of a copy. `body` is told the place of the buffer's first byte.
    pub fn append(&mut self, kind: u8, copy: CopyNumber, body: impl FnOnce(&mut Vec<u8>, Location)) {
        self.make_room();
        self.put_for(kind, copy, body);
    }

    /// Records a copy's label, which may be its first.
    pub fn append_label(&mut self, copy: CopyNumber, label: Label) {
        self.make_room();
        let next_frame = self.copies.get(&copy).map_or(0, |known| known.next_frame);
        self.copies.insert(copy, Known { next_frame, label: label.clone() });
        self.put_for(kind::LABEL, copy, |out, _| label.encode(out));
    }

    pub fn append_reported(&mut self, damage: impl Iterator<Item = Location>) {
        self.make_room();
        self.put(|out, _| {
            out.push(kind::REPORTED);
            damage.for_each(|at| put_number(out, at.0));
        });
        self.data_end = self.end;
    }

    pub fn repeat_labels(&mut self) {
        if self.end.offset() == 0 {
            let header =
                Header { format: FORMAT, owner: self.owner, store_id: self.store_id, file: self.end.file() };
            let mut bytes = Vec::new();
            header.encode(&mut bytes);
            let at = self.end;
            self.advance(bytes.len());
            self.pieces.push_back(Piece { at, bytes, ends_file: false });
            self.data_end = self.end;
        }
        let labels: Vec<_> = self.copies.iter().map(|(&copy, known)| (copy, known.label.clone())).collect();
        for (copy, label) in labels {
            self.put_for(kind::LABEL, copy, |out, _| label.encode(out));
        }
        self.labels_end = self.end.offset();
    }

    /// Ends the current log, and starts the next.
    pub fn roll(&mut self) {
        if self.end.offset() > 0 {
            self.put_mark(true);
            self.sealed.insert(self.end.file(), self.end.offset().into());
            self.end = Location::new(self.end.file().saturating_add(1), 0);
        }
        self.repeat_labels();
        self.preamble_end = self.end.offset();
    }

    /// Everything that is queued, ended by a mark.
    pub fn take(&mut self) -> VecDeque<Piece> {
        self.put_mark(false);
        std::mem::take(&mut self.pieces)
    }

    fn make_room(&mut self) {
        let offset = self.end.offset();
        if offset == 0 || u64::from(offset - self.preamble_end) >= self.roll_bytes {
            self.roll();
        } else if u64::from(offset - self.labels_end) >= BYTES_BETWEEN_LABELS {
            self.repeat_labels();
        }
    }

    fn put_mark(&mut self, ends_file: bool) {
        let synced = if self.synced.file() == self.end.file() { self.synced.offset() } else { 0 };
        let mark = Mark { synced, first_file: self.first_file, ends_file };
        self.put(|out, _| mark.encode(out));
        self.marked = self.synced;
        self.pieces.back_mut().into_iter().for_each(|piece| piece.ends_file = ends_file);
    }

    fn put_for(&mut self, kind: u8, copy: CopyNumber, body: impl FnOnce(&mut Vec<u8>, Location)) {
        let count = |known: &mut Known| {
            known.next_frame = known.next_frame.wrapping_add(1);
            known.next_frame.wrapping_sub(1)
        };
        let frame_number = self.copies.get_mut(&copy).map_or(0, count);
        self.put(|out, start| {
            out.push(kind);
            put_number(out, copy.0);
            out.extend(frame_number.to_le_bytes());
            body(out, start);
        });
        self.data_end = self.end;
    }

    fn put(&mut self, body: impl FnOnce(&mut Vec<u8>, Location)) {
        let at = self.end;
        if self.pieces.is_empty() {
            self.pieces.push_back(Piece { at, bytes: Vec::with_capacity(4096), ends_file: false });
        }
        let Some(Piece { at: start, bytes, .. }) = self.pieces.back_mut() else { return };
        let length = put_frame(bytes, at, |out| body(out, *start));
        self.advance(length);
    }

    fn advance(&mut self, bytes: usize) {
        self.end = self.end.after(bytes);
        self.backlog += bytes as u64;
    }
}
