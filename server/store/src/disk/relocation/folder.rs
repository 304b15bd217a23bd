//! The steps of a move. Each is durable when it returns, and can be made again after a crash.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::disk::frame::file_number;
use crate::disk::reader::Reader;
use crate::disk::{Disk, DiskError, DiskFile};

const CHUNK_BYTES: u64 = 1 << 20;
/// Dirty pages count against a container's memory.
const MAX_UNSYNCED_BYTES: u64 = 16 * CHUNK_BYTES;

/// A folder of logs, which need not exist.
#[derive(Clone, Copy)]
pub struct Folder<'a> {
    disk: &'a dyn Disk,
    pub path: &'a Path,
}

impl<'a> Folder<'a> {
    pub fn new(disk: &'a dyn Disk, path: &'a Path) -> Self {
        Self { disk, path }
    }

    pub fn names(self) -> Result<Vec<String>, DiskError> {
        self.disk.list(self.path).map_err(DiskError::io("list", self.path))
    }

    /// Oldest first.
    pub fn logs(self) -> Result<Vec<String>, DiskError> {
        let mut names = self.names()?;
        names.retain(|name| file_number(name).is_some());
        names.sort_unstable();
        Ok(names)
    }

    pub fn log_bytes(self) -> Result<u64, DiskError> {
        self.logs()?.iter().map(|name| self.read(name, |file| file.size())).sum()
    }

    /// From the first log that has a sound header.
    pub fn store_id(self) -> Result<Option<u64>, DiskError> {
        self.logs()?.iter().find_map(|name| self.store_id_of(name).transpose()).transpose()
    }

    pub fn create(self) -> Result<(), DiskError> {
        let new = self.path.ancestors().take_while(|folder| !folder.exists()).count();
        self.disk.create_folder(self.path).map_err(DiskError::io("create", self.path))?;
        // An earlier run may have made it, and stopped before the sync.
        let mut parents = self.path.ancestors().skip(1).take(new.max(1));
        parents.try_for_each(|parent| Folder::new(self.disk, parent).sync())
    }

    pub fn sync(self) -> Result<(), DiskError> {
        self.disk.sync_folder(self.path).map_err(DiskError::io("sync", self.path))
    }

    pub fn copy_logs_to(self, other: Folder<'_>) -> Result<(), DiskError> {
        other.create()?;
        for name in self.logs()? {
            let (from, to) = (self.path.join(&name), other.path.join(&name));
            let original = self.disk.open_to_read(&from).map_err(DiskError::io("read", from))?;
            let copied = self.disk.open(&to).and_then(|file| copy(&*original, &*file));
            copied.map_err(DiskError::io("copy a log to", to))?;
        }
        other.sync()
    }

    /// Within one volume. Logs without a header go first, so that what a crash leaves still tells its store.
    pub fn hand_logs_to(self, other: Folder<'_>) -> Result<(), DiskError> {
        other.create()?;
        let identified = self.logs()?.into_iter().map(|name| Ok((self.store_id_of(&name)?, name)));
        let mut logs = identified.collect::<Result<Vec<_>, DiskError>>()?;
        logs.sort_unstable();
        for (_, name) in logs {
            let (from, to) = (self.path.join(&name), other.path.join(&name));
            let renamed =
                if to.exists() { Err(ErrorKind::AlreadyExists.into()) } else { fs::rename(from, &to) };
            renamed.map_err(DiskError::io("move a log to", to))?;
            other.sync()?;
            self.sync()?;
        }
        Ok(())
    }

    pub fn remove_file(self, name: &str) -> Result<(), DiskError> {
        let path = self.path.join(name);
        match self.disk.remove(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed.map_err(DiskError::io("remove", path)),
        }
    }

    /// The folder itself stays if it is a mount point, or holds something else.
    pub fn remove_with_logs(self) -> Result<(), DiskError> {
        if self.path.is_dir() {
            self.logs()?.iter().try_for_each(|name| self.remove_file(name))?;
            self.sync()?;
            drop(fs::remove_dir(self.path));
        }
        Ok(())
    }

    fn store_id_of(self, log: &str) -> Result<Option<u64>, DiskError> {
        let header =
            self.read(log, |file| Reader::new(file, file_number(log).unwrap_or_default())?.header())?;
        Ok(header.map(|header| header.store_id))
    }

    fn read<T>(self, name: &str, read: impl FnOnce(&dyn DiskFile) -> io::Result<T>) -> Result<T, DiskError> {
        let path = self.path.join(name);
        self.disk.open_to_read(&path).and_then(|file| read(&*file)).map_err(DiskError::io("read", path))
    }
}

fn copy(from: &dyn DiskFile, to: &dyn DiskFile) -> io::Result<()> {
    let (size, mut chunk) = (from.size()?, Vec::new());
    for offset in (0..size).step_by(CHUNK_BYTES as usize) {
        chunk.resize(CHUNK_BYTES.min(size - offset) as usize, 0);
        from.read_at(&mut chunk, offset)?;
        to.write_at(&chunk, offset)?;
        if (offset + CHUNK_BYTES).is_multiple_of(MAX_UNSYNCED_BYTES) {
            to.sync()?;
        }
    }
    to.sync()?;
    match (from.size()?, to.size()?) {
        (original, copied) if original == copied => Ok(()),
        (original, copied) => Err(io::Error::other(format!("the copy has {copied} bytes, not {original}"))),
    }
}
