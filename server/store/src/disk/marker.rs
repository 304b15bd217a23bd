//! A note outside a store's folder, so that logs which are gone, swapped or cut short are noticed.

use std::io;
use std::path::Path;

use super::{Disk, DiskError, DiskFile, checksum};
use crate::Location;

const FIELD_BYTES: usize = 17;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Marker {
    pub store_id: u64,
    /// This and the next are written after each fsync, with none of their own. So they may trail, and never lead.
    pub synced: Location,
    pub catalog_version: u64,
}

impl Marker {
    /// `None` if there is none, or if a crash cut its first writing short, which was before anything counted as synced.
    pub fn read(disk: &dyn Disk, path: &Path) -> Result<Option<Self>, DiskError> {
        let read = disk.open_to_read(path).and_then(|file| {
            let mut bytes = vec![0; file.size()?.min(4 * FIELD_BYTES as u64) as usize];
            file.read_at(&mut bytes, 0).map(|()| bytes)
        });
        match read {
            Ok(bytes) => Ok(Self::decode(&bytes)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(DiskError::io("read", path)(error)),
        }
    }

    pub fn write(self, file: &dyn DiskFile) -> io::Result<()> {
        file.write_at(self.encode().as_bytes(), 0)
    }

    fn encode(self) -> String {
        let fields = format!("{:016x} {:016x} {:016x} ", self.store_id, self.synced.0, self.catalog_version);
        format!("{fields}{:016x}\n", checksum(fields.as_bytes()))
    }

    /// A torn rewrite leaves the id, which it does not change.
    fn decode(bytes: &[u8]) -> Option<Self> {
        let field = |place: usize| {
            let digits = bytes.get(place * FIELD_BYTES..)?.get(..FIELD_BYTES - 1)?;
            u64::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
        };
        let bare = Self { store_id: field(0)?, ..Self::default() };
        let whole = || Some(Self { synced: Location(field(1)?), catalog_version: field(2)?, ..bare });
        Some(whole().filter(|whole| whole.encode().as_bytes() == bytes).unwrap_or(bare))
    }
}
