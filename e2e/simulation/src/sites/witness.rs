//! What the writers, subscribers and listeners of all sites have seen, and the judgement of it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};

use druzy_codec::ValueForm;
use druzy_grid::Stamp;
use druzy_store::Outline;
use parking_lot::Mutex;

use crate::machine::SiteId;
use crate::shape::Member;

/// A region's path, and a key in its stored form.
pub type Name = (String, Vec<u8>);
/// A region's path, a bucket and a position.
pub type Position = (String, u32, u64);
/// A key, and the sequence of the record that changed it at one site.
pub type Change = (Name, u64);

/// What a key holds, whether its value is in memory or on disk.
#[derive(Debug, PartialEq)]
pub struct Held {
    pub outline: Option<Outline>,
    pub unix_millis: u64,
    pub site_id: u8,
}

#[derive(Default)]
pub struct Witness {
    pub is_writing: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    writes: Vec<Write>,
    sites: BTreeMap<SiteId, Seen>,
    complaint: Option<String>,
}

struct Write {
    site: SiteId,
    name: Name,
    /// `None` is a destroy.
    value: Option<Vec<u8>>,
    fate: Fate,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Unknown,
    /// It destroyed a key that was absent.
    Idle,
    Applied(Stamp),
}

#[derive(Default)]
struct Seen {
    /// By any subscriber.
    events: BTreeMap<Position, Change>,
    subscribers: BTreeMap<Member, BTreeSet<Change>>,
    delivered: BTreeSet<Change>,
}

impl Witness {
    pub fn set_writing(&self, is_writing: bool) {
        self.is_writing.store(is_writing, Ordering::Relaxed);
    }

    /// Returns the write's number, and its value, which no other write has.
    pub fn begin_write(&self, site: SiteId, name: Name, is_put: bool) -> (usize, Option<Vec<u8>>) {
        let writes = &mut self.state.lock().writes;
        let (number, value) = (writes.len(), is_put.then(|| format!("v{}", writes.len()).into_bytes()));
        writes.push(Write { site, name, value: value.clone(), fate: Fate::Unknown });
        (number, value)
    }

    pub fn end_write(&self, number: usize, fate: Fate) {
        self.state.lock().writes[number].fate = fate;
    }

    pub fn acknowledged_writes(&self) -> u64 {
        self.state.lock().writes.iter().filter(|write| matches!(write.fate, Fate::Applied(_))).count() as u64
    }

    /// The subscriber has its cursors in every region.
    pub fn subscribed(&self, site: SiteId, member: Member) {
        self.state.lock().sites.entry(site).or_default().subscribers.entry(member).or_default();
    }

    pub fn has_subscribed(&self, site: SiteId, member: Member) -> bool {
        self.state.lock().sites.get(&site).is_some_and(|seen| seen.subscribers.contains_key(&member))
    }

    pub fn heard(&self, site: SiteId, member: Member, position: Position, change: Change) {
        let State { sites, complaint, .. } = &mut *self.state.lock();
        let seen = sites.entry(site).or_default();
        seen.subscribers.entry(member).or_default().insert(change.clone());
        if let Some(other) =
            seen.events.insert(position.clone(), change.clone()).filter(|other| *other != change)
        {
            complaint
                .get_or_insert(format!("site {site} has had both {other:?} and {change:?} at {position:?}"));
        }
    }

    pub fn delivered(&self, site: SiteId, change: Change) {
        self.state.lock().sites.entry(site).or_default().delivered.insert(change);
    }

    pub fn complain(&self, reason: String) {
        self.state.lock().complaint.get_or_insert(reason);
    }

    /// Every subscriber and the listener have had each write that their site acknowledged.
    pub fn check_events(&self) -> Result<(), String> {
        let State { writes, sites, complaint } = &*self.state.lock();
        complaint.clone().map_or(Ok(()), Err)?;
        for Write { site, name, fate, .. } in writes {
            let (Fate::Applied(stamp), Some(seen)) = (fate, sites.get(site)) else { continue };
            let change = (name.clone(), stamp.sequence);
            if let Some((member, _)) = seen.subscribers.iter().find(|(_, heard)| !heard.contains(&change)) {
                return Err(format!(
                    "subscriber {member} of site {site} has not had {}",
                    describe(name, stamp)
                ));
            }
            if !seen.delivered.contains(&change) {
                return Err(format!("the listener of site {site} has not had {}", describe(name, stamp)));
            }
        }
        Ok(())
    }

    /// Each key has what its latest acknowledged write left, or what a write with no answer may have.
    pub fn check_winners(&self, contents: &BTreeMap<Name, Held>) -> Result<(), String> {
        let writes = &self.state.lock().writes;
        let mut latest: BTreeMap<&Name, (Stamp, &Write)> = BTreeMap::new();
        for write in writes {
            let Fate::Applied(stamp) = write.fate else { continue };
            let rank = |stamp: Stamp| (stamp.unix_millis, stamp.site_id);
            let best = latest.entry(&write.name).or_insert((stamp, write));
            *best = if rank(stamp) > rank(best.0) { (stamp, write) } else { *best };
        }
        for (name, (stamp, winner)) in latest {
            let held = contents.get(name).and_then(|held| held.outline);
            let outline = |value: &Vec<u8>| Outline::of(ValueForm::Bytes, value);
            let explains = |write: &Write| write.name == *name && write.value.as_ref().map(outline) == held;
            if !explains(winner) && !writes.iter().any(|write| write.fate == Fate::Unknown && explains(write))
            {
                let held = contents.get(name);
                return Err(format!("the sites hold {held:?} in place of {}", describe(name, &stamp)));
            }
        }
        Ok(())
    }
}

fn describe((region, key): &Name, stamp: &Stamp) -> String {
    format!("the write to {} in /{region} at {stamp:?}", key.escape_ascii())
}
