//! Events in a bucket's backlogs, and the writes of other sites.

use druzy_peer::data::{Authorship, Cause, CursorEdit, Event, Ledger, LedgerEdit, RemoteOrigin};
use prost::Message;

use super::*;
use druzy_store::backlog::Slot;

const EVENTS: RegionId = RegionId(2);
const LEDGER: RegionId = RegionId(3);
const REMOTE: u8 = 7;

impl Bucket {
    fn with_backlog(reader: Reader) -> Self {
        let mut bucket = Self::on(&[A, B]);
        for replica in bucket.copies.values_mut() {
            replica
                .set_regions([REGION, EVENTS, LEDGER].map(|id| (id, Arc::new(Entries::new(113, 1)))).into());
            replica.set_taps(vec![Tap { source: REGION, events: EVENTS, ledger: LEDGER, reader }]);
        }
        bucket
    }

    fn edit(&mut self, edit: LedgerEdit) -> Ledger {
        let batch =
            WriteBatch { ledger: Some(Box::new(edit)), cause: Cause::Queue.into(), ..Default::default() };
        let answer = self.submit_batch(A, EVENTS, &batch);
        Ledger::decode(self.finish(answer).remove(0).previous.unwrap().bytes).unwrap()
    }

    fn caused(&mut self, cause: Cause, write: data::Write) -> Outcome {
        let batch = WriteBatch { writes: vec![write], cause: cause.into(), ..Default::default() };
        let answer = self.submit_batch(A, REGION, &batch);
        self.finish(answer).remove(0)
    }

    fn merge(&mut self, write: data::Write, unix_millis: u64, site_id: u8) -> Outcome {
        let authorship = Authorship { unix_millis, site_id: site_id.into() };
        let remote = RemoteOrigin { authorship, visited: vec![site_id].into(), ..Default::default() };
        self.caused(Cause::Gateway, data::Write { remote: Some(Box::new(remote)), ..write })
    }

    /// In the order of their positions, which must be consecutive.
    fn events(&self, at: CopyId) -> Vec<Event> {
        let mut entries = self.copies[&at].log.regions[&EVENTS].scan(0, usize::MAX, |_| true).entries;
        entries.sort_by(|left, right| left.key().cmp(right.key()));
        let positions: Vec<_> = entries.iter().map(|entry| Slot::of(entry.key())).collect();
        let is_next = |pair: &[_]| matches!(pair, [Some(Slot::Event(one)), Some(Slot::Event(next))] if one + 1 == *next);
        assert!(positions.windows(2).all(is_next), "{positions:?}");
        entries.iter().map(|entry| Event::decode(convert::value_of(entry).unwrap().bytes).unwrap()).collect()
    }
}

fn summary(events: &[Event]) -> Vec<(ChangeKind, &[u8])> {
    events.iter().map(|event| (event.kind(), &event.key[1..])).collect()
}

#[test]
fn a_new_primary_goes_on_from_the_last_position_and_a_retry_adds_no_event() {
    let mut bucket = Bucket::with_backlog(Reader::Site(REMOTE));
    bucket.write(A, put("a", "1"));
    let _unanswered = bucket.start(A, put("b", "1"));
    assert!(bucket.deliver_one());
    bucket.cut_off.insert(A);
    bucket.reassign(&[B], &[]);
    bucket.deliver();
    let retry = bucket.submit(B, bucket.sequence, vec![put("b", "1")]);
    bucket.finish(retry);
    bucket.write(B, destroy("a"));
    let expected = [(ChangeKind::Put, &b"a"[..]), (ChangeKind::Put, b"b"), (ChangeKind::Destroy, b"a")];
    assert_eq!(summary(&bucket.events(B)), expected);
}

#[test]
fn each_reader_gets_only_its_kinds_of_change() {
    let listener = |wants_expirations| Reader::Listener { wants_expirations };
    for (reader, expected) in [
        (Reader::Site(REMOTE), "put put put other"),
        (listener(false), "put put put back other"),
        (listener(true), "put put put expired back other"),
        (Reader::Subscribers, "put put put expired evicted invalid back other clear"),
    ] {
        let mut bucket = Bucket::with_backlog(reader);
        let open = CursorEdit { id: 1, opens: true, lease_millis: 9, ..Default::default() };
        bucket.edit(LedgerEdit { cursors: vec![open], ..Default::default() });
        ["expired", "evicted", "invalid"].iter().for_each(|key| _ = bucket.write(A, put(key, "put")));
        bucket.caused(Cause::Expiration, destroy("expired"));
        bucket.caused(Cause::Eviction, destroy("evicted"));
        bucket.write(A, data::Write { kind: ChangeKind::Invalidate.into(), ..destroy("invalid") });
        bucket.write(A, destroy("absent"));
        bucket.merge(put("x", "back"), 9, REMOTE);
        bucket.merge(put("y", "other"), 9, REMOTE + 1);
        bucket.write(A, clear());
        let name = |event: Event| match (event.value, event.key.get(1..)) {
            (Some(value), _) => String::from_utf8(value.bytes.into()).unwrap(),
            (None, key) => String::from_utf8(key.unwrap_or(b"clear").into()).unwrap(),
        };
        assert_eq!(
            bucket.events(A).into_iter().map(name).collect::<Vec<_>>().join(" "),
            expected,
            "{reader:?}"
        );
    }
}

