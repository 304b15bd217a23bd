//! Memory, time and stack.

use std::thread;

use druzy_oql::{ErrorKind, IndexKind, Program};

use crate::fixture::{Grid, Index, Java, Stored, Way};

const HUNGRY: [&str; 8] = [
    "SELECT * FROM /a",
    "SELECT DISTINCT s FROM /a",
    "SELECT id FROM /a ORDER BY s",
    "SELECT s, COUNT(*) FROM /a GROUP BY s",
    "SELECT COUNT(DISTINCT s) FROM /a",
    "SELECT COUNT(*) FROM /a p, /a q WHERE p.s = q.s",
    "SELECT COUNT(*) FROM /a p WHERE p.id IN (SELECT q.id FROM /a q)",
    "SELECT COUNT(*) FROM /a p WHERE p.id = 1 AND (SELECT q, p.id FROM /a q).size > 0",
];

#[test]
fn the_memory_limit_ends_only_queries_that_hold_much() {
    let grid = Grid::numbered(6, 600);
    for way in [Way::SCAN, Way::DISTRIBUTED] {
        let small = Way { memory_limit: 8 << 10, ..way };
        for text in HUNGRY {
            assert_eq!(grid.run(text, &[], way).error(), None, "{text}");
            assert_eq!(grid.run(text, &[], small).error(), Some(ErrorKind::LowMemory), "{text}");
        }
        for text in [
            "SELECT * FROM /a LIMIT 5",
            "SELECT DISTINCT n FROM /a",
            "SELECT DISTINCT id FROM /a ORDER BY s LIMIT 5",
            "SELECT n, SUM(id), MAX(s) FROM /a GROUP BY n",
            "SELECT COUNT(*) FROM /a p, /a.entries q WHERE q.key = p.n",
        ] {
            assert_eq!(grid.run(text, &[], small).error(), None, "{text}");
        }
    }
}

#[test]
fn a_failed_checkpoint_ends_a_query_at_once() {
    let grid = Grid::numbered(6, 600);
    let loops = "SELECT COUNT(*) FROM $1 i, $1 j, $1 k, $1 l WHERE i + j + k + l < 0";
    let list = [Java::List((0..200).map(Java::Integer).collect())];
    for text in HUNGRY.into_iter().chain(["SELECT * FROM /a WHERE n < 0", loops]) {
        for way in [Way::SCAN, Way::DISTRIBUTED] {
            let run = grid.run(text, &list, Way { checkpoints: 2, ..way });
            assert_eq!((run.error(), run.reads.checkpoints.get()), (Some(ErrorKind::Timeout), 3), "{text}");
        }
    }
}

/// The deepest text that compiles, and its depth.
fn deepest(text: impl Fn(usize) -> String) -> (String, usize) {
    let depth = Vec::from_iter(1..1000).partition_point(|&depth| Program::compile(&text(depth)).is_ok());
    assert_eq!(Program::compile(&text(depth + 1)).err().map(|error| error.kind()), Some(ErrorKind::Invalid));
    (text(depth), depth)
}

/// Level `N` is within level `M`.
fn nest(before: &str, core: &str, after: &str, depth: usize) -> String {
    let numbered = |text: &str, level: usize| {
        text.replace("{N}", &(level + 1).to_string()).replace("{M}", &level.to_string())
    };
    let wrap = |inner: String, level| numbered(before, level) + &inner + &numbered(after, level);
    (0..depth).rev().fold(numbered(core, depth), wrap)
}

#[test]
fn the_deepest_queries_run_on_a_small_stack() {
    let test = || {
        let mut grid = Grid::numbered(2, 0);
        grid.put_numbered(1, 1);
        grid.regions[2].write(&Java::Integer(1), &Stored::Value(Java::Integer(1)));
        grid.regions[0].declare(Index(IndexKind::Range, "n", ""));
        grid.regions[0].complete_indexes();
        let run = |text: &str| {
            for way in [Way::INDEXED, Way::DISTRIBUTED] {
                let run = grid.run(text, &[], way);
                assert_eq!(run.result.as_ref().err(), None, "{text}");
                assert_eq!(run.rows().len(), 1, "{text}");
            }
            assert_eq!(grid.run(&format!("EXPLAIN {text}"), &[], Way::INDEXED).error(), None);
        };
        let select = |column: &str| format!("SELECT {column} FROM /a v0");
        let expressions = [
            ("", "v0.n", " + 1"),
            ("", "v0.s", ".trim()"),
            ("", "v0", ".part"),
            ("NOT ", "(v0.s LIKE 's%')", ""),
            ("-(", "v0.n", ")"),
            ("v0.s.concat(", "'a'", ")"),
            ("SET(", "v0.n", ")"),
            ("NVL(NULL, ", "v0.n", ")"),
            ("(v0.n = 2 OR v0.n = 1 AND ", "TRUE", ")"),
            ("(SELECT * FROM ", "/a", ")"),
            ("(SELECT * FROM ", "SET(v0)", ")"),
            ("(SELECT DISTINCT v{M}.n, ", "1", " FROM /a v{N})"),
            ("(SELECT COUNT(", "v0.n", ") FROM /a v{N} GROUP BY v{M}.n)"),
            ("(SELECT v{N}.n FROM /a v{N} WHERE v{N}.n IN ", "SET(1)", ")"),
            ("(SELECT v{N}.n FROM /a v{N} WHERE v{N}.n = v{M}.n AND v{M}.n IN ", "SET(1)", ")"),
            (
                "(SELECT v{M}.n FROM /r.keys w{N}, /a v{N} WHERE w{N} IN ",
                "SET(v0.n)",
                " ORDER BY v{N}.n LIMIT 1)",
            ),
        ];
        for (before, core, after) in expressions {
            let (text, depth) = deepest(|depth| select(&nest(before, core, after, depth)));
            assert!(depth >= 15, "{text}");
            run(&text);
        }
        // All the iterators, with the tallest expression in the innermost loop.
        for range in [", /a v{N}", ", /r.entries v{N}", ", SET(v{M}) v{N}"] {
            let from = |depth| format!("FROM /a v0{}", nest(range, "", "", depth));
            assert_eq!(deepest(|depth| format!("SELECT * {}", from(depth))).1 + 1, 32);
            for (before, core, after) in &expressions[..11] {
                run(&deepest(|depth| format!("SELECT {} {}", nest(before, core, after, depth), from(30))).0);
            }
            run(&format!("SELECT * {}", from(31)));
        }
        for joiner in [" OR ", " AND "] {
            run(&format!("SELECT * FROM /a WHERE {}", vec!["n = 1"; 5000].join(joiner)));
        }
    };
    thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}
