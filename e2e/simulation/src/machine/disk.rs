//! A locator's disk. It outlives a process, and a loss of power tears the write that was not yet synced.

use std::ops::Range;
use std::sync::Arc;
use std::{fmt, io};

use parking_lot::{Mutex, MutexGuard};
use redb::{BackendError, StorageBackend};

use super::gate::Gate;
use crate::dice::Dice;

#[derive(Clone, Default)]
pub struct Disk(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    bytes: Vec<u8>,
    /// What each write since the last sync replaced, oldest first.
    unsynced: Vec<(usize, Vec<u8>)>,
    /// Handles of any other generation are dead, so a crashed process cannot close its file cleanly.
    generation: u64,
    /// The process that stands still at its next sync, which never happens.
    failing: Option<Gate>,
}

impl Disk {
    pub(super) fn open(&self) -> Box<dyn StorageBackend> {
        Box::new(Handle { disk: self.clone(), generation: self.0.lock().generation })
    }

    pub(super) fn fail_at_next_sync(&self, process: Gate) {
        self.0.lock().failing = Some(process);
    }

    pub fn detach(&self) {
        let mut state = self.0.lock();
        state.generation += 1;
        state.failing = None;
    }

    /// Undoes some of the unsynced writes, and tells how many.
    pub fn lose_power(&self, dice: &mut Dice) -> usize {
        let State { bytes, unsynced, .. } = &mut *self.0.lock();
        unsynced.retain(|_| dice.percent(50));
        let lost = unsynced.len();
        for (offset, old) in unsynced.drain(..).rev() {
            if let Some(place) = bytes.get_mut(offset..offset + old.len()) {
                place.copy_from_slice(&old);
            }
        }
        lost
    }

    pub fn wipe(&self) {
        let mut state = self.0.lock();
        *state = State { generation: state.generation + 1, ..State::default() };
    }
}

struct Handle {
    disk: Disk,
    generation: u64,
}

impl Handle {
    fn state(&self) -> io::Result<MutexGuard<'_, State>> {
        Some(self.disk.0.lock()).filter(|state| state.generation == self.generation).ok_or_else(died)
    }
}

fn died() -> io::Error {
    io::Error::other("the process has died")
}

impl State {
    fn span(&self, offset: u64, length: usize) -> io::Result<Range<usize>> {
        let span = offset as usize..offset as usize + length;
        Some(span)
            .filter(|span| span.end <= self.bytes.len())
            .ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }
}

impl StorageBackend for Handle {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.state()?.bytes.len() as u64)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let state = self.state()?;
        out.copy_from_slice(&state.bytes[state.span(offset, out.len())?]);
        Ok(())
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        self.state()?.bytes.resize(length as usize, 0);
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        let mut state = self.state()?;
        if let Some(process) = state.failing.take() {
            process.close_after(0);
            state.generation += 1;
            return Err(died().into());
        }
        state.unsynced.clear();
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        let mut state = self.state()?;
        let span = state.span(offset, data.len())?;
        let old = state.bytes[span.clone()].to_vec();
        state.unsynced.push((span.start, old));
        state.bytes[span].copy_from_slice(data);
        Ok(())
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a simulated disk")
    }
}
