//! Filters, projections and continuous queries, on one entry at a time.

use std::cell::Cell;

use druzy_codec::ValueForm;
use druzy_oql::{Condition, ContinuousQuery, ErrorKind, IndexKind, Projection, QueryError, Row};

use crate::fixture::{Class, Grid, Index, Java, Registry, Stored, Way};
use crate::generate::{Dice, check, clause, plain_subjects, seed, values};

fn row(key: &Java, value: &Java, types: &Registry) -> Row {
    Row::new(key.key(types).stored(), ValueForm::Object, &value.bytes(types)).unwrap()
}

fn order() -> Java {
    let part = Java::Pdx(Class::Part, vec![("n", Java::Integer(2)), ("s", Java::text("bolt"))]);
    Java::Pdx(Class::First, vec![("id", Java::Integer(7)), ("s", Java::text("open")), ("part", part)])
}

#[test]
fn a_continuous_query_answers_as_the_same_query_does() {
    let outcomes = [0; 3].map(Cell::new);
    check(60, seed(), |seed| {
        let (dice, grid, key) = (&mut Dice(seed), Grid::new(1), Java::Integer(1));
        grid.types.learn(dice.pick(&[Class::Other, Class::Late, Class::Unused]));
        let subjects = plain_subjects(dice);
        for _ in 0..40 {
            let text = format!("SELECT * FROM /a v WHERE {}", clause(dice, &subjects));
            let value = if dice.one_in(10) { values::mixed(dice) } else { values::document(dice, &key) };
            grid.regions[0].write(&key, &Stored::Value(value.clone()));
            let query = ContinuousQuery::compile(&text).unwrap();
            let answer = query.condition().test(&row(&key, &value, &grid.types), &*grid.types);
            let run = grid.run(&text, &[], Way::SCAN);
            let has_several_terms = text.contains(" AND ") || text.contains("NOT (") && text.contains(" OR ");
            match (&run.result, &answer) {
                (Ok(_), _) => assert_eq!(answer, Ok(!run.rows().is_empty()), "{text} on {value:?}"),
                // A scan stops at the term that fails, before the one that rules the value out.
                (Err(_), Ok(false)) if has_several_terms => {}
                (Err(error), _) => assert_eq!(answer.as_ref(), Err(error), "{text} on {value:?}"),
            }
            outcomes[answer.map_or(2, usize::from)].update(|count| count + 1);
        }
    });
    assert!(outcomes.iter().all(|count| count.get() > 100), "{outcomes:?}");
}

#[test]
fn initial_results_have_keys_and_come_from_an_index() {
    let mut grid = Grid::numbered(4, 100);
    let index = Index(IndexKind::Range, "n", "");
    grid.regions[0].declare(index);
    grid.regions[0].complete_indexes();
    grid.regions[0].write(&Java::Integer(13), &Stored::Invalid);
    let query =
        ContinuousQuery::compile("IMPORT shop.Order; select * from /a where n = 3 and id < 30;").unwrap();
    assert_eq!(query.region(), "a");
    let run = grid.run(&query.initial_query(), &[], Way::DISTRIBUTED);
    assert!(run.reads.indexes.borrow().contains(&index.name()) && run.reads.fragments.get() > 0);
    let mut found: Vec<_> = run.rows().iter().cloned().map(ContinuousQuery::key_and_value).collect();
    found.sort();
    let entry = |id: i32| {
        let fields =
            vec![("id", Java::Integer(id)), ("n", Java::Integer(3)), ("s", Java::Text(format!("s{id}")))];
        Some((Java::Integer(id).bytes(&grid.types), Java::Pdx(Class::Other, fields).bytes(&grid.types)))
    };
    assert_eq!(found, [3, 23].map(entry));

    let everything = ContinuousQuery::compile("SELECT * FROM /a").unwrap().initial_query();
    assert_eq!(grid.run(&everything, &[], Way::DISTRIBUTED).rows().len(), 99);
}

