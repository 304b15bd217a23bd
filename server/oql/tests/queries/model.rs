//! Every way of running a simple query gives what plain Rust does.

use std::cell::Cell;

use druzy_oql::Datum;
use proptest::prelude::*;

use crate::answers::numbers;
use crate::fixture::{Grid, Java, Stored, Way};
use crate::generate::{Dice, Field, Filter, History, check, rolled, seed};

fn assert_as_modelled(grid: &Grid, entries: &[(Java, Java)], fields: &[Field], dice: &mut Dice) -> usize {
    let (filter, mut parameters) = (Filter::new(dice, fields, 2), Vec::new());
    let from = format!("FROM /a.entries e WHERE {}", filter.text(&mut parameters));
    let (field, is_descending, limit) =
        (dice.pick(&[Field::Number("n"), Field::Number("l"), Field::Text]), dice.one_in(2), dice.below(12));
    let direction = if is_descending { "DESC" } else { "ASC" };
    let order = |left: &Java, right: &Java| {
        if is_descending { field.order(right, left) } else { field.order(left, right) }
    };
    let mut expected: Vec<_> = entries.iter().filter(|(key, value)| filter.matches(key, value)).collect();
    expected.sort_by(|left, right| order(&left.1, &right.1));
    let keys: Vec<_> = expected.iter().map(|(key, _)| Datum::Object(key.bytes(&grid.types))).collect();
    for way in [Way::SCAN, Way::INDEXED, Way::DISTRIBUTED] {
        let places = |text: &str| {
            let run = grid.run(text, &parameters, way);
            let place = |row| keys.iter().position(|key| key == row);
            let places = run.rows().iter().map(place).collect::<Option<Vec<_>>>();
            places.unwrap_or_else(|| panic!("a row does not match {text} with {parameters:?}"))
        };
        let mut all = places(&format!("SELECT e.key {from}"));
        all.sort_unstable();
        assert_eq!(all, Vec::from_iter(0..keys.len()), "{from} with {parameters:?}");
        let text = format!("SELECT e.key {from} ORDER BY e.value.{} {direction} LIMIT {limit}", field.path());
        let first = places(&text);
        assert_eq!(first.len(), limit.min(keys.len()), "{text} with {parameters:?}");
        for (row, place) in first.iter().enumerate() {
            let is_right =
                order(&expected[row].1, &expected[*place].1).is_eq() && !first[..row].contains(place);
            assert!(is_right, "row {row} of {text} with {parameters:?}");
        }
        let count = grid.run(&format!("SELECT COUNT(*) {from}"), &parameters, way);
        assert_eq!(numbers(count.rows(), 0), [keys.len() as i64], "{from} with {parameters:?}");
    }
    keys.len()
}

#[test]
fn results_equal_a_model_of_the_filter() {
    let (filters, selective) = (Cell::new(0), Cell::new(0));
    let fields = rolled(|dice| dice.several(2, 2, |dice| dice.pick(&Field::ALL)));
    check(
        30,
        (History::strategy(), fields, prop::collection::vec(seed(), 1..20)),
        |(mut history, fields, seeds)| {
            history.subjects = Field::subjects(&fields);
            let (grid, mut entries) = (history.replay(), Vec::new());
            for (key, stored) in history.contents(0) {
                match stored {
                    Stored::Value(Java::Opaque) => grid.regions[0].write(&key, &Stored::Nothing),
                    Stored::Value(value) => entries.push((key, value)),
                    Stored::Invalid => entries.push((key, Java::Null)),
                    Stored::Tombstone | Stored::Nothing => {}
                }
            }
            for seed in seeds {
                let matches = assert_as_modelled(&grid, &entries, &fields, &mut Dice(seed));
                filters.update(|count| count + 1);
                selective.update(|count| count + usize::from(0 < matches && matches < entries.len()));
            }
        },
    );
    assert!(selective.get() * 2 > filters.get(), "{selective:?} of {filters:?}");
}
