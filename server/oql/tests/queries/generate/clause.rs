//! `WHERE` clauses with no parameters, as continuous queries have them.

use super::{Dice, Kind, Subject};

/// Constants that [`crate::fixture::Java::literal`] does not spell, and one that fails.
const RARE: [&str; 10] = [
    "NULL",
    "UNDEFINED",
    "(0.0 / 0.0)",
    "1e999",
    "-1e999F",
    "DATE '1970-01-02'",
    "TIMESTAMP '1970-01-03 00:00:00'",
    "CHAR 'a'",
    "SET(1)",
    "(1 + 1)",
];

fn constant(dice: &mut Dice, kind: Kind) -> String {
    let kind = if dice.one_in(8) { Kind::Mixed } else { kind };
    let literal = kind.value(dice).literal().filter(|_| !dice.one_in(8));
    literal.unwrap_or_else(|| if dice.one_in(50) { "(1 / 0)" } else { dice.pick(&RARE) }.into())
}

fn term(dice: &mut Dice, subjects: &[Subject]) -> String {
    let subject = dice.pick(subjects);
    let (field, value) = (subject.expression.replace('@', "v"), constant(dice, subject.kind));
    let comparison = dice.pick(&["=", "=", "=", "<", "<=", ">", ">=", "<>"]);
    match dice.below(12) {
        0 | 1 => {
            format!("{field} IN SET({})", dice.several(0, 4, |dice| constant(dice, subject.kind)).join(", "))
        }
        2 => format!("{value} {comparison} {field}"),
        3 => format!("{field} >= {value} AND {field} < {}", constant(dice, subject.kind)),
        4 => format!("({field} {comparison} {value} OR {})", term(dice, &[subject])),
        5 => format!("({} OR {})", term(dice, subjects), term(dice, subjects)),
        6 => format!("NOT ({})", term(dice, subjects)),
        7 if dice.one_in(2) => format!("IS_DEFINED({field})"),
        7 => format!("(SELECT * FROM v.parts w WHERE w.n {comparison} {field}).size > 0"),
        _ => format!("{field} {comparison} {value}"),
    }
}

/// A few of the subjects that read only the value, so that clauses often share one.
pub fn plain_subjects(dice: &mut Dice) -> Vec<Subject> {
    let all: Vec<_> = super::SUBJECTS.iter().filter(|subject| subject.expression.contains('@')).collect();
    dice.several(1, 3, |dice| *dice.pick(&all))
}

/// The value is named `v`.
pub fn clause(dice: &mut Dice, subjects: &[Subject]) -> String {
    let most = dice.pick(&[1, 3]);
    dice.several(1, most, |dice| term(dice, subjects)).join(" AND ")
}
