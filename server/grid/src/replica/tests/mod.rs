//! Scenarios for a bucket's copies, with the test deciding which messages arrive.

mod queues;

use std::collections::{BTreeSet, VecDeque};

use druzy_codec::{Key, Value, ValueForm};
use druzy_peer::data::{self, ChangeKind, Outcome, Presence};
use druzy_store::{Content, Entry};

use super::*;
use crate::api::{Action, Condition, EventId, Origin, Write};
use crate::convert;
use crate::definitions::Definitions;

const REGION: RegionId = RegionId(1);
const A: CopyId = CopyId(1);
const B: CopyId = CopyId(2);
const C: CopyId = CopyId(3);

#[derive(Default)]
struct Network {
    sender: CopyId,
    in_flight: VecDeque<(CopyId, CopyId, u64, Step)>,
    admitted: Vec<CopyId>,
    demoted: Vec<CopyId>,
    loads: Vec<(Fill, Vec<Entry>)>,
    entries_copied: usize,
}

impl Effects for Network {
    fn send(&mut self, to: CopyId, epoch: u64, step: Step) {
        if let Step::Chunk(chunk) = &step {
            self.entries_copied += chunk.entries.len();
        }
        self.in_flight.push_back((self.sender, to, epoch, step));
    }

    fn answer(&mut self, caller: Caller, answer: Answer) {
        let Caller::Local(sender) = caller else { panic!("these tests forward nothing") };
        let _ = sender.send(answer);
    }

    fn admit(&mut self, _: u64, copy: CopyId) {
        self.admitted.push(copy);
    }

    fn demote(&mut self, _: u64, copy: CopyId) {
        self.demoted.push(copy);
    }

    fn load(&mut self, fill: Fill, entries: Vec<Entry>) {
        self.loads.push((fill, entries));
    }
}

#[derive(Default)]
struct Bucket {
    copies: BTreeMap<CopyId, Replica>,
    network: Network,
    /// Messages to and from these are lost.
    cut_off: BTreeSet<CopyId>,
    epoch: u64,
    sequence: i64,
    pressure: Option<Rejection>,
    min_copies: u8,
}

impl Bucket {
    fn on(in_sync: &[CopyId]) -> Self {
        let mut bucket = Self::default();
        bucket.reassign(in_sync, &[]);
        bucket.deliver();
        bucket
    }

    fn drive(&mut self, copy: CopyId, step: impl FnOnce(&mut Replica, &mut Network)) {
        self.network.sender = copy;
        step(self.copies.get_mut(&copy).unwrap(), &mut self.network);
    }

    /// Only the new holders hear of it.
    fn reassign_unfenced(&mut self, in_sync: &[CopyId], joining: &[CopyId]) {
        self.epoch += 1;
        let assignment = Assignment {
            epoch: self.epoch,
            born: 1,
            in_sync: in_sync.into(),
            joining: joining.into(),
            ..Assignment::default()
        };
        for copy in assignment.holders() {
            self.copies.entry(copy).or_insert_with(|| {
                let mut replica = Replica::new(copy, in_sync.contains(&copy));
                replica.set_regions(BTreeMap::from([(REGION, Arc::new(Entries::new(113, copy.0)))]));
                replica
            });
            self.drive(copy, |replica, network| replica.assign(&assignment, network));
        }
    }

    fn reassign(&mut self, in_sync: &[CopyId], joining: &[CopyId]) {
        self.reassign_unfenced(in_sync, joining);
        in_sync.iter().for_each(|&copy| self.pass_fence(copy));
    }

    fn pass_fence(&mut self, copy: CopyId) {
        let epoch = self.epoch;
        self.drive(copy, |replica, network| assert!(replica.pass_fence(epoch, network)));
    }

    fn deliver_one(&mut self) -> bool {
        let Some((from, to, epoch, step)) = self.network.in_flight.pop_front() else { return false };
        if !self.cut_off.contains(&from) && !self.cut_off.contains(&to) {
            self.drive(to, |replica, network| replica.receive(from, epoch, step, Moment(0), network));
        }
        true
    }

