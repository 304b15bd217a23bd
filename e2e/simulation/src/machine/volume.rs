//! A server's file system. It outlives a process, and keeps through a loss of power only what was synced, and some
//! of the rest.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use druzy_grid::{Disk, DiskFile, Space};
use druzy_peer::catalog::MemberId;
use futures::future::BoxFuture;
use parking_lot::{Mutex, MutexGuard};
use tokio::time::sleep;

use super::gate::Gate;
use crate::dice::Dice;
use crate::trace::Trace;

const VOLUME_BYTES: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    Sync,
}

#[derive(Clone)]
pub struct Volume(Arc<Mutex<State>>);

struct State {
    dice: Dice,
    trace: Trace,
    names: BTreeMap<PathBuf, Node>,
    /// As of the last sync of each name's folder.
    durable_names: BTreeMap<PathBuf, Node>,
    /// While another program has taken the rest.
    room: Option<u64>,
    longest_delay_millis: u64,
    failing: Option<Access>,
    /// The process that stands still after so many more writes and syncs.
    dying: Option<(usize, Gate)>,
    /// Handles of any other generation are dead.
    generation: u64,
    /// Stands for the record in the server's directory.
    member: MemberId,
}

#[derive(Clone)]
enum Node {
    Folder,
    File(Arc<Mutex<File>>),
}

#[derive(Default)]
struct File {
    cached: Vec<u8>,
    durable: Vec<u8>,
    dirty: Vec<Range<usize>>,
}

impl File {
    fn persist(&mut self, span: Range<usize>) {
        let span = span.start..span.end.min(self.cached.len()).min(self.durable.len());
        if !span.is_empty() {
            self.durable[span.clone()].copy_from_slice(&self.cached[span]);
        }
    }

    /// The size and each block reach the disk or not, in no order.
    fn lose_power(&mut self, dice: &mut Dice, trace: &Trace) {
        let sizes = [self.durable.len(), self.cached.len()];
        let partway = dice.between(sizes[0].min(sizes[1])..=sizes[0].max(sizes[1]));
        self.durable.resize(dice.one_of([sizes[0], partway, sizes[1], sizes[1]]), 0);
        let (block, kept_percent) = (dice.one_of([16, 512, 4096]), dice.one_of([0, 50, 90, 100]));
        for span in std::mem::take(&mut self.dirty) {
            for start in span.clone().step_by(block).filter(|_| dice.percent(kept_percent)) {
                self.persist(start..span.end.min(start + block));
            }
        }
        let is_changed = self.durable != self.cached;
        trace.count("files that lost unsynced data", is_changed.into());
        trace.count("torn writes", (is_changed && self.durable.len() > sizes[0]).into());
        self.cached.clone_from(&self.durable);
    }
}

impl Volume {
    pub fn new(trace: Trace, mut dice: Dice) -> Self {
        let (names, durable_names, room, failing, dying, generation) = Default::default();
        let longest_delay_millis = dice.one_of([1, 5, 30]);
        let state = State {
            member: MemberId(dice.number()),
            dice,
            trace,
            names,
            durable_names,
            room,
            longest_delay_millis,
            failing,
            dying,
            generation,
        };
        Self(Arc::new(Mutex::new(state)))
    }

    pub(super) fn mount(&self) -> Arc<dyn Disk> {
        Arc::new(Mount { volume: self.clone(), generation: self.0.lock().generation })
    }

    pub(super) fn member(&self) -> MemberId {
        self.0.lock().member
    }

    pub fn is_used(&self) -> bool {
        !self.0.lock().names.is_empty()
    }

    /// The process stands still in the middle of one of its next writes, or before a sync.
    pub fn die_soon(&self, process: Gate) {
        let mut state = self.0.lock();
        state.dying = Some((state.dice.between(0..=5), process));
    }

    pub fn fail_next(&self, access: Access) {
        self.0.lock().failing = Some(access);
    }

    /// With `Some`, the files can grow by only so many bytes.
    pub fn leave_free(&self, bytes: Option<u64>) {
        let mut state = self.0.lock();
        state.room = bytes.map(|bytes| state.used() + bytes);
    }

