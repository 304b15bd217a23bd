//! A set of continuous queries gives what evaluating each would, for far less.
#![allow(clippy::unwrap_used, clippy::panic)]

#[allow(dead_code, unused_imports, reason = "the query engine's tests use the rest")]
#[path = "../../oql/tests/queries/fixture/mod.rs"]
mod fixture;
#[allow(dead_code, unused_imports, reason = "the query engine's tests use the rest")]
#[path = "../../oql/tests/queries/generate/mod.rs"]
mod generate;

use std::cell::Cell;
use std::collections::BTreeMap;

use druzy_codec::ValueForm;
use druzy_events::matching::{Matches, QuerySet};
use druzy_oql::{ContinuousQuery, Row};

use fixture::{Class, Java, Registry};
use generate::{Dice, check, clause, plain_subjects, seed, values};

fn query(clause: &str) -> ContinuousQuery {
    ContinuousQuery::compile(&format!("SELECT * FROM /a v WHERE {clause}")).unwrap()
}

fn row(value: &Java, types: &Registry) -> Row {
    Row::new(Java::Integer(1).key(types).stored(), ValueForm::Object, &value.bytes(types)).unwrap()
}

#[test]
fn matching_equals_evaluating_every_query() {
    let [matched, failed, evaluations, tests] = [0; 4].map(Cell::new);
    check(30, seed(), |seed| {
        let (dice, types) = (&mut Dice(seed), Registry::new());
        types.learn(dice.pick(&[Class::Other, Class::Late, Class::Unused]));
        let (subjects, mut set, mut queries) = (plain_subjects(dice), QuerySet::default(), BTreeMap::new());
        let pool = dice.several(60, 60, |dice| query(&clause(dice, &subjects)));
        for round in 0..25 {
            for _ in 0..if round == 0 { 80 } else { dice.below(8) } {
                let id = dice.below(60);
                if dice.one_in(4) {
                    assert_eq!(set.remove(&id), queries.remove(&id).is_some());
                } else {
                    let query = dice.pick(&pool);
                    set.insert(id, &query);
                    queries.insert(id, query);
                }
            }
            let value = match dice.below(20) {
                0 => Java::Opaque,
                1 => values::mixed(dice),
                _ => values::document(dice, &Java::Integer(1)),
            };
            let (row, mut expected) = (row(&value, &types), Matches::default());
            for (id, query) in &queries {
                match query.condition().test(&row, &types) {
                    Ok(is_met) => expected.matched.extend(is_met.then_some(*id)),
                    Err(error) => expected.failed.push((*id, error)),
                }
            }
            let found = set.matches(&row, &types);
            let texts: BTreeMap<_, _> = queries.iter().map(|(id, query)| (id, query.text())).collect();
            assert_eq!(
                (&found.matched, &found.failed),
                (&expected.matched, &expected.failed),
                "{value:?} {texts:#?}"
            );
            matched.update(|count| count + found.matched.len());
            failed.update(|count| count + found.failed.len());
            evaluations.update(|count| count + found.evaluations as usize);
            tests.update(|count| count + set.len());
        }
        queries.keys().for_each(|id| assert!(set.remove(id)));
        assert!(set.is_empty() && set.matches(&row(&Java::Null, &types), &types) == Matches::default());
    });
    let counts = [&matched, &failed, &evaluations, &tests].map(Cell::get);
    assert!(
        matched.get() > 2500 && failed.get() > 500 && evaluations.get() < tests.get() * 2 / 3,
        "{counts:?}"
    );
}

/// Of 1,000 queries, on a value whose `id` is 500.
fn thousand(clause: impl Fn(usize) -> String) -> Matches<usize> {
    let (types, mut set) = (Registry::new(), QuerySet::default());
    (0..1000).for_each(|id| set.insert(id, &query(&clause(id))));
    let fields = vec![("id", Java::Integer(500)), ("s", Java::text("s50")), ("n", Java::Short(5))];
    set.matches(&row(&Java::Pdx(Class::Other, fields), &types), &types)
}

#[track_caller]
fn assert_cost(found: Matches<usize>, matched: impl IntoIterator<Item = usize>, most: u64) {
    assert_eq!((found.matched, found.failed), (Vec::from_iter(matched), Vec::new()));
    assert!(found.evaluations <= most, "{} evaluations", found.evaluations);
}

#[test]
fn a_thousand_queries_cost_about_one_evaluation_and_their_matches() {
    assert_cost(thousand(|id| format!("v.id = {id}")), [500], 2);
    assert_cost(thousand(|id| format!("id IN SET({id}, {})", id + 100)), [400, 500], 3);
    assert_cost(thousand(|id| format!("id = {id} OR id = {}", id + 100)), [400, 500], 3);
    assert_cost(thousand(|id| format!("id >= {id} AND id < {}", id + 3)), 498..=500, 5);
    assert_cost(thousand(|id| format!("id > {} AND s LIKE 's%'", id + 495)), 0..5, 7);
    assert_cost(thousand(|id| format!("s = 's{}' AND n > {}", id / 10, id % 10)), 500..505, 11);
}

#[test]
fn a_term_that_all_queries_share_is_not_the_one_that_is_indexed() {
    assert_cost(thousand(|id| format!("s = 's50' AND id = {id}")), [500], 4);
    assert_cost(thousand(|id| format!("s = 's50' AND id >= {id} AND id < {}", id + 1)), [500], 25);
}

#[test]
fn identical_queries_are_evaluated_once_however_they_are_spelled() {
    let spellings = ["v.s LIKE '%5%'", "s  like '%5%'", "v.getS() LIKE '%5%'"];
    assert_cost(thousand(|id| spellings[id % 3].into()), 0..1000, 1);
}

#[test]
fn an_error_is_reported_for_the_queries_that_have_it() {
    let found = thousand(|id| if id % 500 == 0 { "s > 5".into() } else { format!("id = {}", id + 1) });
    assert_eq!(found.failed.iter().map(|(id, _)| *id).collect::<Vec<_>>(), [0, 500]);
    assert!(found.matched == [499] && !found.lacks_types());

    let (types, mut set) = (Registry::new(), QuerySet::default());
    set.insert(0, &query("id = 0"));
    let late = row(&Java::Pdx(Class::Late, vec![]), &types);
    assert!(set.matches(&late, &types).lacks_types());
    types.learn(Class::Late);
    assert_eq!(set.matches(&late, &types).matched, [0]);
}