    fn deliver(&mut self) {
        while self.deliver_one() {}
    }

    fn submit(&mut self, at: CopyId, sequence: i64, writes: Vec<data::Write>) -> oneshot::Receiver<Answer> {
        let batch = convert::batch(EventId::new(9, 1, sequence).0, &Origin::default(), writes);
        self.submit_batch(at, REGION, &batch)
    }

    fn submit_batch(
        &mut self,
        at: CopyId,
        region: RegionId,
        batch: &WriteBatch,
    ) -> oneshot::Receiver<Answer> {
        let (sender, receiver) = oneshot::channel();
        let (types, pressure, min_copies) = (&Definitions::default(), self.pressure, self.min_copies);
        let circumstances = Circumstances {
            now: Moment(0),
            unix_millis: 5,
            site_id: 0,
            pressure,
            min_copies,
            types,
            values: &[],
        };
        self.drive(at, |replica, network| {
            replica.submit(region, batch, &circumstances, Caller::Local(sender), network)
        });
        receiver
    }

    fn start(&mut self, at: CopyId, write: data::Write) -> oneshot::Receiver<Answer> {
        self.sequence += 1;
        self.submit(at, self.sequence, vec![write])
    }

    fn finish(&mut self, mut answer: oneshot::Receiver<Answer>) -> Vec<Outcome> {
        self.deliver();
        match answer.try_recv() {
            Ok(Answer::Written(written)) => written.outcomes,
            other => panic!("not written: {other:?}"),
        }
    }

    fn write(&mut self, at: CopyId, write: data::Write) -> Outcome {
        let answer = self.start(at, write);
        self.finish(answer).remove(0)
    }

    fn value(&self, at: CopyId, key: &str) -> Option<String> {
        match self.copies[&at].log.regions[&REGION].get(Key::text(key).stored())?.content() {
            Content::Value(_, bytes) => Some(String::from_utf8(bytes.into()).unwrap()),
            _ => None,
        }
    }

    fn contents(&self, at: CopyId) -> Vec<Entry> {
        let mut entries = self.copies[&at].log.regions[&REGION].scan(0, usize::MAX, |_| true).entries;
        entries.sort_by(|left, right| left.key().cmp(right.key()));
        entries
    }

    fn assert_identical(&mut self, primary: CopyId, other: CopyId) {
        self.drive(primary, |replica, network| replica.announce_commit(network));
        self.deliver();
        assert_eq!(self.contents(primary), self.contents(other));
    }
}

fn put_if(key: &str, value: &str, condition: Condition) -> data::Write {
    let value = Value { form: ValueForm::Bytes, bytes: value.to_owned().into() };
    let write =
        Write { key: Key::text(key), action: Action::Put(Some(value)), condition, wants_previous: true };
    convert::write(REGION, write).unwrap()
}

fn put(key: &str, value: &str) -> data::Write {
    put_if(key, value, Condition::Always)
}

fn destroy(key: &str) -> data::Write {
    convert::write(REGION, Write::new(Key::text(key), Action::Destroy)).unwrap()
}

fn clear() -> data::Write {
    data::Write { kind: ChangeKind::Clear.into(), ..Default::default() }
}

#[test]
fn a_write_is_neither_answered_nor_visible_until_every_copy_has_it() {
    let mut bucket = Bucket::on(&[A, B, C]);
    bucket.cut_off.insert(C);
    let mut answer = bucket.start(A, put("k", "1"));
    bucket.deliver();
    assert!(answer.try_recv().is_err());
    assert_eq!(bucket.value(A, "k"), None);
    assert!(!bucket.copies[&B].gate.at(1).unwrap().settled);
    assert!(bucket.copies[&B].is_changing(REGION, Key::text("k").stored()));

    bucket.cut_off.clear();
    bucket.drive(A, |replica, network| replica.relinked(C, network));
    bucket.finish(answer);
    assert_eq!(bucket.value(A, "k").as_deref(), Some("1"));
    bucket.assert_identical(A, C);
    assert!(bucket.copies[&B].gate.at(1).unwrap().settled);
}

