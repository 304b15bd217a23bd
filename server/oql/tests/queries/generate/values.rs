//! Values from small pools, so that they often meet, and from the edges where rules differ.

use std::sync::LazyLock;

use super::Dice;
use crate::fixture::{Class, Java, Registry, Stored};

const FLOAT_EDGE: i64 = 1 << 24;
const DOUBLE_EDGE: i64 = 1 << 53;
/// Every number of buckets divides it, so entries with the same `home` are in the same bucket.
const HOMES: u32 = 12;
pub const BUCKET_COUNTS: [u32; 5] = [1, 2, 3, 4, 6];
pub const MAP_KEYS: [&str; 3] = ["a", "b", "c"];

pub fn small(dice: &mut Dice) -> i32 {
    dice.below(7) as i32 - 1
}

pub fn long(dice: &mut Dice) -> i64 {
    let near = dice.below(4) as i64 - 1;
    match dice.below(10) {
        0..=2 => small(dice).into(),
        3..=5 => (FLOAT_EDGE + near) * dice.pick(&[1, 1, -1]),
        6..=8 => (DOUBLE_EDGE + near) * dice.pick(&[1, 1, -1]),
        // The last rounds to another float by way of a double.
        _ => dice.pick(&[i64::MIN, i64::MAX, i64::MAX - 1, (1 << 60) + (1 << 36) + 1, (1 << 60) + (1 << 37)]),
    }
}

/// Multiples of a half, whose sums do not depend on their order.
pub fn double(dice: &mut Dice) -> f64 {
    match dice.below(8) {
        0 => dice.pick(&[f64::NAN, -f64::NAN, f64::INFINITY, f64::NEG_INFINITY]),
        1 => dice.pick(&[0.0, -0.0]),
        2 => f64::from(small(dice)) + 0.5,
        _ => long(dice) as f64,
    }
}

pub fn primitive(dice: &mut Dice) -> Java {
    match dice.below(16) {
        0 => Java::Byte(small(dice) as i8),
        1 => Java::Short(small(dice) as i16),
        2 | 3 => Java::Integer(small(dice)),
        4 => Java::Integer(long(dice) as i32),
        5..=8 => Java::Long(long(dice)),
        9..=11 => Java::Float(double(dice) as f32),
        12..=14 => Java::Double(double(dice)),
        _ => dice.pick(&[Java::Float(0.1), Java::Double(0.1)]),
    }
}

pub fn number(dice: &mut Dice) -> Java {
    #[rustfmt::skip]
    const DECIMALS: [&str; 11] = [
        "0", "1", "1.0", "1.00", "-1", "0.1", "2.5", "16777217", "9007199254740993", "9007199254740992.5",
        "1.00000000000000000001",
    ];
    if dice.one_in(7) { Java::Decimal(dice.pick(&DECIMALS)) } else { primitive(dice) }
}

pub fn text(dice: &mut Dice) -> String {
    let start = if dice.one_in(3) { "p".repeat(62 + dice.below(5)) } else { String::new() };
    let letters = ["a", "a", "a", "b", "b", "A", "p", "\0", "\u{1}", "é", "\u{FFFF}", "😀", "'"];
    start + &dice.several(0, 2, |dice| dice.pick(&letters)).concat()
}

/// Often about as long as the part of a string that an index keeps.
pub fn prefix(dice: &mut Dice) -> String {
    if dice.one_in(3) { "p".repeat(63 + dice.below(4)) } else { text(dice) }
}

pub fn tag(dice: &mut Dice) -> Java {
    Java::Text(if dice.one_in(4) { text(dice) } else { dice.pick(&["a", "b", "c", "ab"]).into() })
}

pub fn time(dice: &mut Dice) -> i64 {
    i64::from(small(dice)) * 86_400_000
}

pub fn moment(dice: &mut Dice) -> Java {
    if dice.one_in(3) { Java::Timestamp(time(dice)) } else { Java::Date(time(dice)) }
}

