//! Neither indexes nor servers change an answer.

use std::cell::RefCell;
use std::collections::BTreeMap;

use druzy_store::Entry;
use proptest::prelude::*;

use crate::answers::{assert_agrees, numbers};
use crate::fixture::{Grid, Java, Run, Stored, Way};
use crate::generate::{History, Query, SUBJECTS, check, seed};

/// How often each thing happened, so that no property holds for lack of cases.
#[derive(Debug, Default)]
struct Tally(RefCell<BTreeMap<String, usize>>);

impl Tally {
    fn add(&self, what: &str, has_happened: bool) {
        *self.0.borrow_mut().entry(what.into()).or_default() += usize::from(has_happened);
    }

    fn assert_percent(&self, what: &str, least: usize) {
        let counts = self.0.borrow();
        let count = counts.get(what).copied().unwrap_or(0);
        assert!(count > 0 && count * 100 >= least * counts["queries"], "too few of `{what}` in {counts:#?}");
    }

    fn compare(&self, query: &Query, run: &Run, plain: &Grid) {
        let scan = |text: &str, shows: &dyn Fn(&Entry) -> bool| {
            plain.run(text, &query.parameters, Way { shows, ..Way::SCAN })
        };
        self.add("queries", true);
        if let Err(error) = &run.result {
            // Where a LIMIT stops depends on the order of the entries.
            let unlimited = query.text.split(" LIMIT ").next().unwrap();
            assert!(scan(unlimited, &|_| true).result.is_err(), "only a scan escapes `{error}` in {query:?}");
            return;
        }
        let twin = scan(&query.twin, &|_| true);
        if twin.result.is_ok() {
            assert_agrees(query, run.rows(), twin.rows(), &plain.types);
            self.count(query, run);
        } else if query.reads_one_region && query.limit.is_none() {
            // An index may hide only the errors of entries that add nothing to the result.
            let mut failing: Vec<Entry> = plain.regions.iter().flat_map(|region| region.entries()).collect();
            failing.retain(|entry| scan(&query.text, &|shown| shown.is_same_change(entry)).result.is_err());
            let rest = scan(&query.twin, &|shown| !failing.iter().any(|entry| shown.is_same_change(entry)));
            if rest.result.is_ok() {
                assert_agrees(query, run.rows(), rest.rows(), &plain.types);
                self.add("hidden errors", true);
            }
        }
    }

    fn count(&self, query: &Query, run: &Run) {
        self.add("free of errors", true);
        if !run.rows().is_empty() {
            let (indexes, has_fragments) = (run.reads.indexes.borrow(), run.reads.fragments.get() > 0);
            indexes.iter().for_each(|name| self.add(name, true));
            self.add("rows by index", !indexes.is_empty());
            self.add("rows by index from several regions", !indexes.is_empty() && !query.reads_one_region);
            self.add("rows by fragments", has_fragments);
            self.add("groups by fragments", has_fragments && query.is_grouped);
        }
    }
}

fn cases() -> impl Strategy<Value = (History, Vec<u64>)> {
    (History::strategy(), prop::collection::vec(seed(), 1..40))
}

#[test]
fn an_indexed_plan_equals_a_full_scan() {
    let tally = Tally::default();
    check(120, cases(), |(history, seeds)| {
        let grid = history.replay();
        for query in seeds.into_iter().map(|seed| Query::new(seed, &history.subjects)) {
            tally.compare(&query, &grid.run(&query.text, &query.parameters, Way::INDEXED), &grid);
        }
        grid.regions.iter().for_each(|region| region.assert_indexes_are_as_new());
    });
    tally.assert_percent("free of errors", 85);
    tally.assert_percent("rows by index", 25);
    tally.assert_percent("rows by index from several regions", 3);
    tally.assert_percent("hidden errors", 0);
    SUBJECTS
        .iter()
        .flat_map(|subject| subject.indexes)
        .for_each(|index| tally.assert_percent(&index.name(), 0));
}

#[test]
fn a_distributed_result_equals_a_single_servers() {
    let tally = Tally::default();
    check(60, (2..5u32, cases()), |(servers, (mut history, seeds))| {
        history.buckets = history.buckets.max(3);
        let (grid, single) = (history.replay(), history.replay_on_one_bucket());
        for seed in seeds {
            let query = Query::new(seed, &history.subjects);
            let way = Way { servers, first: seed as u32, uses_indexes: seed % 5 > 0, ..Way::SCAN };
            tally.compare(&query, &grid.run(&query.text, &query.parameters, way), &single);
        }
    });
    tally.assert_percent("free of errors", 85);
    tally.assert_percent("rows by fragments", 40);
    tally.assert_percent("groups by fragments", 8);
}

#[test]
fn a_sum_keeps_what_another_server_rounded_away() {
    let grid = Grid::new(3);
    for (key, number) in [(0, -1e17), (1, 1e17), (4, 3.0)] {
        grid.regions[0].write(&Java::Integer(key), &Stored::Value(Java::Double(number)));
    }
    assert_eq!(numbers(grid.run("SELECT SUM(v) FROM /a v", &[], Way::DISTRIBUTED).rows(), 0), [3]);
}