    pub fn mend(&self) {
        let mut state = self.0.lock();
        (state.room, state.failing) = (None, None);
    }

    pub fn detach(&self) {
        let mut state = self.0.lock();
        (state.generation, state.dying) = (state.generation + 1, None);
    }

    pub fn lose_power(&self) {
        let State { dice, trace, names, durable_names, .. } = &mut *self.0.lock();
        let mut kept = durable_names.clone();
        kept.retain(|path, _| names.contains_key(path) || dice.percent(50));
        kept.extend(names.clone().into_iter().filter(|_| dice.percent(50)));
        let has_folders =
            |path: &Path| path.ancestors().all(|one| one.parent().is_none() || kept.contains_key(one));
        *names = kept.clone().into_iter().filter(|(path, _)| has_folders(path)).collect();
        for node in names.values() {
            if let Node::File(file) = node {
                file.lock().lose_power(dice, trace);
            }
        }
        durable_names.clone_from(names);
    }

    /// Flips a bit in some log, or removes one. Says which.
    pub fn rot(&self) -> Option<String> {
        let State { dice, names, durable_names, .. } = &mut *self.0.lock();
        let logs = names.iter().filter_map(|(path, node)| match node {
            Node::File(file) if path.extension().is_some_and(|ending| ending == "log") => Some((path, file)),
            _ => None,
        });
        let (path, file) = dice.pick(logs.filter(|(_, file)| !file.lock().cached.is_empty()))?;
        let (path, file) = (path.clone(), file.clone());
        if dice.percent(15) {
            names.remove(&path);
            durable_names.remove(&path);
            return Some(format!("{} is gone", path.display()));
        }
        let File { cached, durable, .. } = &mut *file.lock();
        let (offset, bit) = (dice.between(0..=cached.len() - 1), 1 << dice.between(0..=7));
        cached.get_mut(offset).into_iter().chain(durable.get_mut(offset)).for_each(|byte| *byte ^= bit);
        Some(format!("{} at {offset}", path.display()))
    }

    pub fn wipe(&self) {
        let mut state = self.0.lock();
        (state.names, state.durable_names) = Default::default();
        state.member = MemberId(state.dice.number());
    }
}

impl State {
    fn used(&self) -> u64 {
        let size = |node: &Node| match node {
            Node::Folder => 0,
            Node::File(file) => file.lock().cached.len() as u64,
        };
        self.names.values().map(size).sum()
    }

    fn free(&self) -> u64 {
        self.room.unwrap_or(VOLUME_BYTES).saturating_sub(self.used())
    }

    /// Whether this access fails, by a fault of the disk or by the death of the process.
    fn interrupts(&mut self, access: Access) -> bool {
        if self.failing.take_if(|failing| *failing == access).is_some() {
            let total = match access {
                Access::Read => "reads that failed",
                Access::Write => "writes that failed",
                Access::Sync => "fsyncs that failed",
            };
            self.trace.count(total, 1);
            return true;
        }
        match &mut self.dying {
            Some((0, process)) if access != Access::Read => {
                process.close_after(0);
                self.generation += 1;
                return true;
            }
            Some((left, _)) if access != Access::Read => *left -= 1,
            _ => {}
        }
        false
    }
}

fn broken() -> io::Error {
    io::Error::other("a simulated I/O error")
}

#[derive(Clone)]
struct Mount {
    volume: Volume,
    generation: u64,
}

impl Mount {
    fn state(&self) -> io::Result<MutexGuard<'_, State>> {
        Some(self.volume.0.lock()).filter(|state| state.generation == self.generation).ok_or_else(broken)
    }
}

