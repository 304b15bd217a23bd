use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use druzy_codec::{Key, ValueForm};
use proptest::prelude::*;
use tempfile::TempDir;
use tokio::task::JoinHandle;

use super::frame::{HEADER_BYTES, Header, file_name, kind, put_frame};
use super::reader::Reader;
use super::replay::Replay;
use super::*;
use crate::{Content, Fields, Location};

const OWNER: u64 = 7;
const REGION: u32 = 1;

/// By key. `None` is a tombstone.
type Held = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

fn place(root: &Path) -> Place {
    Place { folder: root.join("store"), marker: Some(root.join("marker")), owner: OWNER }
}

fn log(root: &Path, number: u32) -> PathBuf {
    place(root).folder.join(file_name(number))
}

fn system() -> Arc<dyn Disk> {
    Arc::new(SystemDisk)
}

fn reopen(root: &Path) -> Result<(Journal, Contents), DiskError> {
    recover(&system(), place(root), u64::MAX, [1, 2])
}

fn held(copy: &StoredCopy) -> Held {
    let entries = copy.regions.values().flat_map(|entries| entries.scan(0, usize::MAX, |_| true).entries);
    let value = |content: Content<'_>| match content {
        Content::Value(_, bytes) => Some(bytes.to_vec()),
        _ => None,
    };
    entries.map(|entry| (entry.key().to_vec(), value(entry.content()))).collect()
}

fn only_copy(contents: &Contents) -> Held {
    contents.copies.values().next().map(held).unwrap_or_default()
}

/// A running journal, and what its one copy should hold.
struct Open {
    journal: Arc<Journal>,
    writer: JoinHandle<DiskError>,
    copy: CopyNumber,
    sequence: u64,
    expected: Held,
}

impl Open {
    fn new(root: &Path, max_log_bytes: u64) -> Self {
        let (journal, contents) = reopen(root).unwrap();
        let journal = Arc::new(journal);
        journal.configure(Settings { max_log_bytes, ..Settings::default() });
        let (copy, sequence) = match contents.copies.first_key_value() {
            Some((&number, copy)) => (number, copy.progress.committed),
            None => (add_copy(&journal, 0), 0),
        };
        Self {
            writer: tokio::spawn(journal.clone().run()),
            journal,
            copy,
            sequence,
            expected: only_copy(&contents),
        }
    }

    fn commit(&mut self, key: u8, effect: Effect<'_>) {
        let key = Key::text(&key.to_string()).stored().to_vec();
        self.sequence += 1;
        let head = RecordHead { sequence: self.sequence, ..RecordHead::default() };
        let change = Change { region: REGION, key: &key, version: 1, effect, authorship: None };
        self.journal.append_record(
            self.copy,
            self.sequence,
            (head, None),
            [change].into_iter(),
            &mut Vec::new(),
        );
        match effect {
            Effect::Set(Content::Value(_, value)) => drop(self.expected.insert(key, Some(value.to_vec()))),
            Effect::Set(_) => drop(self.expected.insert(key, None)),
            Effect::Remove => drop(self.expected.remove(&key)),
            Effect::Clear => self.expected.clear(),
        }
    }

    async fn put(&mut self, key: u8) {
        self.commit(key, Effect::Set(Content::Value(ValueForm::Bytes, &[key; 20])));
        self.sync().await;
    }

    async fn sync(&self) {
        self.journal.reach(Need::synced(self.journal.data_end())).await;
    }

    /// Without closing. It waits until the lock is free again.
    async fn crash(self) -> Held {
        self.writer.abort();
        self.writer.await.unwrap_err();
        while Arc::strong_count(&self.journal) > 1 {
            tokio::task::yield_now().await;
        }
        self.expected
    }

    async fn close(self) -> Held {
        self.journal.close().await;
        self.crash().await
    }
}

fn add_copy(journal: &Journal, bucket: u32) -> CopyNumber {
    let regions = vec![RegionLabel { id: REGION, path: "r".into(), overflows: false, fields: Fields::NONE }];
    let (copy, completeness) = (journal.new_copy(), Completeness::Whole);
    journal.append_label(copy, Label { bucket, buckets: 1000, completeness, regions, ..Label::default() });
    copy
}

async fn closed_store(puts: u8, max_log_bytes: u64) -> (TempDir, Held) {
    let root = tempfile::tempdir().unwrap();
    let mut open = Open::new(root.path(), max_log_bytes);
    for key in 0..puts {
        open.put(key).await;
    }
    let expected = open.close().await;
    (root, expected)
}

