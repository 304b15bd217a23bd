//! The one redb file of a locator. Every write is synced before it returns.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::Arc;

use parking_lot::RwLock;
use redb::{
    BackendError, Builder, Database, DatabaseError, ReadTransaction, ReadableDatabase, ReadableTable,
    StorageBackend, StorageError, TableDefinition, WriteTransaction,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::format::Entry;
use super::{ConsensusError, Storage};

pub const FILE_NAME: &str = "catalog.redb";
pub const DRAFT_NAME: &str = "catalog.redb.new";
const LOCK_NAME: &str = "catalog.lock";
pub const FORMAT: u32 = 1;
const CACHE_BYTES: usize = 8 << 20;

/// Entries by index.
pub const LOG: TableDefinition<u64, &[u8]> = TableDefinition::new("log");
/// One value for each [`Key`].
const VALUES: TableDefinition<&str, &[u8]> = TableDefinition::new("values");

/// An error of redb or of JSON.
pub type Fault = Box<dyn std::error::Error + Send + Sync>;

#[derive(Clone, Copy)]
pub struct Key(&'static str);

impl Key {
    pub const FORMAT: Key = Key("format");
    pub const NODE: Key = Key("node");
    pub const CHARTER: Key = Key("charter");
    pub const VOTE: Key = Key("vote");
    pub const COMMITTED: Key = Key("committed");
    pub const PURGED: Key = Key("purged");
    pub const SNAPSHOT: Key = Key("snapshot");

    pub fn get<T: DeserializeOwned>(self, transaction: &ReadTransaction) -> Result<Option<T>, Fault> {
        self.get_from(&transaction.open_table(VALUES)?)
    }

    pub fn get_for_update<T: DeserializeOwned>(
        self,
        transaction: &WriteTransaction,
    ) -> Result<Option<T>, Fault> {
        self.get_from(&transaction.open_table(VALUES)?)
    }

    fn get_from<T: DeserializeOwned>(
        self,
        table: &impl ReadableTable<&'static str, &'static [u8]>,
    ) -> Result<Option<T>, Fault> {
        Ok(table.get(self.0)?.map(|json| serde_json::from_slice(json.value())).transpose()?)
    }

    pub fn set(self, transaction: &WriteTransaction, value: &impl Serialize) -> Result<(), Fault> {
        transaction.open_table(VALUES)?.insert(self.0, serde_json::to_vec(value)?.as_slice())?;
        Ok(())
    }
}

pub fn append(transaction: &WriteTransaction, entries: &[Entry]) -> Result<(), Fault> {
    let mut log = transaction.open_table(LOG)?;
    for entry in entries {
        log.insert(entry.id.index, serde_json::to_vec(entry)?.as_slice())?;
    }
    Ok(())
}

#[derive(Clone)]
pub struct Disk {
    /// `None` once closed, which must not wait for every clone to be dropped.
    database: Arc<RwLock<Option<Database>>>,
    blocks: bool,
}

impl Disk {
    pub async fn open(storage: Storage) -> Result<Self, ConsensusError> {
        let blocks = matches!(storage, Storage::Directory(_));
        let database =
            run(blocks, move || open_database(storage)).await.map_err(ConsensusError::storage)??;
        let disk = Self { database: Arc::new(RwLock::new(Some(database))), blocks };
        match disk.write(mark_format).await.map_err(ConsensusError::storage)? {
            found if found > FORMAT => Err(ConsensusError::NewerFormat { found, supported: FORMAT }),
            _ => Ok(disk),
        }
    }

    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&ReadTransaction) -> Result<T, Fault> + Send + 'static,
    ) -> io::Result<T> {
        self.with_database(|database| work(&database.begin_read()?)).await
    }

    pub async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&WriteTransaction) -> Result<T, Fault> + Send + 'static,
    ) -> io::Result<T> {
        self.with_database(|database| {
            let transaction = database.begin_write()?;
            let result = work(&transaction)?;
            transaction.commit()?;
            Ok(result)
        })
        .await
    }

    pub async fn get<T: DeserializeOwned + Send + 'static>(&self, key: Key) -> io::Result<Option<T>> {
        self.read(move |transaction| key.get(transaction)).await
    }

    pub async fn set(&self, key: Key, value: impl Serialize + Send + 'static) -> io::Result<()> {
        self.write(move |transaction| key.set(transaction, &value)).await
    }

    /// Waits for the work in progress, and releases the file.
    pub async fn close(&self) -> io::Result<()> {
        let database = self.database.clone();
        let close = move || database.write().take().map_or(Ok(()), Database::close);
        run(self.blocks, close).await?.map_err(io::Error::other)
    }

    async fn with_database<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Database) -> Result<T, Fault> + Send + 'static,
    ) -> io::Result<T> {
        let database = self.database.clone();
        let work = move || work(database.read().as_ref().ok_or("the storage is closed")?);
        run(self.blocks, work).await?.map_err(io::Error::other)
    }
}