pub fn color(dice: &mut Dice) -> Java {
    let ordinal = dice.below(3) as u8;
    if dice.one_in(4) { Java::InlineColor(ordinal) } else { Java::Color(ordinal) }
}

pub fn part(dice: &mut Dice) -> Java {
    Java::Pdx(Class::Part, vec![("n", Java::Integer(small(dice))), ("s", tag(dice))])
}

pub fn mixed(dice: &mut Dice) -> Java {
    match dice.below(9) {
        0..=2 => number(dice),
        3 => tag(dice),
        4 => moment(dice),
        5 => color(dice),
        6 => Java::Boolean(dice.one_in(2)),
        7 => part(dice),
        _ => Java::List(dice.several(0, 1, tag)),
    }
}

pub fn key(dice: &mut Dice) -> Java {
    let number = dice.below(6) as i32;
    match dice.below(12) {
        0..=2 => Java::Text(format!("k{}", dice.below(16))),
        3 | 4 => Java::Integer(number),
        5 => Java::Long(number.into()),
        6 => {
            dice.pick(&[Java::Short(number as i16), Java::Float(number as f32), Java::Double(number.into())])
        }
        7 => tag(dice),
        8 => moment(dice),
        _ => primitive(dice),
    }
}

fn or_null(dice: &mut Dice, make: impl FnOnce(&mut Dice) -> Java) -> Java {
    if dice.one_in(10) { Java::Null } else { make(dice) }
}

fn attributes(dice: &mut Dice) -> Java {
    let pair = |name| (!dice.one_in(3)).then(|| (name, or_null(dice, primitive)));
    Java::Map(MAP_KEYS.into_iter().filter_map(pair).collect())
}

pub fn document(dice: &mut Dice, own_key: &Java) -> Java {
    static TYPES: LazyLock<Registry> = LazyLock::new(Registry::new);
    let home = own_key.key(&TYPES).routing_hash().unsigned_abs() % HOMES;
    let mut fields = vec![
        ("id", Java::Integer(dice.below(1000) as i32)),
        // What a Key index promises is not always so.
        ("code", if dice.one_in(5) { or_null(dice, key) } else { own_key.clone() }),
        ("home", Java::Integer(home as i32)),
        ("peer", or_null(dice, key)),
        ("n", Java::Integer(small(dice))),
        ("grade", Java::Integer(small(dice))),
        ("l", Java::Long(long(dice))),
        ("d", Java::Double(double(dice))),
        ("f", Java::Float(double(dice) as f32)),
        ("x", or_null(dice, number)),
        ("s", or_null(dice, |dice| Java::Text(text(dice)))),
        ("seen", or_null(dice, |dice| Java::Date(time(dice)))),
        ("color", or_null(dice, color)),
        ("flag", Java::Boolean(dice.one_in(2))),
        ("mixed", or_null(dice, mixed)),
        ("tags", or_null(dice, |dice| Java::List(dice.several(0, 3, |dice| or_null(dice, tag))))),
        ("attrs", or_null(dice, attributes)),
        ("part", or_null(dice, part)),
        ("parts", or_null(dice, |dice| Java::List(dice.several(0, 2, part)))),
    ];
    if dice.one_in(5) {
        fields.retain(|(name, _)| *name == "home" || !dice.one_in(8));
        return Java::Json(!dice.one_in(3), fields);
    }
    let class =
        dice.pick(&[Class::First, Class::Second, Class::Second, Class::Second, Class::Other, Class::Late]);
    let declared = class.fields();
    fields.retain(|(name, _)| declared.iter().any(|(own, _)| own == name));
    Java::Pdx(class, fields)
}

pub fn stored(dice: &mut Dice, own_key: &Java) -> Stored {
    match dice.below(30) {
        0 => Stored::Invalid,
        1 | 2 => Stored::Tombstone,
        3 => Stored::Nothing,
        4 => Stored::Value(tag(dice)),
        _ => Stored::Value(document(dice, own_key)),
    }
}