#[test]
fn a_new_primary_spreads_the_longest_tail_and_answers_a_retry_from_it() {
    let mut bucket = Bucket::on(&[A, B, C]);
    bucket.cut_off.insert(B);
    bucket.submit(A, 1, vec![put_if("k", "1", Condition::Absent)]);
    bucket.deliver();

    bucket.cut_off = BTreeSet::from([A]);
    bucket.reassign(&[B, C], &[]);
    bucket.deliver();
    assert_eq!(bucket.value(B, "k").as_deref(), Some("1"));
    let retry = bucket.submit(B, 1, vec![put_if("k", "1", Condition::Absent)]);
    let outcome = bucket.finish(retry).remove(0);
    assert_eq!((outcome.found(), outcome.stamp.map(|stamp| stamp.version)), (Presence::Absent, Some(1)));
}

#[test]
fn a_deposed_primary_commits_nothing() {
    let mut bucket = Bucket::on(&[A, B, C]);
    bucket.reassign(&[B, C], &[]);
    let mut answer = bucket.start(A, put("k", "stale"));
    bucket.deliver();
    assert!(answer.try_recv().is_err());
    assert_eq!([B, C].map(|copy| bucket.copies[&copy].log.last()), [0, 0]);
}

#[test]
fn no_write_is_taken_until_every_copy_has_waited_out_its_grants() {
    let mut bucket = Bucket::on(&[A, B, C]);
    bucket.reassign_unfenced(&[B, C], &[]);
    for copy in [B, C] {
        bucket.deliver();
        assert_eq!(bucket.start(B, put("k", "1")).try_recv().unwrap(), rejected(Rejection::Retry));
        bucket.pass_fence(copy);
    }
    bucket.deliver();
    assert!(bucket.write(B, put("k", "1")).stamp.is_some());
}

#[test]
fn conditions_see_uncommitted_writes_and_clears() {
    let mut bucket = Bucket::on(&[A, B]);
    bucket.write(A, put("old", "1"));
    let absent = |key| put_if(key, "2", Condition::Absent);
    let writes = [put("k", "1"), absent("k"), clear(), absent("k"), absent("old"), absent("old")];
    let answers = writes.map(|write| bucket.start(A, write));
    let applied = answers.map(|answer| bucket.finish(answer)[0].stamp.is_some());
    assert_eq!(applied, [true, false, true, true, true, false]);
    bucket.assert_identical(A, B);
}

#[test]
fn a_failed_condition_is_remembered_and_a_late_duplicate_refused() {
    let mut bucket = Bucket::on(&[A]);
    bucket.write(A, put("k", "1"));
    let failed = bucket.write(A, put_if("k", "2", Condition::Absent));
    let retry = bucket.submit(A, 2, vec![put_if("k", "2", Condition::Always)]);
    assert_eq!(bucket.finish(retry), [failed]);
    assert_eq!(
        bucket.submit(A, 1, vec![put("k", "3")]).try_recv().unwrap(),
        rejected(Rejection::LateDuplicate)
    );
}

#[test]
fn one_event_may_bring_different_keys_in_several_batches() {
    let mut bucket = Bucket::on(&[A]);
    bucket.submit(A, 1, vec![put("a", "1")]);
    let second = bucket.submit(A, 1, vec![put("b", "1"), put("a", "1"), put("c", "1")]);
    let sequences: Vec<_> =
        bucket.finish(second).iter().map(|outcome| outcome.stamp.unwrap().sequence).collect();
    assert_eq!(sequences, [2, 1, 2]);
}

#[test]
fn versions_count_on_through_a_destroy() {
    let mut bucket = Bucket::on(&[A]);
    let writes = [put("k", "1"), destroy("k"), destroy("k"), put("k", "2")];
    let versions = writes.map(|write| bucket.write(A, write).stamp.map(|stamp| stamp.version));
    assert_eq!(versions, [Some(1), Some(2), None, Some(3)]);
}

