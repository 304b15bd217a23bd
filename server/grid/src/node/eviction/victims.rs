//! Chooses the least recently used entries among a region's copies.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use druzy_store::{Amount, Entries, Entry};
use tokio::task::yield_now;

const LOOKS_A_TURN: usize = 8192;

/// For each of `copies`, its part of the oldest entries that add up to `wanted` in either measure.
pub async fn choose(copies: &[(u32, Arc<Entries>)], mut wanted: Amount) -> Vec<Vec<Entry>> {
    let mut segments = BinaryHeap::new();
    for (copy, (_, entries)) in copies.iter().enumerate() {
        segments.extend(
            entries.least_recencies().map(|(oldest, segment)| Reverse((oldest, copy, segment, false))),
        );
    }
    let (mut victims, mut looks) = (vec![Vec::new(); copies.len()], 0);
    while wanted.entries > 0
        && wanted.bytes > 0
        && let Some(Reverse((_, copy, segment, has_taken))) = segments.pop()
    {
        let rival = segments.peek().map_or(u64::MAX, |Reverse((oldest, ..))| *oldest);
        let taken = copies[copy].1.take_least_recent(segment, rival, has_taken);
        segments.extend(
            taken.next.map(|next| Reverse((next, copy, segment, has_taken || taken.entry.is_some()))),
        );
        if let Some(entry) = taken.entry {
            wanted = wanted - Amount { entries: 1, bytes: entry.footprint() as i64 };
            victims[copy].push(entry);
        }
        looks += taken.looks + 1;
        if looks >= LOOKS_A_TURN {
            looks = 0;
            yield_now().await;
        }
    }
    victims
}

#[cfg(test)]
mod tests {
    use druzy_codec::Key;
    use druzy_store::{Content, Evictable, Stamp, Watch};

    use super::*;

    async fn chosen_times(count: u64, wanted: Amount) -> Vec<u64> {
        let watch =
            Arc::new(Watch { eviction: Some((Evictable::Entries, Arc::default())), ..Watch::default() });
        let copies: Vec<_> = (0..3).map(|bucket| (bucket, Arc::new(Entries::new(113, 1)))).collect();
        for unix_millis in (1..=count).rev() {
            let (key, stamp) =
                (Key::text(&format!("{unix_millis:05}")), Stamp { unix_millis, ..Stamp::default() });
            copies[unix_millis as usize % 3]
                .1
                .put(Entry::new(key.stored(), Content::Invalid, stamp).unwrap());
        }
        // So each segment lists its oldest eighth, within which the order is exact.
        copies.iter().for_each(|(_, entries)| entries.set_watch(Some(&watch), 0));
        let victims = choose(&copies, wanted).await.concat();
        let mut times: Vec<_> = victims.iter().map(|entry| entry.stamp().unix_millis).collect();
        times.sort_unstable();
        times
    }

    #[tokio::test]
    async fn the_oldest_of_all_copies_are_chosen_until_either_measure_is_met() {
        assert_eq!(chosen_times(5000, Amount { entries: 40, bytes: i64::MAX }).await, Vec::from_iter(1..=40));
        assert_eq!(chosen_times(5000, Amount { entries: 40, bytes: 3 * 32 }).await, [1, 2, 3]);
    }

    #[tokio::test]
    async fn no_entry_is_chosen_twice() {
        let times = chosen_times(5000, Amount { entries: i64::MAX, bytes: i64::MAX }).await;
        assert!(times.len() >= 500 && times.is_sorted_by(|one, next| one < next));
    }
}
