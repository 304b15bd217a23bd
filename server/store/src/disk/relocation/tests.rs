use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io};

use futures::future::BoxFuture;
use tempfile::TempDir;

use super::*;
use crate::disk::frame::{FORMAT, Header, file_name};
use crate::disk::{DiskFile, Lock, Space, SystemDisk};

const ID: u64 = 0xa1;
const LATER_ID: u64 = 0xb2;

type Logs = BTreeMap<String, Vec<u8>>;

/// Fails every call after the first few, which leaves the files as a crash there would.
struct Dying {
    calls_left: Arc<AtomicUsize>,
    free_bytes: u64,
}

struct DyingFile(Arc<dyn DiskFile>, Arc<AtomicUsize>);

fn spend(calls_left: &AtomicUsize) -> io::Result<()> {
    let spent = calls_left.fetch_update(Ordering::SeqCst, Ordering::SeqCst, |left| left.checked_sub(1));
    spent.map(drop).map_err(|_| io::Error::other("the process has died"))
}

impl Dying {
    fn after(calls: usize) -> Self {
        Self { calls_left: Arc::new(calls.into()), free_bytes: u64::MAX }
    }
}

/// Nothing is really synced, which would only slow the tests.
impl Disk for Dying {
    fn offload(&self, job: Box<dyn FnOnce() + Send>) -> BoxFuture<'static, ()> {
        SystemDisk.offload(job)
    }
    fn create_folder(&self, folder: &Path) -> io::Result<()> {
        spend(&self.calls_left).and_then(|()| SystemDisk.create_folder(folder))
    }
    fn list(&self, folder: &Path) -> io::Result<Vec<String>> {
        SystemDisk.list(folder)
    }
    fn sync_folder(&self, _: &Path) -> io::Result<()> {
        spend(&self.calls_left)
    }
    fn open(&self, file: &Path) -> io::Result<Arc<dyn DiskFile>> {
        spend(&self.calls_left)?;
        Ok(Arc::new(DyingFile(SystemDisk.open(file)?, self.calls_left.clone())))
    }
    fn open_to_read(&self, file: &Path) -> io::Result<Arc<dyn DiskFile>> {
        SystemDisk.open_to_read(file)
    }
    fn remove(&self, file: &Path) -> io::Result<()> {
        spend(&self.calls_left).and_then(|()| SystemDisk.remove(file))
    }
    fn lock(&self, folder: &Path) -> io::Result<Option<Lock>> {
        SystemDisk.lock(folder)
    }
    fn space(&self, _: &Path) -> io::Result<Space> {
        Ok(Space { bytes: u64::MAX, free_bytes: self.free_bytes })
    }
}

impl DiskFile for DyingFile {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.0.read_at(buffer, offset)
    }
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.0.write_at(&bytes[..bytes.len() / 2], offset)?;
        spend(&self.1).and_then(|()| self.0.write_at(bytes, offset))
    }
    fn truncate(&self, size: u64) -> io::Result<()> {
        self.0.truncate(size)
    }
    fn sync(&self) -> io::Result<()> {
        spend(&self.1)
    }
}

/// A server's directory, and its volumes.
struct Server(TempDir);

