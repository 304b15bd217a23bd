//! The expressions that queries test, each with the indexes that could serve it.

use druzy_oql::IndexKind::{Hash, Key, Range};

use super::{Dice, values};
use crate::fixture::{Index, Java};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Small,
    /// Fails on an entry that lacks the field.
    Product,
    Number,
    Text,
    Tag,
    Time,
    Color,
    Flag,
    Key,
    Mixed,
}

#[derive(Clone, Copy, Debug)]
pub struct Subject {
    /// `@` stands for an entry's value, `^` for its key, and `#` for an element of the collection.
    pub expression: &'static str,
    pub collection: Option<&'static str>,
    pub kind: Kind,
    pub indexes: &'static [Index],
}

const fn plain(expression: &'static str, kind: Kind, indexes: &'static [Index]) -> Subject {
    Subject { expression, collection: None, kind, indexes }
}

const fn each(
    collection: &'static str,
    expression: &'static str,
    kind: Kind,
    indexes: &'static [Index],
) -> Subject {
    Subject { expression, collection: Some(collection), kind, indexes }
}

const SOME_KEYS: Index = Index(Range, "v.attrs['a','b']", " v");
const MAP_INDEXES: &[Index] = &[Index(Range, "v.attrs[*]", " v"), SOME_KEYS, Index(Hash, "v.attrs[*]", " v")];

pub const SUBJECTS: &[Subject] = &[
    plain("@.n", Kind::Small, &[Index(Range, "n", ""), Index(Hash, "e.value.n", ".entries e")]),
    plain("@.grade", Kind::Small, &[Index(Range, "v.grade", " v")]),
    plain("@.l", Kind::Number, &[Index(Range, "v.l", " v")]),
    plain("@.d", Kind::Number, &[Index(Range, "v.d", " v")]),
    plain("@.f", Kind::Number, &[Index(Range, "v.getF()", " v")]),
    plain("@.x", Kind::Number, &[Index(Range, "v.x", " v"), Index(Hash, "v.x", " v")]),
    plain("@.s", Kind::Text, &[Index(Range, "v.s", " v"), Index(Hash, "v.s", " v")]),
    plain("@.seen", Kind::Time, &[Index(Range, "v.seen", " v")]),
    plain("@.color", Kind::Color, &[Index(Range, "v.color", " v")]),
    plain("@.flag", Kind::Flag, &[Index(Range, "v.flag", " v")]),
    plain("@.mixed", Kind::Mixed, &[Index(Range, "v.mixed", " v"), Index(Hash, "v.mixed", " v")]),
    plain("@.code", Kind::Key, &[Index(Key, "v.code", " v")]),
    plain("^", Kind::Key, &[Index(Range, "k", ".keys k")]),
    plain("@.part.n", Kind::Small, &[Index(Range, "v.part.n", " v")]),
    plain("@.s.toUpperCase()", Kind::Text, &[Index(Range, "v.s.toUpperCase()", " v")]),
    plain("(@.n * 2)", Kind::Product, &[Index(Range, "v.n * 2", " v")]),
    plain("@.attrs['a']", Kind::Number, MAP_INDEXES),
    plain("@.attrs.get('b')", Kind::Number, MAP_INDEXES),
    plain("@.attrs['c']", Kind::Number, &[SOME_KEYS, Index(Range, "v.attrs['c']", " v")]),
    each("tags", "#", Kind::Tag, &[Index(Range, "t", " v, v.tags t"), Index(Hash, "t", " v, v.tags t")]),
    each("parts", "#.n", Kind::Small, &[Index(Range, "w.n", " v, v.parts w")]),
];

impl Kind {
    pub fn value(self, dice: &mut Dice) -> Java {
        match self {
            Self::Small if dice.one_in(4) => values::number(dice),
            Self::Small | Self::Product => Java::Integer(values::small(dice)),
            Self::Number => values::number(dice),
            Self::Text => Java::Text(values::text(dice)),
            Self::Tag => values::tag(dice),
            Self::Time => values::moment(dice),
            Self::Color => values::color(dice),
            Self::Flag => Java::Boolean(dice.one_in(2)),
            Self::Key => values::key(dice),
            Self::Mixed => values::mixed(dice),
        }
    }

    /// Whether `<` takes any two of its values.
    pub fn is_comparable(self) -> bool {
        !matches!(self, Self::Flag | Self::Key | Self::Mixed)
    }
}
