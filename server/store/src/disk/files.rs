//! The file system, as far as disk stores use it, so that a simulator can supply its own.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use futures::future::BoxFuture;

/// Held for as long as it exists.
pub type Lock = Box<dyn Send + Sync>;

/// Every call but [`Disk::offload`] may block, and is made only within one of its jobs.
pub trait Disk: Send + Sync + 'static {
    /// Runs `job` where blocking holds up no request.
    fn offload(&self, job: Box<dyn FnOnce() + Send>) -> BoxFuture<'static, ()>;
    /// With its parents. It is no error if it exists.
    fn create_folder(&self, folder: &Path) -> io::Result<()>;
    /// The names of a folder's files and folders, in any order. Empty if there is no such folder.
    fn list(&self, folder: &Path) -> io::Result<Vec<String>>;
    /// Makes the creation and removal of the folder's files and folders durable.
    fn sync_folder(&self, folder: &Path) -> io::Result<()>;
    /// Opens a file for reading and writing, and creates it if there is none.
    fn open(&self, file: &Path) -> io::Result<Arc<dyn DiskFile>>;
    fn open_to_read(&self, file: &Path) -> io::Result<Arc<dyn DiskFile>>;
    /// Whoever has the file open can still read it.
    fn remove(&self, file: &Path) -> io::Result<()>;
    /// `None` if another process holds the folder's lock.
    fn lock(&self, folder: &Path) -> io::Result<Option<Lock>>;
    fn space(&self, folder: &Path) -> io::Result<Space>;
}

pub trait DiskFile: Send + Sync {
    fn size(&self) -> io::Result<u64>;
    /// Fills `buffer`, or fails.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
    /// Writes all of `bytes`, or fails after writing some. A full disk is [`io::ErrorKind::StorageFull`].
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
    fn truncate(&self, size: u64) -> io::Result<()>;
    /// After a failure, the writes that it covered may be gone, though reads still show them.
    fn sync(&self) -> io::Result<()>;
}

/// The size of a volume, and what of it this process may still use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Space {
    pub bytes: u64,
    pub free_bytes: u64,
}

/// The real file system.
pub struct SystemDisk;

impl Disk for SystemDisk {
    fn offload(&self, job: Box<dyn FnOnce() + Send>) -> BoxFuture<'static, ()> {
        Box::pin(async { drop(tokio::task::spawn_blocking(job).await) })
    }

    fn create_folder(&self, folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<String>> {
        match fs::read_dir(folder) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                Ok(Vec::new())
            }
            listing => listing?.map(|item| Ok(item?.file_name().to_string_lossy().into_owned())).collect(),
        }
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        File::open(folder)?.sync_all()
    }

    fn open(&self, file: &Path) -> io::Result<Arc<dyn DiskFile>> {
        Ok(Arc::new(OpenOptions::new().read(true).write(true).create(true).truncate(false).open(file)?))
    }

    fn open_to_read(&self, file: &Path) -> io::Result<Arc<dyn DiskFile>> {
        Ok(Arc::new(File::open(file)?))
    }

    fn remove(&self, file: &Path) -> io::Result<()> {
        fs::remove_file(file)
    }

    /// The folder itself is locked, which needs no room on the disk and no right to write.
    fn lock(&self, folder: &Path) -> io::Result<Option<Lock>> {
        let folder = File::open(folder)?;
        match folder.try_lock() {
            Ok(()) => Ok(Some(Box::new(folder))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    /// As `df` counts: blocks that are reserved for root are left out.
    fn space(&self, folder: &Path) -> io::Result<Space> {
        let volume = rustix::fs::statvfs(folder)?;
        let blocks = volume.f_blocks.saturating_sub(volume.f_bfree).saturating_add(volume.f_bavail);
        let [bytes, free_bytes] =
            [blocks, volume.f_bavail].map(|count| count.saturating_mul(volume.f_frsize));
        Ok(Space { bytes, free_bytes })
    }
}

impl DiskFile for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.read_exact_at(buffer, offset)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.set_len(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }
}
