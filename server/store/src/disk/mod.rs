//! Disk stores: append-only logs that many bucket copies share.

mod files;

pub use files::{Disk, DiskFile, Lock, Space, SystemDisk};

/// CRC-32C.
pub(crate) fn checksum(bytes: &[u8]) -> u32 {
    crc_fast::crc32_iscsi(bytes)
}
