use super::Operation::*;
use super::*;

fn answered(operation: Operation, [called, returned]: [Instant; 2], held: Held, changed: bool) -> Event {
    let (answer, last_active) = (Some((Seen { held, changed }, returned)), Arc::new(returned.into()));
    Event { operation, called, answer, last_active, label: format!("at {called}") }
}

fn get(at: Instant, held: Held) -> Event {
    answered(Get, [at, at + 1], held, false)
}

fn change(operation: Operation, at: Instant, held: Held) -> Event {
    answered(operation, [at, at + 1], held, true)
}

fn unanswered(operation: Operation, at: Instant) -> Event {
    Event { answer: None, ..change(operation, at, None) }
}

fn judge<const N: usize>(events: [Event; N]) -> Result<(), Failure> {
    History(BTreeMap::from([(0, events.to_vec())])).check(|_| "k".into())
}

#[track_caller]
fn assert_blames<const N: usize>(events: [Event; N], culprit: &str) {
    match judge(events) {
        Err(Failure::Unsafe(reason)) => assert!(reason.contains(&format!("explains `{culprit}")), "{reason}"),
        other => panic!("the verdict is {other:?}"),
    }
}

#[test]
fn reads_during_a_write_see_the_old_value_and_then_the_new() {
    let slow_put = || answered(Put(1), [10, 90], None, true);
    assert_eq!(judge([slow_put(), get(20, None), get(30, Some(1))]), Ok(()));
    assert_blames([slow_put(), get(20, Some(1)), get(30, None)], "at 30");
}

#[test]
fn a_stale_read_is_rejected() {
    assert_blames([change(Put(1), 10, None), change(Put(2), 20, Some(1)), get(30, Some(1))], "at 30");
}

#[test]
fn a_lost_write_is_rejected() {
    assert_blames([change(Put(1), 10, None), get(20, None), get(30, None)], "at 20");
}

#[test]
fn a_deleted_entry_may_not_come_back() {
    for delete in [Destroy, Remove { old: 1 }, Clear] {
        assert_blames([change(Put(1), 10, None), change(delete, 20, Some(1)), get(30, Some(1))], "at 30");
    }
}

#[test]
fn only_one_of_two_rival_conditions_holds() {
    let rival = |new, returned| answered(Replace { old: 1, new }, [20, returned], Some(1), true);
    assert_blames([change(Put(1), 10, None), rival(2, 30), rival(3, 40)], "at 20");
    assert_blames([change(PutIfAbsent(1), 10, None), change(PutIfAbsent(2), 20, Some(1))], "at 20");
}

#[test]
fn a_retry_may_not_find_its_own_first_attempt() {
    assert_blames([change(Put(1), 10, Some(1))], "at 10");
}

#[test]
fn an_unanswered_write_takes_effect_late_or_never_but_not_early_or_twice() {
    assert_eq!(judge([unanswered(Put(1), 10), get(20, None)]), Ok(()));
    assert_eq!(judge([unanswered(Put(1), 10), get(20, None), get(30, Some(1))]), Ok(()));
    assert_blames([get(10, Some(1)), unanswered(Put(1), 20)], "at 10");
    assert_blames([unanswered(Put(1), 10), change(Put(2), 20, Some(1)), get(30, Some(1))], "at 30");
}

#[test]
fn a_reported_loss_excuses_only_what_it_overlaps() {
    let loss = || answered(Lose, [20, 40], None, false);
    assert_eq!(judge([change(Put(1), 10, None), loss(), get(50, None)]), Ok(()));
    assert_blames([change(Put(1), 10, None), loss(), get(50, Some(1))], "at 50");
    assert_blames([loss(), change(Put(1), 50, None), get(60, None)], "at 60");
    let retried = answered(Put(1), [5, 50], None, true);
    assert_eq!(judge([retried, get(10, Some(1)), loss(), get(60, Some(1))]), Ok(()));
}

#[test]
fn a_rollback_may_bring_back_an_earlier_value_once() {
    let before =
        || [change(Put(1), 10, None), change(Put(2), 15, Some(1)), answered(RollBack, [20, 40], None, false)];
    let with = |one, other| {
        let [first, second, rollback] = before();
        [first, second, rollback, get(50, one), get(60, other)]
    };
    assert_eq!(judge(with(Some(1), Some(1))), Ok(()));
    assert_blames(with(Some(1), None), "at 60");
    assert_blames(with(Some(GARBAGE), Some(GARBAGE)), "at 50");
}