fn block_on<T>(test: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(test)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn what_was_synced_is_there_after_any_number_of_crashes(
        steps in prop::collection::vec((0..20u8, 0..8u8, prop::collection::vec(any::<u8>(), 0..300)), 0..60),
    ) {
        let root = tempfile::tempdir().unwrap();
        block_on(async {
            let mut open = Open::new(root.path(), 1000);
            for (action, key, value) in steps.into_iter().chain([(0, 0, Vec::new())]) {
                match action {
                    0 => {
                        open.sync().await;
                        let expected = open.crash().await;
                        assert_eq!(inspect(&SystemDisk, &place(root.path()).folder).unwrap().damage, []);
                        open = Open::new(root.path(), 1000);
                        assert_eq!(open.expected, expected);
                    }
                    1 => open.commit(key, Effect::Clear),
                    2 => open.commit(key, Effect::Remove),
                    3..6 => open.commit(key, Effect::Set(Content::Tombstone)),
                    _ => open.commit(key, Effect::Set(Content::Value(ValueForm::Object, &value))),
                }
            }
            open.crash().await;
        });
    }
}

proptest! {
    #[test]
    fn no_frame_with_a_right_checksum_causes_a_panic_or_passes_unread(
        bodies in prop::collection::vec((kind::LABEL..=kind::RECEIPTS, prop::collection::vec(0..6u8, 0..40)), 1..8),
    ) {
        let (root, mut bytes) = (tempfile::tempdir().unwrap(), Vec::new());
        Header { format: FORMAT, owner: OWNER, store_id: 1, file: 1 }.encode(&mut bytes);
        for (kind, rest) in bodies.into_iter().chain([(200, Vec::new())]) {
            let at = Location::new(1, bytes.len() as u32);
            put_frame(&mut bytes, at, |out| out.extend([kind].into_iter().chain(rest)));
        }
        fs::write(root.path().join(file_name(1)), &bytes).unwrap();
        let last = inspect(&SystemDisk, root.path()).unwrap().damage.pop().unwrap();
        prop_assert_eq!((last.at.offset() as usize, &*last.reason), (bytes.len() - 9, "a frame cannot be understood"));
    }
}

#[tokio::test]
async fn a_log_that_is_torn_at_any_byte_keeps_every_whole_record_and_goes_on() {
    let root = tempfile::tempdir().unwrap();
    let mut open = Open::new(root.path(), 1 << 20);
    let mut ends = Vec::new();
    for key in 0..2 {
        open.put(key).await;
        ends.push(open.journal.data_end().offset() as usize);
    }
    open.crash().await;
    let whole = fs::read(log(root.path(), 1)).unwrap();
    for length in ends[0]..whole.len() {
        fs::write(log(root.path(), 1), &whole[..length]).unwrap();
        fs::remove_file(root.path().join("marker")).unwrap();
        let mut open = Open::new(root.path(), 1 << 20);
        assert_eq!(open.expected.len(), ends.iter().filter(|&&end| end <= length).count(), "{length}");
        open.put(9).await;
        let expected = open.crash().await;
        let (_, contents) = reopen(root.path()).unwrap();
        assert_eq!((only_copy(&contents), contents.damage), (expected, Vec::new()), "{length}");
    }
}

#[tokio::test]
async fn no_flipped_bit_changes_the_contents_in_silence() {
    let (root, expected) = closed_store(6, 150).await;
    let logs = inspect(&SystemDisk, &place(root.path()).folder).unwrap().logs;
    let mut harmless = 0;
    assert!(logs.len() >= 3);
    for &number in logs.keys() {
        let (path, whole) = (log(root.path(), number), fs::read(log(root.path(), number)).unwrap());
        for offset in 0..whole.len() {
            let mut bytes = whole.clone();
            bytes[offset] ^= 1 << (offset % 8);
            fs::write(&path, bytes).unwrap();
            let found = inspect(&SystemDisk, &place(root.path()).folder).unwrap();
            let copy = found.copies.values().next().unwrap();
            let is_whole = copy.progress.committed == 6 && held(copy).keys().eq(expected.keys());
            assert!(is_whole || copy.label.is_damaged, "{number}+{offset}");
            match found.damage.first() {
                Some(Damage { file, at, .. }) => {
                    assert_eq!(*file, path);
                    assert!(offset.checked_sub(at.offset() as usize).is_some_and(|within| within < 80));
                }
                None => harmless += usize::from(found.torn_tail.unwrap().0.file == path),
            }
        }
        fs::write(&path, whole).unwrap();
    }
    // Only the closing frame and its mark, which hold no data, can pass for a torn tail.
    assert_eq!(harmless, 9 + 18);
}