#[track_caller]
fn assert_invalid<T>(outcome: Result<T, QueryError>, reason: &str) {
    let error = outcome.err().unwrap_or_else(|| panic!("nothing was refused for {reason:?}"));
    assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(reason), "{error}");
}

#[test]
fn what_cannot_be_told_from_one_entry_is_refused() {
    for (text, reason) in [
        ("(SELECT * FROM /a).size", "must be a SELECT"),
        ("EXPLAIN SELECT * FROM /a", "must be a SELECT"),
        ("SELECT DISTINCT * FROM /a", "DISTINCT"),
        ("SELECT id FROM /a", "projections"),
        ("SELECT COUNT(*) FROM /a", "aggregates"),
        ("SELECT * FROM /a x, /b y", "one iterator"),
        ("SELECT * FROM /a x, x.parts p", "one iterator"),
        ("SELECT * FROM /a.entries", "only a region's path"),
        ("SELECT * FROM /a ORDER BY id", "ORDER BY"),
        ("SELECT * FROM /a WHERE id = $1", "parameters"),
        ("SELECT * FROM /a WHERE id IN (SELECT b.id FROM /b b)", "refer to a region"),
        ("SELECT * FROM /a WHERE id < /a.size", "refer to a region"),
    ] {
        assert_invalid(ContinuousQuery::compile(text), reason);
    }
    for (text, reason) in [("id = $1", "parameters"), ("id IN /b", "region"), ("id = 1 LIMIT 1", "the end")] {
        assert_invalid(Condition::compile(text), reason);
    }
    for (text, reason) in [("MAX(id)", "aggregates"), ("s, part.s", "two columns"), ("id FROM /b", "the end")]
    {
        assert_invalid(Projection::compile(text), reason);
    }
}

#[test]
fn a_filter_sees_the_fields_the_key_and_the_whole_value() {
    let types = Registry::new();
    let test = |text: &str, value: &Java| {
        let answer = Condition::compile(text).unwrap().test(&row(&Java::text("k1"), value, &types), &types);
        answer.map_err(|error| error.kind())
    };
    assert_eq!(test("s = 'open' AND part.n > 1 AND entry.key LIKE 'k%'", &order()), Ok(true));
    assert_eq!(test("entry.value.id = 8", &order()), Ok(false));
    assert_eq!(test("entry.value = 'plain'", &Java::text("plain")), Ok(true));
    assert_eq!(test("s > 1", &order()), Err(ErrorKind::TypeMismatch));
    assert_eq!(test("s > 1 AND id = 8", &order()), Ok(false));
    assert_eq!(test("id = 7", &Java::Opaque), Err(ErrorKind::Opaque));
    assert_eq!(test("id = 7", &Java::Pdx(Class::Late, vec![])), Err(ErrorKind::UnknownType));
}

#[test]
fn the_work_on_one_entry_is_bounded() {
    let (types, list) = (Registry::new(), Java::List((0..200).map(Java::Integer).collect()));
    let text = "(SELECT * FROM entry.value a, entry.value b, entry.value c WHERE a + b + c < 0).isEmpty";
    let answer = Condition::compile(text).unwrap().test(&row(&Java::Integer(1), &list, &types), &types);
    assert_eq!(answer.unwrap_err().kind(), ErrorKind::Timeout);
}

#[test]
fn a_projection_gives_named_fields() {
    let types = Registry::new();
    let json = |text: &str| {
        let fields =
            Projection::compile(text).unwrap().apply(&row(&Java::text("k1"), &order(), &types), &types);
        let mut json = String::new();
        fields.unwrap().render_json(&types, &mut json, 1000).unwrap();
        json
    };
    assert_eq!(json("id"), r#"{"id":7}"#);
    assert_eq!(
        json("entry.key, part, id * 2 AS twice, missing, 'shop' AS source"),
        r#"{"key":"k1","part":{"n":2,"s":"bolt"},"twice":14,"missing":null,"source":"shop"}"#
    );
}
