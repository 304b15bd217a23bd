//! Decides which servers to count as down. It is handed the time, and does no I/O.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{CopyId, View};

use crate::presence::{Hearing, Presence};

/// An accusation that is not repeated within this time is withdrawn.
const LIFETIME: Duration = Duration::from_millis(600);
/// How long a cut link must last, which gives every server that it affects time to speak.
const COLLECTION: Duration = Duration::from_secs(1);

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// The locator cannot hear these either.
    Unheard(Vec<CopyId>),
    /// It is alive, but cut off from other servers.
    CutOff(CopyId),
}

struct Span {
    first: Moment,
    last: Moment,
}

#[derive(Default)]
pub(crate) struct Accusations {
    /// By accuser and accused.
    standing: BTreeMap<(CopyId, CopyId), Span>,
}

impl Accusations {
    /// True if the accusation is a new one.
    pub fn record(&mut self, view: &View, accuser: CopyId, accused: CopyId, now: Moment) -> bool {
        if accuser == accused || !stands(view, accuser, accused) {
            return false;
        }
        let earlier = self.standing.get(&(accuser, accused)).filter(|span| now.since(span.last) < LIFETIME);
        let first = earlier.map(|span| span.first);
        self.standing.insert((accuser, accused), Span { first: first.unwrap_or(now), last: now });
        first.is_none()
    }

    /// Followers call this too, so that a new leader knows what has been going on.
    pub fn settle(&mut self, view: &View, presence: &Presence, now: Moment) -> Option<Verdict> {
        self.standing.retain(|&(accuser, accused), span| {
            now.since(span.last) < LIFETIME && stands(view, accuser, accused)
        });
        let is_heard = |copy: CopyId| presence.contact(copy, now).is_some();
        let mut unheard: BTreeSet<CopyId> = self.standing.keys().map(|&(_, accused)| accused).collect();
        unheard.retain(|&accused| !is_heard(accused));
        // What a server said while it was down must not count once it is back.
        self.standing.retain(|&(accuser, accused), _| view.is_up(accuser) || !is_heard(accused));
        if unheard.is_empty() {
            return self.most_involved().map(Verdict::CutOff);
        }
        // The silent go too. Left up, one could become the only holder of a bucket that the accused still has.
        for (copy, _) in view.servers_up() {
            match presence.hearing(copy, now) {
                Hearing::Unknown => return None,
                Hearing::Silent => unheard.extend([copy]),
                Hearing::Heard(_) | Hearing::Disconnected => {}
            }
        }
        Some(Verdict::Unheard(unheard.into_iter().collect()))
    }

    /// On a tie it is the more accused, and then the newer.
    fn most_involved(&self) -> Option<CopyId> {
        if !self.standing.values().any(|span| span.last.since(span.first) >= COLLECTION) {
            return None;
        }
        let mut counts: BTreeMap<CopyId, (usize, usize)> = BTreeMap::new();
        for &(accuser, accused) in self.standing.keys() {
            counts.entry(accuser).or_default().0 += 1;
            let (involved, times_accused) = counts.entry(accused).or_default();
            *involved += 1;
            *times_accused += 1;
        }
        counts.into_iter().max_by_key(|&(copy, count)| (count, copy)).map(|(copy, _)| copy)
    }
}

fn stands(view: &View, accuser: CopyId, accused: CopyId) -> bool {
    view.servers.contains_key(&accuser) && view.is_up(accused)
}