#[tokio::test]
async fn damage_spoils_only_the_copies_that_lost_a_frame_and_stays_known() {
    let root = tempfile::tempdir().unwrap();
    let mut open = Open::new(root.path(), 1 << 20);
    add_copy(&open.journal, 1);
    open.put(1).await;
    let offset = open.journal.data_end().offset() as usize - 1;
    open.close().await;
    let mut bytes = fs::read(log(root.path(), 1)).unwrap();
    bytes[offset] ^= 1;
    fs::write(log(root.path(), 1), bytes).unwrap();
    for _ in 0..2 {
        Open::new(root.path(), 1 << 20).close().await;
        let (_, contents) = reopen(root.path()).unwrap();
        assert_eq!(Vec::from_iter(contents.copies.values().map(|copy| copy.label.is_damaged)), [true, false]);
    }
}

#[tokio::test]
async fn any_log_that_is_gone_or_cut_short_is_reported() {
    let (root, _) = closed_store(6, 150).await;
    let folder = place(root.path()).folder;
    let logs = inspect(&SystemDisk, &folder).unwrap().logs;
    for (&number, &size) in &logs {
        let (path, whole) = (log(root.path(), number), fs::read(log(root.path(), number)).unwrap());
        fs::remove_file(&path).unwrap();
        let damage = inspect(&SystemDisk, &folder).unwrap().damage;
        assert_eq!(damage[0].to_string(), format!("{} at offset 0: the log is missing", path.display()));
        if logs.contains_key(&(number + 1)) {
            fs::write(&path, &whole[..size as usize - 18]).unwrap();
            assert_eq!(inspect(&SystemDisk, &folder).unwrap().damage[0].reason, "the log has been cut short");
        }
        fs::write(&path, whole).unwrap();
    }
    fs::remove_dir_all(folder).unwrap();
    assert_eq!(reopen(root.path()).unwrap().1.damage[0].reason, "the store's logs are gone");
}

#[tokio::test]
async fn a_newest_log_that_has_lost_synced_writes_is_damage_and_not_a_torn_tail() {
    for kept_percent in [0, 50, 99] {
        let (root, _) = closed_store(6, 150).await;
        let (number, size) =
            inspect(&SystemDisk, &place(root.path()).folder).unwrap().logs.pop_last().unwrap();
        let newest = fs::OpenOptions::new().write(true).open(log(root.path(), number)).unwrap();
        newest.set_len(size * kept_percent / 100).unwrap();
        let (_, contents) = reopen(root.path()).unwrap();
        assert_eq!(contents.damage[0].reason, "the logs end before the last write that was synced");
        assert!(contents.copies.values().all(|copy| copy.label.is_damaged));
    }
}

/// A log whose second block cannot be read.
struct BadSector(fs::File);

impl DiskFile for BadSector {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let is_bad = offset < 8192 && offset + buffer.len() as u64 > 4096;
        if is_bad { Err(rustix::io::Errno::IO.into()) } else { self.0.read_at(buffer, offset) }
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.0.write_at(bytes, offset)
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.0.truncate(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.0.sync()
    }
}

#[tokio::test]
async fn a_block_that_cannot_be_read_is_damage_and_the_rest_is_read() {
    // In the shorter log, the block is the last.
    for (puts, least_kept) in [(80, 50), (200, 130)] {
        let (root, _) = closed_store(puts, 1 << 20).await;
        let (file, mut replay) = (
            BadSector(fs::File::options().read(true).write(true).open(log(root.path(), 1)).unwrap()),
            Replay::new(1, u64::MAX),
        );
        let ending = Reader::new(&file, 1).unwrap().read(true, &mut replay).unwrap();
        assert_eq!((ending.sound_bytes, &*replay.damage[0].1), (ending.size, "the disk cannot read it"));
        assert!((least_kept..puts.into()).contains(&held(replay.copies.values().next().unwrap()).len()));
        super::recovery::repair(&file, &ending).unwrap();
    }
}

#[tokio::test]
async fn a_store_is_refused_while_in_use_or_if_it_is_another_servers_or_newer() {
    let (root, _) = closed_store(1, 1 << 20).await;
    let in_use = reopen(root.path()).unwrap();
    assert!(matches!(reopen(root.path()), Err(DiskError::Locked(_))));
    assert!(matches!(inspect(&SystemDisk, &place(root.path()).folder), Err(DiskError::Locked(_))));
    drop(in_use);

    let stranger = Place { owner: OWNER + 1, ..place(root.path()) };
    assert!(matches!(recover(&system(), stranger, 0, [1, 2]), Err(DiskError::Foreign(_))));

    let mut bytes = Vec::new();
    Header { format: FORMAT + 1, owner: OWNER, store_id: 2, file: 1 }.encode(&mut bytes);
    bytes.extend(&fs::read(log(root.path(), 1)).unwrap()[HEADER_BYTES..]);
    fs::write(log(root.path(), 1), &bytes).unwrap();
    assert!(matches!(reopen(root.path()), Err(DiskError::Newer { .. })));
    assert_eq!(fs::read(log(root.path(), 1)).unwrap(), bytes);
}

