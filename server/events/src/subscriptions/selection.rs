//! Decides what one subscriber is told of each event. No I/O.

use std::collections::BTreeMap;
use std::sync::Arc;

use druzy_codec::key_identity;
use druzy_peer::data::Presence;

use super::batch::Judged;
use super::rules::{Kind, Rule, Rules};
use super::{Change, Notice, Operation, Place};

pub struct Selector {
    pub rules: Rules,
    /// The stream's, in its queries' ids.
    pub number: u64,
    pub client: u128,
}

impl Selector {
    /// For a change to one entry. An error is the reason why it cannot be known.
    pub fn notice(&self, Judged { change, outcomes, .. }: &Judged) -> Result<Option<Notice>, &'static str> {
        let (event, Place { bucket, position, .. }) = (&change.event, change.place);
        let covers = |rule: &Rule| rule.covers(bucket, position);
        if event.found() == Presence::Value
            && event.previous.is_none()
            && self.rules.of(Kind::Query).any(covers)
        {
            return Err("a query needed an old value that was not kept");
        }
        let own = outcomes[outcomes.partition_point(|((number, _), _)| *number < self.number)..].iter();
        let queries: Vec<_> = own
            .take_while(|((number, _), _)| *number == self.number)
            .filter(|((_, name), _)| self.rules.get(Kind::Query, name.as_bytes()).is_some_and(covers))
            .map(|((_, name), outcome)| (name.clone(), outcome.clone()))
            .collect();
        let interests = self.rules.interests_in(&event.key).filter(|rule| covers(rule));
        let invalidates = interests.map(|rule| rule.invalidates).min().filter(|_| !self.is_author(change));
        let interest = invalidates.map(|invalidates| match change.operation() {
            Operation::Create | Operation::Update if invalidates => Operation::Invalidate,
            operation => operation,
        });
        Ok(notice(change, interest, queries))
    }

    /// For a change to the whole region, which each bucket has at its one of `positions`.
    pub fn region_notice(
        &self,
        change: &Arc<Change>,
        operation: Operation,
        positions: &[u64],
    ) -> Option<Notice> {
        let covers = |rule: &&Rule| {
            positions.get(rule.bucket as usize).is_some_and(|&at| rule.covers(rule.bucket, at))
        };
        let is_wanted = self.rules.iter().filter(covers).any(|rule| rule.kind() != Kind::Query);
        let queries =
            self.rules.of(Kind::Query).filter(covers).map(|rule| (rule.name_text().into(), Ok(operation)));
        notice(change, (is_wanted && !self.is_author(change)).then_some(operation), queries.collect())
    }

    fn is_author(&self, change: &Change) -> bool {
        change
            .event
            .author
            .is_some_and(|id| u128::from(id.client_high) << 64 | u128::from(id.client_low) == self.client)
    }
}

fn notice(
    change: &Arc<Change>,
    interest: Option<Operation>,
    queries: Vec<(Arc<str>, super::QueryOutcome)>,
) -> Option<Notice> {
    (interest.is_some() || !queries.is_empty()).then(|| Notice { change: change.clone(), interest, queries })
}

pub fn destruction(region: &Arc<druzy_grid::Region>, rules: &Rules) -> Option<Notice> {
    let running = rules.of(Kind::Query).filter(|rule| !rule.is_stopped);
    let queries = running.map(|rule| (rule.name_text().into(), Ok(Operation::RegionDestroy))).collect();
    let interest = rules.iter().any(|rule| rule.kind() != Kind::Query).then_some(Operation::RegionDestroy);
    notice(&Change::new(region, 0, Change::DESTRUCTION, Default::default()), interest, queries)
}

/// Drops each update whose key's next notice is an update too. What a query is told is never dropped.
pub fn conflate(notices: &mut Vec<Notice>) {
    let mut is_next_an_update = BTreeMap::new();
    let mut is_kept: Vec<bool> = Vec::with_capacity(notices.len());
    for Notice { change, interest, queries } in notices.iter().rev() {
        if *interest == Some(Operation::Clear) {
            is_next_an_update.clear();
        }
        let is_update = *interest == Some(Operation::Update);
        let is_outdated = is_next_an_update.insert(key_identity(&change.event.key), is_update) == Some(true);
        is_kept.push(!(is_update && is_outdated && queries.is_empty()));
    }
    notices.retain(|_| is_kept.pop() == Some(true));
}

#[cfg(test)]
mod tests {
    use druzy_codec::Key;
    use druzy_peer::data::{Event, EventId};

    use super::super::batch::tests::judged;
    use super::*;

    fn put(key: &str, found: Presence) -> Event {
        Event { key: Key::text(key).stored().clone(), found: found.into(), ..Event::default() }
    }

    fn selector(rules: impl IntoIterator<Item = (Kind, &'static [u8], bool, u64)>) -> Selector {
        let mut selector = Selector { rules: Rules::default(), number: 2, client: 7 };
        for (kind, name, invalidates, since) in rules {
            let rule = Rule { invalidates, since: vec![since], ..Rule::new(kind, name, Default::default()) };
            selector.rules.insert(rule).unwrap();
        }
        selector
    }

    #[test]
    fn each_interest_counts_from_its_own_registration_and_values_win() {
        let selector = selector([(Kind::Pattern, &b"a.*"[..], true, 10), (Kind::Key, b"\0ab", false, 20)]);
        let told = |key, at, found| selector.notice(&judged(0, at, put(key, found))).unwrap()?.interest;
        assert_eq!(told("ab", 9, Presence::Absent), None);
        assert_eq!(told("ab", 10, Presence::Absent), Some(Operation::Invalidate));
        assert_eq!(told("ab", 20, Presence::Absent), Some(Operation::Create));
        assert_eq!(told("ab", 20, Presence::Invalid), Some(Operation::Update));
        assert_eq!(told("ba", 20, Presence::Absent), None);
    }

    #[test]
    fn an_author_hears_of_its_change_only_through_its_own_queries() {
        let selector = selector([(Kind::AllKeys, &b""[..], false, 0), (Kind::Query, b"q", false, 10)]);
        let author = Some(EventId { client_low: 7, ..EventId::default() });
        let told = |at, found| {
            let outcomes = [1, 2, 3].map(|number| ((number, "q".into()), Ok(Operation::Create))).into();
            selector.notice(&Judged { outcomes, ..judged(0, at, Event { author, ..put("k", found) }) })
        };
        let notice = told(10, Presence::Absent).unwrap().unwrap();
        assert_eq!((notice.interest, notice.queries), (None, vec![("q".into(), Ok(Operation::Create))]));
        assert!(told(9, Presence::Value).unwrap().is_none());
        assert!(told(10, Presence::Value).unwrap_err().contains("old value"));
    }

    #[test]
    fn conflation_keeps_the_last_of_consecutive_updates() {
        use Operation::*;
        let told =
            [("a", Create), ("a", Update), ("b", Update), ("a", Update), ("a", Destroy), ("b", Update)];
        let of = |(at, (key, operation))| {
            notice(&judged(0, at, put(key, Presence::Value)).change, Some(operation), Vec::new()).unwrap()
        };
        let mut notices: Vec<_> = (0..).zip(told).map(of).collect();
        notices[2].queries.push(("q".into(), Ok(Update)));
        conflate(&mut notices);
        assert!(notices.iter().map(|notice| notice.change.place.position).eq([0, 2, 3, 4, 5]));
    }
}
