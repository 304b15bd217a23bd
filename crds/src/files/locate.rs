//! Finds the line of a field. The parser tells positions only in errors, so this walks to the field and fails.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

/// The line of `field` in the document at `index`, or of its nearest ancestor that is written down.
pub(super) fn line_of(text: &str, index: usize, field: &str) -> Option<usize> {
    let steps: Vec<&str> = field.split(['.', '[', ']']).filter(|step| !step.is_empty()).collect();
    let document = serde_yaml::Deserializer::from_str(text).nth(index)?;
    let stopped = Walk(&steps).deserialize(document).err()?;
    stopped.location().map(|location| location.line())
}

/// Follows keys and indexes. Scalars fail by the visitor's defaults.
struct Walk<'a>(&'a [&'a str]);

impl<'de> DeserializeSeed<'de> for Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Walk<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a mapping or a sequence")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        if let [wanted, rest @ ..] = self.0 {
            while let Some(found) = map.next_key_seed(Key { wanted, is_last: rest.is_empty() })? {
                if found {
                    return map.next_value_seed(Walk(rest));
                }
                map.next_value::<IgnoredAny>()?;
            }
        }
        Err(Error::custom("here"))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<(), A::Error> {
        if let [step, rest @ ..] = self.0
            && let Ok(index) = step.parse::<usize>()
        {
            for _ in 0..index {
                sequence.next_element::<IgnoredAny>()?;
            }
            sequence.next_element_seed(Walk(rest))?;
        }
        Err(Error::custom("here"))
    }
}

/// Stops on the last key itself, since its value may start on a later line.
struct Key<'a> {
    wanted: &'a str,
    is_last: bool,
}

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = bool;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<bool, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = bool;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<bool, E> {
        if key == self.wanted && self.is_last { Err(E::custom("here")) } else { Ok(key == self.wanted) }
    }
}