impl Server {
    /// With a store in its usual folder.
    fn new() -> (Self, Logs) {
        let server = Self(tempfile::tempdir().unwrap());
        let logs = server.write("usual", ID, 3);
        fs::create_dir(server.path("usual/overflow")).unwrap();
        for leftover in ["usual/reserve", "usual/overflow/0000000001.log"] {
            fs::write(server.path(leftover), "filler").unwrap();
        }
        (server, logs)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Leaves the logs and the marker as a run would. The newest log is still empty.
    fn write(&self, folder: &str, store_id: u64, first: u32) -> Logs {
        Folder::new(&Dying::after(usize::MAX), &self.path(folder)).remove_with_logs().unwrap();
        fs::create_dir_all(self.path(folder)).unwrap();
        for file in first..first + 3 {
            let mut bytes = Vec::new();
            if file < first + 2 {
                Header { format: FORMAT, owner: 7, store_id, file }.encode(&mut bytes);
                bytes.extend((0..1000).map(|offset| (offset * file) as u8));
            }
            fs::write(self.path(folder).join(file_name(file)), bytes).unwrap();
        }
        self.mark("archive", store_id);
        self.logs(folder)
    }

    fn mark(&self, store: &str, store_id: u64) {
        fs::create_dir_all(self.path("ids")).unwrap();
        let file = SystemDisk.open(&self.path("ids").join(store)).unwrap();
        Marker { store_id, ..Marker::default() }.write(&*file).unwrap();
    }

    fn logs(&self, folder: &str) -> Logs {
        let folder = self.path(folder);
        let names = Folder::new(&SystemDisk, &folder).logs().unwrap();
        names.into_iter().map(|name| (name.clone(), fs::read(folder.join(name)).unwrap())).collect()
    }

    fn start_on(&self, disk: &dyn Disk, own: Option<&str>) -> Result<Presence, DiskError> {
        let [usual, marker, record] = ["usual", "ids/archive", "moves/archive"].map(|name| self.path(name));
        settle(disk, &Homes { usual, own: own.map(|own| self.path(own)), marker, record })
    }

    fn start(&self, own: Option<&str>) -> Result<Presence, DiskError> {
        self.start_on(&Dying::after(usize::MAX), own)
    }

    #[track_caller]
    fn assert_moves_to(&self, own: &str, logs: &Logs) {
        assert_eq!(self.start(Some(own)).unwrap(), Presence::Here);
        assert_eq!(&self.logs(own), logs);
        assert!(!self.path("usual").exists());
    }

    #[track_caller]
    fn assert_refuses(&self, disk: &dyn Disk, reason: &str) {
        let before = ["usual", "own"].map(|folder| self.logs(folder));
        let error = self.start_on(disk, Some("own")).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
        assert_eq!(["usual", "own"].map(|folder| self.logs(folder)), before);
    }
}

/// Hands over each state that a crash can leave a move to `own` in.
fn after_each_crash(prepare: impl Fn() -> (Server, Logs), check: impl Fn(&Server, Logs)) {
    let mut stages = Vec::new();
    for calls in 0.. {
        let (server, logs) = prepare();
        let is_done = server.start_on(&Dying::after(calls), Some("own")).is_ok();
        stages.extend(Record::read(&SystemDisk, &server.path("moves/archive")).unwrap().map(|one| one.stage));
        check(&server, logs);
        if is_done {
            break;
        }
    }
    stages.dedup();
    assert!(stages.ends_with(&[Stage::Copying, Stage::Committed, Stage::Left]), "{stages:?}");
}

#[test]
fn a_move_that_is_interrupted_anywhere_is_finished_by_the_next_start() {
    after_each_crash(Server::new, |server, logs| {
        server.assert_moves_to("own", &logs);
        assert_eq!(SystemDisk.list(&server.path("own")).unwrap().len(), logs.len());
    });
}

#[test]
fn a_move_survives_starts_that_each_get_one_step_further() {
    let (server, logs) = Server::new();
    let crashes = (0..).take_while(|&calls| server.start_on(&Dying::after(calls), Some("own")).is_err());
    assert!(crashes.count() > 10);
    server.assert_moves_to("own", &logs);
}

#[test]
fn without_its_folder_an_interrupted_move_leaves_all_the_logs_or_none() {
    after_each_crash(Server::new, |server, mut logs| {
        if server.start(None).unwrap() == Presence::Here {
            assert_eq!(server.logs("usual"), logs);
            logs = server.write("usual", ID, 4);
        } else {
            assert_eq!(server.logs("usual"), Logs::new());
        }
        server.assert_moves_to("own", &logs);
    });
}

#[test]
fn copies_that_were_given_up_on_one_volume_are_never_taken_for_the_store() {
    after_each_crash(Server::new, |server, logs| {
        if server.start(Some("other")).unwrap() == Presence::Absent {
            assert_eq!(server.logs("other"), Logs::new());
            return server.assert_moves_to("own", &logs);
        }
        assert_eq!(server.start(Some("own")).unwrap(), Presence::Absent);
        server.assert_moves_to("other", &logs);
    });
}

#[test]
fn logs_that_return_after_the_store_was_begun_again_are_set_aside_whole() {
    let begun_again = || {
        let (server, logs) = Server::new();
        server.assert_moves_to("own", &logs);
        assert_eq!(server.start(None).unwrap(), Presence::Absent);
        let later = server.write("usual", LATER_ID, 1);
        (server, later)
    };
    let (_, earlier) = Server::new();
    after_each_crash(begun_again, |server, later| {
        server.assert_moves_to("own", &later);
        assert_eq!(server.logs("own/superseded-00000000000000a1"), earlier);
    });
}

#[test]
fn a_log_of_many_chunks_is_copied_whole() {
    let (server, _) = Server::new();
    let bytes: Vec<u8> = (0..(17 << 20) + 5).map(|offset: u32| (offset % 251) as u8).collect();
    fs::write(server.path("usual").join(file_name(5)), bytes).unwrap();
    let logs = server.logs("usual");
    server.start_on(&SystemDisk, Some("volume/store")).unwrap();
    assert!(server.logs("volume/store") == logs);
}

#[test]
fn a_volume_without_room_is_refused_and_the_store_stays_usable() {
    let (server, logs) = Server::new();
    let bytes = logs.values().map(|log| log.len() as u64).sum::<u64>();
    server.assert_refuses(&Dying { free_bytes: bytes - 1, ..Dying::after(usize::MAX) }, "has only 2071 free");
    assert_eq!(server.start(None).unwrap(), Presence::Here);
    server.assert_moves_to("own", &logs);
}

#[test]
fn a_folder_that_holds_other_data_is_refused() {
    for id in [ID, LATER_ID] {
        let (server, _) = Server::new();
        server.write("own", id, 1);
        server.mark("archive", ID);
        server.assert_refuses(&SystemDisk, "both hold logs");
    }
    let (server, _) = Server::new();
    let lock =
        fs::create_dir(server.path("own")).and_then(|()| SystemDisk.lock(&server.path("own"))).unwrap();
    server.assert_refuses(&SystemDisk, "another process is using");
    drop(lock);
    server.write("own", LATER_ID, 1);
    server.mark("archive", ID);
    server.mark("ledger", LATER_ID);
    server.assert_refuses(&SystemDisk, "holds another disk store, named ledger");
    fs::create_dir(server.path("own/incoming-00000000000000c3-1")).unwrap();
    server.assert_refuses(&SystemDisk, "is being moved there");
}

#[test]
fn a_store_that_begins_in_its_own_folder_is_absent_without_it() {
    let server = Server(tempfile::tempdir().unwrap());
    assert_eq!(server.start(None).unwrap(), Presence::Here);
    assert!(!server.path("moves").exists());
    assert_eq!(server.start(Some("own")).unwrap(), Presence::Here);
    let logs = server.write("own", ID, 1);
    assert_eq!(server.start(None).unwrap(), Presence::Absent);
    server.assert_moves_to("own", &logs);
}

#[test]
fn the_record_keeps_its_format_and_a_damaged_one_is_refused() {
    let (server, logs) = Server::new();
    server.assert_moves_to("own", &logs);
    server.start(None).unwrap();
    let text = fs::read_to_string(server.path("moves/archive")).unwrap();
    let fields = "0000000000000003 0000000000000001 00000000000000a1 00000000000000a1 ";
    assert_eq!(text, format!("{fields}{:016x}\n", crate::disk::checksum(fields.as_bytes())));
    for damaged in ["", &text[..40], &text.replacen('3', "2", 1)] {
        fs::write(server.path("moves/archive"), damaged).unwrap();
        server.assert_refuses(&SystemDisk, "it is damaged");
    }
}
