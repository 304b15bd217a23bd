//! Moves values out of memory.

use std::time::Duration;

use druzy_peer::catalog::Region;
use druzy_store::disk::{CopyNumber, Journal, Need};
use druzy_store::{Content, Entries, Entry, Field};
use tokio::time::timeout;

use crate::node::Node;

/// A disk that takes longer has run out of room, or nearly stopped.
const WRITE_PATIENCE: Duration = Duration::from_secs(5);
const FRAME_BYTES: usize = 1 << 20;

impl Node {
    /// Drops these local entries' values from memory, first writing those that no log has. Returns how many left.
    pub async fn overflow(&self, region: &Region, bucket: u32, mut victims: Vec<Entry>) -> u64 {
        let store = region.config.disk.as_ref().and_then(|disk| self.disks.store(&disk.store));
        let entries = self.routes().entries_of(region.id, bucket).cloned();
        let Some((store, entries)) = store.zip(entries) else { return 0 };
        victims.retain(|victim| matches!(victim.content(), Content::Value(..)));
        let journal = store.journal_of(region);
        let (placed, unplaced): (Vec<_>, Vec<_>) =
            victims.into_iter().partition(|victim| victim.location().is_some());

        let last = placed.iter().filter_map(Entry::location).max();
        if last.is_some_and(|last| !journal.has(Need::written(last))) {
            let _ = timeout(WRITE_PATIENCE, journal.reach(Need::written(journal.data_end()))).await;
        }
        let mut count = placed.iter().filter(|victim| evict(&entries, journal, victim)).count();

        let mut unplaced = unplaced.into_iter().peekable();
        while region.config.persistent_in().is_none() && !store.is_full() && unplaced.peek().is_some() {
            let (mut frame, mut bytes) = (Vec::new(), 0);
            while let Some(victim) = unplaced.next_if(|_| bytes < FRAME_BYTES) {
                bytes += victim.weight();
                frame.push(victim);
            }
            let _spilling = store.spilling.read().await;
            let (end, places) = journal.append_entries(CopyNumber::default(), 0, region.id.0, &frame);
            if timeout(WRITE_PATIENCE, journal.reach(Need::written(end))).await.is_err() {
                break;
            }
            for (victim, place) in frame.iter().zip(places) {
                entries.revise(victim, |held| {
                    let fields = held.fields().with(Field::Location);
                    let evicted = if held.fields() == fields {
                        held.evicted()
                    } else {
                        held.rebuilt(fields).evicted()
                    }?;
                    evicted.set_location(place);
                    count += 1;
                    Some(evicted)
                });
            }
        }
        count as u64
    }
}

/// For an entry whose value has a place already.
fn evict(entries: &Entries, journal: &Journal, victim: &Entry) -> bool {
    let mut has_left = false;
    entries.revise(victim, |held| {
        held.location().filter(|&place| journal.has_value_at(place))?;
        held.evicted().inspect(|_| has_left = true)
    });
    has_left
}
