//! Compares results as far as a query defines them.

use std::collections::{HashMap, HashSet};

use druzy_codec::{Object, write_canonical};
use druzy_oql::Datum;

use crate::fixture::Registry;
use crate::generate::Query;

/// The same for values that Java finds equal.
fn identity(datum: &Datum, types: &Registry) -> Vec<u8> {
    let Datum::Object(bytes) = datum else { return format!("{datum:?}").into() };
    let mut canonical = Vec::new();
    match Object::decode(bytes) {
        Ok(Object::Float(number)) if number.is_nan() => "a float NaN".into(),
        Ok(Object::Double(number)) if number.is_nan() => "a double NaN".into(),
        _ => write_canonical(bytes, types, &mut canonical).map_or_else(|_| bytes.clone(), |()| canonical),
    }
}

/// The same for values that sort together, any of which may stand for a group, a MIN or a MAX.
fn magnitude(datum: &Datum, types: &Registry) -> Vec<u8> {
    let Datum::Object(bytes) = datum else { return identity(datum, types) };
    let real = |number: f64| if number.fract() == 0.0 { format!("{number:.0}") } else { number.to_string() };
    let text = match Object::decode(bytes) {
        Ok(Object::Byte(number)) => number.to_string(),
        Ok(Object::Short(number)) => number.to_string(),
        Ok(Object::Integer(number)) => number.to_string(),
        Ok(Object::Long(number)) => number.to_string(),
        Ok(Object::Float(number)) => real(number.into()),
        Ok(Object::Double(number)) => real(number),
        Ok(Object::BigDecimal(text)) => match text.to_string() {
            text if text.contains('.') => text.trim_end_matches('0').trim_end_matches('.').into(),
            text => text,
        },
        Ok(Object::Date(time) | Object::Timestamp(time)) => format!("at {time}"),
        _ => return identity(datum, types),
    };
    text.into()
}

pub fn fields(row: &Datum) -> &[Datum] {
    match row {
        Datum::Struct(_, fields) => fields,
        single => std::slice::from_ref(single),
    }
}

/// Applies DISTINCT and LIMIT to the twin's rows. Rows that tie may come in any order, and any may be cut.
pub fn assert_agrees(query: &Query, rows: &[Datum], twins: &[Datum], types: &Registry) {
    let form = if query.is_grouped { magnitude } else { identity };
    let shown =
        |row: &Datum| fields(row)[..query.columns].iter().map(|field| form(field, types)).collect::<Vec<_>>();
    let (mut seen, mut sort_keys, mut unused) = (HashSet::new(), Vec::new(), HashMap::<_, usize>::new());
    for twin in twins {
        let row = shown(twin);
        if !query.is_distinct || seen.insert(row.clone()) {
            let sort_key: Vec<_> =
                fields(twin)[query.columns..].iter().map(|term| magnitude(term, types)).collect();
            sort_keys.push(sort_key.clone());
            *unused.entry((sort_key, row)).or_default() += 1;
        }
    }
    sort_keys.truncate(query.limit.unwrap_or(usize::MAX));
    assert_eq!(rows.len(), sort_keys.len(), "the number of rows of {query:?}");
    for (place, (row, sort_key)) in rows.iter().zip(sort_keys).enumerate() {
        let left = unused.entry((sort_key, shown(row))).or_default();
        assert!(*left > 0, "row {place} is {row:?}, where a scan has {:?}, in {query:?}", twins[place]);
        *left -= 1;
    }
}

/// One column of whole numbers.
pub fn numbers(rows: &[Datum], column: usize) -> Vec<i64> {
    let number = |row| match &fields(row)[column] {
        Datum::Object(bytes) => match Object::decode(bytes) {
            Ok(Object::Byte(number)) => number.into(),
            Ok(Object::Integer(number)) => number.into(),
            Ok(Object::Long(number)) => number,
            other => panic!("a whole number was expected: {other:?}"),
        },
        other => panic!("an object was expected: {other:?}"),
    };
    rows.iter().map(number).collect()
}