#[tokio::test]
async fn writes_that_wait_together_share_one_fsync() {
    let root = tempfile::tempdir().unwrap();
    let mut open = Open::new(root.path(), 1 << 20);
    (0..100).for_each(|key| open.commit(key, Effect::Set(Content::Invalid)));
    open.sync().await;
    assert_eq!(open.journal.status().syncs, 1);
}

#[tokio::test]
async fn nothing_counts_as_synced_after_an_fsync_has_failed() {
    let root = tempfile::tempdir().unwrap();
    let mut open = Open::new(root.path(), 1 << 20);
    open.put(1).await;
    // It takes writes, and refuses every fsync.
    std::os::unix::fs::symlink("/dev/null", log(root.path(), 2)).unwrap();
    open.journal.seal(1);
    open.commit(2, Effect::Set(Content::Invalid));
    let end = open.journal.data_end();
    open.journal.hasten(end);
    let failure = open.writer.await.unwrap().to_string();
    assert!(failure.starts_with(&format!("cannot sync {}", log(root.path(), 2).display())), "{failure}");
    assert!(!open.journal.has(Need::synced(end)));
}

#[tokio::test]
async fn a_change_keeps_its_own_time_and_site() {
    let root = TempDir::new().unwrap();
    let open = Open::new(root.path(), 1 << 20);
    let head = RecordHead { sequence: 1, unix_millis: 5, site_id: 1, ..RecordHead::default() };
    let effect = Effect::Set(Content::Value(ValueForm::Bytes, b"value"));
    let changes = [(b"local", None), (b"other", Some((1 << 42, 200)))];
    let changes =
        changes.map(|(key, authorship)| Change { region: REGION, key, version: 1, effect, authorship });
    open.journal.append_record(open.copy, 1, (head, None), changes.into_iter(), &mut Vec::new());
    open.close().await;
    let contents = reopen(root.path()).unwrap().1;
    let entries = &contents.copies.values().next().unwrap().regions[&REGION];
    let stamps = [b"local", b"other"].map(|key| entries.get(key).unwrap().stamp());
    assert_eq!(stamps.map(|stamp| (stamp.unix_millis, stamp.site_id)), [(5, 1), (1 << 42, 200)]);
}

#[tokio::test]
async fn a_replay_with_no_memory_keeps_a_ledger_and_drops_what_it_excludes() {
    use prost::Message;

    use crate::backlog::{Bounds, LEDGER_KEY, Slot};

    let root = TempDir::new().unwrap();
    let open = Open::new(root.path(), 1 << 20);
    let region = |(id, path): (u32, &str)| RegionLabel {
        id,
        path: path.into(),
        overflows: false,
        fields: Fields::NONE,
    };
    let regions = [(1, "r/#q"), (2, "r/#q#ledger")].map(region).into();
    open.journal.append_label(open.copy, Label { buckets: 1, regions, ..Label::default() });
    let slots =
        [Slot::Page(0), Slot::Event(64), Slot::Page(64), Slot::Event(127), Slot::Event(128)].map(Slot::key);
    let ledger = Bounds { floor: 65, packed: 128 }.encode_to_vec();
    let effect = Effect::Set(Content::Value(ValueForm::Bytes, &ledger));
    let keys = slots.iter().map(|key| (1, &key[..])).chain([(2, &[0xF3][..])]);
    let changes = keys.map(|(region, key)| Change { region, key, version: 1, effect, authorship: None });
    let head = RecordHead { sequence: 1, ..RecordHead::default() };
    open.journal.append_record(open.copy, 1, (head, None), changes, &mut Vec::new());
    open.close().await;
    let contents = inspect(&SystemDisk, &place(root.path()).folder).unwrap();
    let tables = &contents.copies.values().next().unwrap().regions;
    assert_eq!(slots.map(|key| tables[&1].get(&key).is_some()), [false, false, true, false, true]);
    assert_eq!(tables[&2].get(&LEDGER_KEY).unwrap().content(), Content::Value(ValueForm::Bytes, &ledger));
}