#[test]
fn low_memory_refuses_puts_but_not_destroys() {
    let mut bucket = Bucket::on(&[A]);
    bucket.write(A, put("k", "1"));
    bucket.pressure = Some(Rejection::LowMemory);
    assert_eq!(bucket.start(A, put("k", "2")).try_recv().unwrap(), rejected(Rejection::LowMemory));
    assert!(bucket.write(A, destroy("k")).stamp.is_some());
}

#[test]
fn a_joiner_ends_identical_wherever_its_link_breaks_while_writes_go_on() {
    let large = "x".repeat(40_000);
    for break_at in 0..40 {
        let mut bucket = Bucket::on(&[A]);
        (0..20).for_each(|key| drop(bucket.write(A, put(&key.to_string(), &large))));
        bucket.reassign(&[A], &[B]);
        for step in 0..40 {
            if step == break_at {
                bucket.network.in_flight.clear();
                bucket.drive(A, |replica, network| replica.relinked(B, network));
            }
            let key = (step % 25).to_string();
            bucket.start(A, if step % 3 == 0 { destroy(&key) } else { put(&key, &large[step..]) });
            (0..3).for_each(|_| _ = bucket.deliver_one());
        }
        bucket.deliver();
        assert_eq!(bucket.network.admitted, [B]);
        bucket.assert_identical(A, B);
    }
}

#[test]
fn receipts_travel_with_the_bucket() {
    let mut bucket = Bucket::on(&[A]);
    let first = bucket.write(A, put_if("k", "1", Condition::Absent));
    bucket.reassign(&[A], &[B]);
    bucket.deliver();
    bucket.reassign(&[B], &[]);
    let retry = bucket.submit(B, 1, vec![put_if("k", "1", Condition::Absent)]);
    assert_eq!(bucket.finish(retry), [first]);
}

/// How many entries A is sent when it returns after missing `missed`, with an uncommitted write of its own.
fn entries_sent_after(missed: impl FnOnce(&mut Bucket)) -> usize {
    let mut bucket = Bucket::on(&[A, B]);
    (0..10).for_each(|key| drop(bucket.write(A, put(&key.to_string(), "1"))));
    bucket.cut_off.insert(A);
    bucket.start(A, put("never acknowledged", "1"));
    bucket.deliver();
    bucket.reassign(&[B], &[]);
    missed(&mut bucket);
    bucket.cut_off.clear();
    bucket.reassign(&[B], &[A]);
    bucket.deliver();
    bucket.assert_identical(B, A);
    bucket.network.entries_copied
}

#[test]
fn a_returning_copy_is_sent_only_what_changed() {
    assert_eq!(
        entries_sent_after(|bucket| drop([put("0", "2"), destroy("1")].map(|write| bucket.write(B, write)))),
        2
    );
}

#[test]
fn a_copy_that_missed_a_clear_or_a_collected_tombstone_is_rebuilt() {
    assert_eq!(
        entries_sent_after(|bucket| drop([clear(), put("0", "2")].map(|write| bucket.write(B, write)))),
        1
    );
    let destroy_and_collect = |bucket: &mut Bucket| {
        let target_sequence = bucket.write(B, destroy("1")).stamp.unwrap().sequence;
        bucket.write(B, data::Write { kind: ChangeKind::Collect.into(), target_sequence, ..destroy("1") });
    };
    assert_eq!(entries_sent_after(destroy_and_collect), 9);
}

#[test]
fn no_write_is_acknowledged_below_min_copies_not_even_one_under_way() {
    let mut bucket = Bucket::on(&[A, B]);
    bucket.min_copies = 2;
    bucket.write(A, put("k", "1"));
    bucket.cut_off.insert(B);
    let mut under_way = bucket.start(A, put("k", "2"));
    bucket.deliver();
    bucket.reassign(&[A], &[]);
    assert_eq!(under_way.try_recv().unwrap(), rejected(Rejection::TooFewCopies));
    let mut retry = bucket.submit(A, bucket.sequence, vec![put("k", "2")]);
    assert_eq!(retry.try_recv().unwrap(), rejected(Rejection::TooFewCopies));
    assert_eq!(bucket.start(A, destroy("k")).try_recv().unwrap(), rejected(Rejection::TooFewCopies));
}
