//! What a query reads, and indexes too large for the random cases.

use druzy_oql::IndexKind;

use crate::answers::numbers;
use crate::fixture::{Grid, Index, Java, Stored, Way};

fn sorted(mut numbers: Vec<i64>) -> Vec<i64> {
    numbers.sort_unstable();
    numbers
}

#[test]
fn a_key_condition_reads_only_the_buckets_of_its_keys() {
    let grid = Grid::numbered(113, 500);
    let region = &grid.regions[0];
    region.write(&Java::text("one"), &Stored::Value(Java::Integer(1)));
    let seven = [Java::Integer(7), Java::Float(7.0), Java::Double(7.0)];
    for (condition, keys, rows) in [
        ("e.key = 'one'", &[Java::text("one")][..], 1),
        ("e.key = 'one' OR $1 = e.key", &[Java::text("one"), Java::text("two")], 1),
        ("e.key IN SET('two', NULL)", &[Java::text("two")], 0),
        ("e.key = 7L AND e.value.n = 7", &seven, 1),
        ("e.key = NULL", &[], 0),
    ] {
        let text = format!("SELECT e.key FROM /a.entries e WHERE {condition}");
        let run = grid.run(&text, &[Java::text("two")], Way::DISTRIBUTED);
        let buckets = keys.iter().map(|key| region.bucket_for(&key.key(&grid.types))).collect();
        assert_eq!(*run.reads.buckets.borrow(), buckets, "{condition}");
        assert_eq!(
            (run.rows().len(), run.reads.entries.get(), run.reads.scans.get()),
            (rows, rows, 0),
            "{condition}"
        );
    }
}

#[test]
fn a_large_index_is_unused_until_built_and_then_spares_most_reads() {
    const COUNT: i32 = 6000;
    let mut grid = Grid::numbered(1, COUNT);
    grid.regions[0].declare(Index(IndexKind::Range, "n", ""));
    grid.regions[0].declare(Index(IndexKind::Range, "id", ""));
    let region = &grid.regions[0];
    region.copies().for_each(|(entries, index)| index.build_more(entries));
    assert!(region.copies().all(|(_, index)| !index.is_built() && index.postings() > 0));
    (0..100).for_each(|number| grid.put_numbered(number, 10));
    (50..200).for_each(|number| region.evict(&Java::Integer(number)));
    (90..100).for_each(|number| region.write(&Java::Integer(number), &Stored::Tombstone));
    let run = |rest: &str| grid.run(&format!("SELECT id FROM /a {rest}"), &[], Way::INDEXED);
    let early = run("WHERE n = 10");
    assert_eq!((sorted(numbers(early.rows(), 0)), early.reads.scans.get()), (Vec::from_iter(0..90), 1));

    region.complete_indexes();
    for (rest, expected, most_read) in [
        ("WHERE n = 10", Vec::from_iter(0..90), 90),
        // The narrower index wins, whichever is named first.
        ("WHERE n = 3 AND id > 199 AND id < 220", vec![203, 213], 22),
        ("WHERE n = 3 AND id > 199 AND id < 300", (203..300).step_by(10).collect(), 600),
        ("ORDER BY id DESC LIMIT 3", vec![5997, 5998, 5999], 3),
        ("WHERE n = 3 ORDER BY id LIMIT 2", vec![103, 113], 128),
    ] {
        let run = run(rest);
        assert_eq!(sorted(numbers(run.rows(), 0)), expected, "{rest}");
        assert!(run.reads.entries.get() <= most_read, "{rest} read {:?}", run.reads.entries);
    }
    region.assert_indexes_are_as_new();
}