impl Disk for Mount {
    /// The last wait always yields, so a process that died within the job never sees its result.
    fn offload(&self, job: Box<dyn FnOnce() + Send>) -> BoxFuture<'static, ()> {
        let State { dice, longest_delay_millis: longest, .. } = &mut *self.volume.0.lock();
        let (before, after) = (dice.millis(0..=*longest), dice.millis(1..=*longest));
        Box::pin(async move {
            sleep(before).await;
            job();
            sleep(after).await;
        })
    }

    fn create_folder(&self, folder: &Path) -> io::Result<()> {
        let folders = folder.ancestors().filter(|one| one.parent().is_some());
        self.state()?.names.extend(folders.map(|one| (one.to_owned(), Node::Folder)));
        Ok(())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<String>> {
        let state = self.state()?;
        let within = state.names.keys().filter(|path| path.parent() == Some(folder));
        Ok(within.filter_map(|path| Some(path.file_name()?.to_str()?.to_owned())).collect())
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        let state = &mut *self.state()?;
        if state.interrupts(Access::Sync) {
            return Err(broken());
        }
        state.durable_names.retain(|path, _| path.parent() != Some(folder));
        let within = state.names.iter().filter(|(path, _)| path.parent() == Some(folder));
        state.durable_names.extend(within.map(|(path, node)| (path.clone(), node.clone())));
        Ok(())
    }

    fn open(&self, file: &Path) -> io::Result<Arc<dyn DiskFile>> {
        self.state()?.names.entry(file.into()).or_insert_with(|| Node::File(Arc::default()));
        self.open_to_read(file)
    }

    fn open_to_read(&self, file: &Path) -> io::Result<Arc<dyn DiskFile>> {
        match self.state()?.names.get(file) {
            Some(Node::File(file)) => Ok(Arc::new(Handle { mount: self.clone(), file: file.clone() })),
            _ => Err(ErrorKind::NotFound.into()),
        }
    }

    fn remove(&self, file: &Path) -> io::Result<()> {
        self.state()?.names.remove(file).map(drop).ok_or_else(|| ErrorKind::NotFound.into())
    }

    /// Two runs of one server never overlap.
    fn lock(&self, _: &Path) -> io::Result<Option<Box<dyn Send + Sync>>> {
        Ok(Some(Box::new(())))
    }

    fn space(&self, _: &Path) -> io::Result<Space> {
        Ok(Space { bytes: VOLUME_BYTES, free_bytes: self.state()?.free() })
    }
}

struct Handle {
    mount: Mount,
    file: Arc<Mutex<File>>,
}

impl DiskFile for Handle {
    fn size(&self) -> io::Result<u64> {
        self.mount.state().map(|_| self.file.lock().cached.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        if self.mount.state()?.interrupts(Access::Read) {
            return Err(broken());
        }
        let (file, start) = (self.file.lock(), offset as usize);
        buffer.copy_from_slice(file.cached.get(start..start + buffer.len()).ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let (mut state, start) = (self.mount.state()?, offset as usize);
        let free = state.free() as usize;
        let file = &mut *self.file.lock();
        let fitting = bytes.len().min((file.cached.len() + free).saturating_sub(start));
        let (length, result) = if state.interrupts(Access::Write) {
            (state.dice.between(0..=fitting), Err(broken()))
        } else if fitting < bytes.len() {
            state.trace.count("writes that found no room", 1);
            (fitting, Err(ErrorKind::StorageFull.into()))
        } else {
            (fitting, Ok(()))
        };
        file.cached.resize(file.cached.len().max(start + length), 0);
        file.cached[start..start + length].copy_from_slice(&bytes[..length]);
        file.dirty.push(start..start + length);
        result
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.mount.state().map(|_| self.file.lock().cached.resize(size as usize, 0))
    }

    /// As on Linux, a failure leaves the pages clean: reads still show them, and no later sync writes them.
    fn sync(&self) -> io::Result<()> {
        let (mut state, file) = (self.mount.state()?, &mut *self.file.lock());
        if state.interrupts(Access::Sync) {
            if state.generation == self.mount.generation {
                file.dirty.clear();
            }
            return Err(broken());
        }
        file.durable.resize(file.cached.len(), 0);
        std::mem::take(&mut file.dirty).into_iter().for_each(|span| file.persist(span));
        Ok(())
    }
}
