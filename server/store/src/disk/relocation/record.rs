//! What a server's directory remembers of a store that has had a folder of its own.

use std::collections::BTreeSet;
use std::path::Path;
use std::{fs, io};

use super::folder::Folder;
use crate::disk::{Disk, DiskError, checksum};

const MAX_BYTES: u64 = 1 << 20;
/// No store's name starts with a dot.
const DRAFT: &str = ".draft";

/// How far the latest move has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    /// The staging folder counts for nothing.
    Copying = 1,
    /// The staging folder is the store, and the old logs count for nothing.
    Committed = 2,
    /// The old logs are gone, or there were none. Any that are in their place now are newer.
    #[default]
    Left = 3,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    pub stage: Stage,
    /// Counts the moves that were begun.
    pub attempt: u64,
    pub moving_id: u64,
    /// The ids of the logs that a start has had to do without.
    pub absent_ids: BTreeSet<u64>,
}

impl Record {
    pub fn read(disk: &dyn Disk, path: &Path) -> Result<Option<Self>, DiskError> {
        let read = disk.open_to_read(path).and_then(|file| {
            let mut bytes = vec![0; file.size()?.min(MAX_BYTES) as usize];
            file.read_at(&mut bytes, 0)?;
            Self::decode(&bytes).ok_or_else(|| io::Error::other("it is damaged, or a newer release wrote it"))
        });
        match read {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(DiskError::io("read", path)),
        }
    }

    /// After a crash, the file is this record or the one before.
    pub fn write(&self, disk: &dyn Disk, path: &Path) -> Result<(), DiskError> {
        let (draft, folder) = (path.with_file_name(DRAFT), Folder::new(disk, path.parent().unwrap_or(path)));
        folder.create()?;
        let written = disk.open(&draft).and_then(|file| {
            file.truncate(0)?;
            file.write_at(self.encode().as_bytes(), 0)?;
            file.sync()?;
            fs::rename(&draft, path)
        });
        written.map_err(DiskError::io("write", path))?;
        folder.sync()
    }

    fn encode(&self) -> String {
        let numbers = [self.stage as u64, self.attempt, self.moving_id];
        let fields: String =
            numbers.iter().chain(&self.absent_ids).map(|one| format!("{one:016x} ")).collect();
        format!("{fields}{:016x}\n", checksum(fields.as_bytes()))
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let words = std::str::from_utf8(bytes).ok()?.split_whitespace();
        let numbers: Vec<u64> =
            words.map(|word| u64::from_str_radix(word, 16).ok()).collect::<Option<_>>()?;
        let &[stage, attempt, moving_id, ref absent_ids @ .., _checksum] = &numbers[..] else { return None };
        let stage =
            [Stage::Copying, Stage::Committed, Stage::Left].into_iter().find(|&one| one as u64 == stage)?;
        let record = Self { stage, attempt, moving_id, absent_ids: absent_ids.iter().copied().collect() };
        (record.encode().as_bytes() == bytes).then_some(record)
    }
}
