//! What passes between servers may be damaged. A change that leaves it well formed cannot be noticed here.

use std::cell::{Cell, RefCell};

use proptest::prelude::*;

use crate::fixture::{Grid, Way};
use crate::generate::{Dice, History, Query, check, seed};

const QUERIES: [&str; 5] = [
    "SELECT * FROM /a.entries e WHERE e.value.n IN SET(1, 2, 3)",
    "SELECT DISTINCT s, SET(n, UNDEFINED) FROM /a WHERE id > 1 + 1 ORDER BY s DESC LIMIT 3",
    "SELECT n, COUNT(*), AVG(id), MIN(s), SUM(DISTINCT id) FROM /a WHERE id < 2 * 4 GROUP BY n",
    "SELECT p.id FROM /a p, (SELECT q.id, q.n FROM /a q LIMIT 2) r WHERE p.n = r.n",
    "SELECT p.id, (SELECT COUNT(*) FROM /a q WHERE q.n < p.n + (1 + 1)) FROM /a p WHERE p.id < 4",
];

/// With the damage done to fragments, and then to outputs.
fn ways(damage: &dyn Fn(&mut Vec<u8>)) -> [Way<'_>; 2] {
    let way = Way { servers: 2, ..Way::INDEXED };
    [Way { on_fragment: damage, ..way }, Way { on_output: damage, ..way }]
}

#[test]
fn whatever_is_cut_short_is_an_error() {
    let grid = Grid::numbered(2, 8);
    for text in QUERIES {
        for side in 0..2 {
            for length in 0.. {
                let was_cut = Cell::new(false);
                let cut = |bytes: &mut Vec<u8>| {
                    was_cut.set(was_cut.get() || length < bytes.len());
                    bytes.truncate(length);
                };
                let run = grid.run(text, &[], ways(&cut)[side]);
                assert_eq!(run.result.is_err(), was_cut.get(), "{text}, side {side}, {length} bytes");
                if !was_cut.get() {
                    break;
                }
            }
        }
    }
}

#[test]
fn endless_nesting_and_huge_counts_are_errors() {
    let grid = Grid::numbered(2, 8);
    let nested = [3, 0, 1].repeat(100_000);
    let huge = [3, 0, 0xFD, 0x7F, 0xFF, 0xFF, 0xFF];
    for datum in [&nested[..], &huge] {
        // Up to where the first shared value, or the first row's value, starts.
        for (side, kept) in [(0, 4), (1, 3)] {
            let damage = |bytes: &mut Vec<u8>| *bytes = [&bytes[..kept], datum].concat();
            assert!(grid.run(QUERIES[0], &[], ways(&damage)[side]).result.is_err());
        }
    }
}

fn scramble(bytes: &mut Vec<u8>, dice: &mut Dice) {
    for _ in 0..1 + dice.below(3) {
        // Most of the structure is near the start.
        let end = dice.pick(&[bytes.len(), bytes.len().min(12)]);
        let place = dice.below(end);
        let byte = dice.below(256) as u8;
        let byte = dice.pick(&[0, 1, 2, 3, 0x7F, 0x80, 0xFD, 0xFF, byte, byte, byte]);
        match dice.below(6) {
            0 => bytes.insert(place, byte),
            1 if bytes.len() > 1 => drop(bytes.remove(place)),
            2 => bytes[place..].iter_mut().take(16).for_each(|own| *own = byte),
            _ => bytes[place] = byte,
        }
    }
}

#[test]
fn changed_bytes_never_panic() {
    let (runs, errors, numbered) = (Cell::new(0), Cell::new(0), Grid::numbered(2, 8));
    check(12, (History::strategy(), prop::collection::vec(seed(), 1..60)), |(mut history, seeds)| {
        history.buckets = 2;
        let grid = history.replay();
        for seed in seeds {
            let (query, dice) = (Query::new(seed, &history.subjects), &RefCell::new(Dice(seed)));
            let damage = |bytes: &mut Vec<u8>| scramble(bytes, &mut dice.borrow_mut());
            for way in ways(&damage) {
                let fixed = QUERIES.iter().map(|text| numbered.run(text, &[], way));
                for run in fixed.chain([grid.run(&query.text, &query.parameters, way)]) {
                    runs.update(|count| count + 1);
                    errors.update(|count| count + usize::from(run.result.is_err()));
                }
            }
        }
    });
    assert!(errors.get() * 2 > runs.get(), "{errors:?} of {runs:?}");
}
