use std::cell::Cell;
use std::collections::BTreeMap;

use druzy_codec::{Key, ValueForm};
use proptest::prelude::*;

use super::*;
use crate::{Fields, Stamp};

fn entry(key: u32, unix_millis: u64) -> Entry {
    let (key, value) = (Key::text(&key.to_string()), Content::Value(ValueForm::Bytes, &[0; 50]));
    let fields = Fields::NONE.with(Field::Access).with(Field::Counts);
    Entry::with_fields(key.stored(), value, Stamp { unix_millis, ..Stamp::default() }, fields).unwrap()
}

fn watched(watch: Watch) -> Entries {
    let entries = Entries::new(1024, 1);
    entries.set_watch(Some(&Arc::new(watch)), 0);
    entries
}

fn overflowing(allowance: Arc<Allowance>) -> Entries {
    watched(Watch { eviction: Some((Evictable::Values, allowance)), ..Watch::default() })
}

/// Overflows the least recently used value, and returns its entry and the looks that it took.
fn evict(entries: &Entries) -> (Option<Entry>, usize) {
    let mut looks = 0;
    while let Some((earliest, segment)) = entries.least_recencies().min() {
        let taken = entries.take_least_recent(segment, earliest, false);
        looks += taken.looks;
        if let Some(victim) = taken.entry {
            return (entries.revise(&victim, Entry::evicted), looks);
        }
    }
    (None, looks)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(32))]

    #[test]
    fn values_leave_in_the_order_of_their_last_use(steps in prop::collection::vec((0..6u8, 0..150u32), 0..1000)) {
        let allowance = Arc::new(Allowance::default());
        let entries = overflowing(allowance.clone());
        let mut used_at = BTreeMap::new();
        for (now, (action, key)) in (1..).zip(steps) {
            let new = entry(key, now);
            match (action, used_at.get_mut(new.key())) {
                (0, _) => {
                    let oldest = used_at.iter().min_by_key(|(_, time)| **time).map(|(key, _)| Vec::clone(key));
                    prop_assert_eq!(&evict(&entries).0.map(|victim| victim.key().to_vec()), &oldest);
                    oldest.map(|key| used_at.remove(&key));
                }
                (1 | 2, Some(time)) => {
                    entries.get(new.key()).unwrap().advance_read_at(now);
                    *time = now;
                }
                _ => {
                    used_at.insert(new.key().to_vec(), now);
                    entries.put(new);
                }
            }
        }
        prop_assert_eq!(allowance.balance() + Evictable::Values.amount(entries.usage()), Amount::default());
    }

    #[test]
    fn each_entry_comes_due_once_and_on_time(steps in prop::collection::vec((0..200u32, 0..30u64), 0..600)) {
        let entries = watched(Watch { shortest_timeout_millis: Some(0), ..Watch::default() });
        let deadline = |entry: &Entry| Some(entry.stamp().unix_millis + 37 * u64::from(entry.key()[1]) % 900);
        let (mut now, mut model) = (0, BTreeMap::new());
        for (key, pause) in steps {
            now += pause;
            let new = entry(key, now);
            model.insert(new.key().to_vec(), deadline(&new).unwrap());
            entries.put(new);
            while entries.next_due() <= now {
                for due in entries.take_due(now, 20, deadline) {
                    prop_assert!(model.remove(due.key()).is_some_and(|deadline| deadline <= now));
                    entries.remove(due.key());
                }
            }
            prop_assert!(model.values().all(|&deadline| deadline > now));
        }
    }
}

#[test]
fn an_eviction_costs_a_few_looks_however_few_values_are_in_memory() {
    for kept in [10, 2000, 10_000] {
        let (entries, mut looks) = (overflowing(Arc::default()), 0);
        for key in 0..20_000 {
            entries.put(entry(key, key.into()));
            if key >= kept {
                looks += evict(&entries).1;
            }
        }
        assert_eq!(entries.usage().resident, u64::from(kept));
        assert!(looks < 15 * (20_000 - kept as usize), "{looks} looks with {kept} kept");
    }
}

#[test]
fn far_deadlines_are_not_looked_at_again() {
    let (entries, looks) = (Entries::new(1024, 1), Cell::new(0));
    (0..1000).for_each(|key| entries.put(entry(key, 5)));
    entries.set_watch(Some(&Arc::new(Watch { shortest_timeout_millis: Some(100), ..Watch::default() })), 7);
    let deadline = |entry: &Entry| {
        looks.set(looks.get() + 1);
        Some(entry.stamp().unix_millis + 100)
    };
    (10..105).for_each(|now| assert_eq!(entries.take_due(now, usize::MAX, deadline), []));
    assert_eq!((looks.get(), entries.next_due(), entries.reads_unknown_before()), (1000, 105, 7));
}

#[test]
fn an_allowance_is_exhausted_past_its_credit() {
    let allowance = Arc::new(Allowance::new(Amount { entries: 2, bytes: 1 << 20 }));
    let entries = overflowing(allowance.clone());
    [1, 2, 2].into_iter().for_each(|key| entries.put(entry(key, 1)));
    assert!(!allowance.is_exhausted());
    entries.put(entry(3, 1));
    assert!(allowance.is_exhausted());
    evict(&entries);
    assert!(!allowance.is_exhausted());
}
