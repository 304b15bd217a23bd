use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, io};

use openraft::StorageError;
use openraft::testing::log::{StoreBuilder, Suite};
use redb::backends::InMemoryBackend;
use redb::{BackendError, StorageBackend};
use tokio::sync::watch;

use super::*;
use crate::consensus::NotLeader;
use crate::consensus::disk::{DRAFT_NAME, Disk, FILE_NAME, FORMAT, Key};
use crate::consensus::format::{Entry, Snapshot};
use crate::consensus::log::Log;
use crate::consensus::machine::Machine;
use crate::consensus::raft::{Location, Runtime, Types};

/// The conformance suite makes up its own nodes.
impl Default for Location {
    fn default() -> Self {
        Self(Address::new("127.0.0.1", 0))
    }
}

struct InMemory;

impl StoreBuilder<Types, Log, Machine<Counter>> for InMemory {
    async fn build(&self) -> Result<((), Log, Machine<Counter>), StorageError<Types>> {
        let disk = Disk::open(Storage::Backend(Box::new(InMemoryBackend::new()))).await.unwrap();
        Ok((
            (),
            Log(disk.clone()),
            Machine::open(disk, watch::Sender::default(), watch::Sender::default()).await.unwrap(),
        ))
    }
}

#[tokio::test(start_paused = true)]
async fn the_storage_passes_the_conformance_suite_of_openraft() {
    Runtime::scope(0, Box::pin(Suite::test_all(InMemory))).await.unwrap();
}

async fn start_alone(storage: Storage) -> Result<Consensus<Counter>, ConsensusError> {
    let me = Address::new("127.0.0.1", 0);
    let consensus = start(&me, std::slice::from_ref(&me), storage).await?;
    eventually("it leads", || consensus.is_leader().borrow().then_some(())).await;
    Ok(consensus)
}

#[tokio::test]
async fn a_directory_serves_one_locator_at_a_time() {
    let directory = TempDir::new().unwrap();
    let first = start_alone(in_directory(&directory)).await.unwrap();
    let error = start_alone(in_directory(&directory)).await.err();
    assert_eq!(error, Some(ConsensusError::DirectoryInUse(directory.path().to_owned())));
    first.shutdown().await;
    assert_eq!(start_alone(in_directory(&directory)).await.unwrap().cluster(), first.cluster());
}

#[tokio::test]
async fn a_crash_while_the_file_was_being_created_does_no_harm() {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join(DRAFT_NAME), [0; 4096]).unwrap();
    assert_eq!(start_alone(in_directory(&directory)).await.unwrap().propose(1).await, Ok(1));
}

#[tokio::test]
async fn a_newer_format_is_refused() {
    let directory = TempDir::new().unwrap();
    let disk = Disk::open(in_directory(&directory)).await.unwrap();
    disk.set(Key::FORMAT, FORMAT + 1).await.unwrap();
    disk.close().await.unwrap();
    let error = start_alone(in_directory(&directory)).await.err();
    assert_eq!(error, Some(ConsensusError::NewerFormat { found: FORMAT + 1, supported: FORMAT }));
}

#[tokio::test]
async fn a_damaged_file_is_refused() {
    let directory = TempDir::new().unwrap();
    let consensus = start_alone(in_directory(&directory)).await.unwrap();
    consensus.propose(123_456_789).await.unwrap();
    consensus.shutdown().await;

    let file = directory.path().join(FILE_NAME);
    let mut bytes = fs::read(&file).unwrap();
    for start in 0..bytes.len() {
        if bytes[start] == b'1' && bytes[start..].starts_with(b"123456789") {
            bytes[start] = b'2';
        }
    }
    fs::write(&file, bytes).unwrap();
    let error = start_alone(in_directory(&directory)).await.err();
    assert!(matches!(error, Some(ConsensusError::Damaged(_))), "{error:?}");
}

#[test]
fn what_format_one_stored_reads_back_unchanged() {
    let id = r#"{"term":1,"node":7,"index":2}"#;
    let members = r#"{"voters":[[7]],"nodes":{"7":{"host":"a","port":1}}}"#;
    for payload in [r#""Blank""#, r#"{"Command":{"x":[1]}}"#, &format!(r#"{{"Members":{members}}}"#)] {
        let json = format!(r#"{{"id":{id},"payload":{payload}}}"#);
        let entry: crate::consensus::raft::Entry =
            serde_json::from_str::<Entry>(&json).unwrap().try_into().unwrap();
        assert_eq!(serde_json::to_string(&Entry::from(entry)).unwrap(), json);
    }
    let json = format!(r#"{{"last":{id},"members_since":{id},"members":{members},"state":5}}"#);
    assert_eq!(serde_json::to_string(&serde_json::from_str::<Snapshot>(&json).unwrap()).unwrap(), json);
}

#[test]
fn a_stored_wish_reads_back_unchanged() {
    let (id, wish) = (r#"{"term":1,"node":7,"index":2}"#, r#"[{"host":"a","port":1}]"#);
    let json = format!(r#"{{"id":{id},"payload":{{"Wish":{wish}}}}}"#);
    let entry: crate::consensus::raft::Entry =
        serde_json::from_str::<Entry>(&json).unwrap().try_into().unwrap();
    assert_eq!(serde_json::to_string(&Entry::from(entry)).unwrap(), json);

    let members = r#"{"voters":[[7]],"nodes":{"7":{"host":"a","port":1}}}"#;
    let json = format!(r#"{{"last":{id},"members_since":{id},"members":{members},"state":5,"wish":{wish}}}"#);
    let snapshot: crate::consensus::raft::Snapshot =
        serde_json::from_str::<Snapshot>(&json).unwrap().try_into().unwrap();
    assert_eq!(serde_json::to_string(&Snapshot::from(snapshot)).unwrap(), json);
}

#[derive(Debug)]
struct Breakable {
    memory: InMemoryBackend,
    broken: Arc<AtomicBool>,
}

impl StorageBackend for Breakable {
    fn len(&self) -> Result<u64, BackendError> {
        self.memory.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.memory.read(offset, out)
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        self.memory.set_len(length)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        if self.broken.load(Ordering::Relaxed) {
            return Err(io::Error::other("the disk is on fire").into());
        }
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.memory.write(offset, data)
    }
}

#[tokio::test]
async fn a_failed_sync_is_fatal_and_acknowledges_nothing() {
    let broken = Arc::new(AtomicBool::new(false));
    let backend = Breakable { memory: InMemoryBackend::new(), broken: broken.clone() };
    let consensus = start_alone(Storage::Backend(Box::new(backend))).await.unwrap();
    assert_eq!(consensus.propose(1).await, Ok(1));
    broken.store(true, Ordering::Relaxed);
    assert_eq!(consensus.propose(1).await, Err(NotLeader));
    let error = timeout(PATIENCE, consensus.failed()).await.unwrap();
    assert!(error.to_string().contains("the disk is on fire"), "{error}");
    assert_eq!(
        (total(&consensus), *consensus.is_leader().borrow(), consensus.is_member()),
        (1, false, false)
    );
}