async fn run<T: Send + 'static>(blocks: bool, work: impl FnOnce() -> T + Send + 'static) -> io::Result<T> {
    if blocks { Ok(tokio::task::spawn_blocking(work).await?) } else { Ok(work()) }
}

/// Returns the file's format, having given ours to a new file.
fn mark_format(transaction: &WriteTransaction) -> Result<u32, Fault> {
    if let Some(found) = Key::FORMAT.get_for_update(transaction)? {
        return Ok(found);
    }
    Key::FORMAT.set(transaction, &FORMAT)?;
    transaction.open_table(LOG)?;
    Ok(FORMAT)
}

fn open_database(storage: Storage) -> Result<Database, ConsensusError> {
    let mut builder = Builder::new();
    builder.set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true);
    match storage {
        Storage::Directory(directory) => open_directory(&builder, &directory),
        Storage::Backend(backend) => {
            builder.create_with_backend(BoxedBackend(backend)).map_err(|error| explain(error, "the disk"))
        }
    }
}

fn open_directory(builder: &Builder, directory: &Path) -> Result<Database, ConsensusError> {
    create_if_missing(builder, directory)
        .map_err(|error| ConsensusError::Storage(format!("{}: {error}", directory.display())))?;
    let file = directory.join(FILE_NAME);
    builder.open(&file).map_err(|error| match error {
        DatabaseError::DatabaseAlreadyOpen | DatabaseError::LockProtocolMismatch => {
            ConsensusError::DirectoryInUse(directory.to_owned())
        }
        error => explain(error, &file.display().to_string()),
    })
}

/// redb refuses a file whose creation a crash cut short, so the file gets its name only when it is whole.
fn create_if_missing(builder: &Builder, directory: &Path) -> Result<(), Fault> {
    if !directory.try_exists()? {
        fs::create_dir_all(directory)?;
        File::open(directory.join(".."))?.sync_all()?;
    }
    let (file, draft) = (directory.join(FILE_NAME), directory.join(DRAFT_NAME));
    if !file.try_exists()? {
        // Another process may be doing the same.
        let lock = File::create(directory.join(LOCK_NAME))?;
        lock.lock()?;
        if !file.try_exists()? {
            File::create(&draft)?;
            builder.create(&draft)?.close()?;
            fs::rename(&draft, &file)?;
        }
    }
    // A new name survives a power loss only once the directory that holds it is synced.
    Ok(File::open(directory)?.sync_all()?)
}

fn explain(error: DatabaseError, place: &str) -> ConsensusError {
    let reason = format!("{place}: {error}");
    match error {
        DatabaseError::Storage(StorageError::Corrupted(_)) => ConsensusError::Damaged(reason),
        _ => ConsensusError::Storage(reason),
    }
}

/// redb takes its backend by value.
#[derive(Debug)]
struct BoxedBackend(Box<dyn StorageBackend>);

impl StorageBackend for BoxedBackend {
    fn len(&self) -> Result<u64, BackendError> {
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.0.read(offset, out)
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        self.0.set_len(length)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        self.0.sync_data()
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.0.write(offset, data)
    }

    fn close(&self) -> Result<(), BackendError> {
        self.0.close()
    }
}