#[test]
fn subscriptions_record_only_for_a_cursor_and_old_values_only_on_request() {
    let mut bucket = Bucket::with_backlog(Reader::Subscribers);
    bucket.write(A, put("k", "unseen"));
    for (wants_previous, value) in [(false, "plain"), (true, "with the old one")] {
        let open = CursorEdit { id: 1, opens: true, lease_millis: 9, wants_previous, position: 0 };
        bucket.edit(LedgerEdit { cursors: vec![open], ..Default::default() });
        bucket.write(A, put("k", value));
    }
    let previous: Vec<_> =
        bucket.events(A).into_iter().map(|event| event.previous.map(|old| old.bytes)).collect();
    assert_eq!(previous, [None, Some("plain".into())]);
}

#[test]
fn the_later_time_wins_and_then_the_higher_site() {
    let mut bucket = Bucket::with_backlog(Reader::Site(REMOTE));
    for (unix_millis, site_id, is_applied, is_superseded) in [
        (20, 2, true, false),
        (20, 2, false, false),
        (19, 3, false, true),
        (20, 1, false, true),
        (20, 3, true, false),
    ] {
        let outcome = bucket.merge(put("k", "v"), unix_millis, site_id);
        assert_eq!((outcome.stamp.is_some(), outcome.is_superseded), (is_applied, is_superseded));
    }
    assert_eq!(bucket.events(A).len(), 2);
    bucket.assert_identical(A, B);
}

#[test]
fn the_destroy_of_an_absent_key_keeps_out_the_older_put() {
    let mut bucket = Bucket::on(&[A, B]);
    assert!(bucket.merge(destroy("k"), 20, 2).stamp.is_some());
    assert!(bucket.merge(put("k", "late"), 19, 3).is_superseded);
    assert_eq!(bucket.value(A, "k"), None);
}

#[test]
fn a_local_write_beats_what_it_replaces_whatever_the_clock_says() {
    let time = |outcome: Outcome| outcome.stamp.unwrap().unix_millis;
    let mut sender = Bucket::with_backlog(Reader::Site(REMOTE));
    sender.merge(put("k", "from the future"), 1000, REMOTE);
    assert_eq!([time(sender.write(A, put("k", "1"))), time(sender.write(A, put("k", "2")))], [1001, 1002]);
    assert_eq!(time(sender.write(A, put("other", "1"))), 5);

    let mut receiver = Bucket::on(&[A]);
    receiver.merge(put("k", "from the future"), 1000, REMOTE);
    ["1", "2"].iter().for_each(|value| _ = receiver.write(A, put("k", value)));
    assert!(receiver.merge(put("k", "from the future"), 1000, REMOTE).is_superseded);
}

#[test]
fn a_write_whose_event_could_not_be_stored_is_refused_unless_only_subscribers_would_miss_it() {
    let huge = || put("k", &"x".repeat(druzy_store::MAX_VALUE_BYTES));
    let mut sender = Bucket::with_backlog(Reader::Site(REMOTE));
    assert!(sender.start(A, huge()).try_recv() == Ok(rejected(Rejection::TooLargeToQueue)));

    let mut bucket = Bucket::with_backlog(Reader::Subscribers);
    let open = CursorEdit { id: 1, opens: true, lease_millis: 9, ..Default::default() };
    let before = bucket.edit(LedgerEdit { cursors: vec![open], ..Default::default() });
    assert!(bucket.write(A, huge()).stamp.is_some());
    let after = bucket.edit(LedgerEdit::default());
    assert!(after.cursors.is_empty() && after.floor > before.end);
}

#[test]
fn a_change_that_does_not_travel_loses_to_a_write_that_was_on_its_way() {
    let invalidate = data::Write { kind: ChangeKind::Invalidate.into(), ..destroy("k") };
    for (cause, write) in
        [(Cause::Expiration, destroy("k")), (Cause::Eviction, destroy("k")), (Cause::Client, invalidate)]
    {
        let mut bucket = Bucket::with_backlog(Reader::Site(REMOTE));
        bucket.merge(put("k", "old"), 1, REMOTE);
        assert!(bucket.caused(cause, write).stamp.is_some());
        assert!(bucket.merge(put("k", "old"), 1, REMOTE).stamp.is_none());
        bucket.merge(put("k", "new"), 2, REMOTE);
        assert_eq!(bucket.value(A, "k").as_deref(), Some("new"));
    }
}
