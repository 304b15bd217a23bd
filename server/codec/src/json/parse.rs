//! Reads JSON text. `serde_json` checks the syntax, but rounds numbers, so those are taken from the text.

use std::collections::HashSet;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::Json;
use super::number::{self, MAX_NUMBER_LENGTH};

/// Below the decoder's limits, so that whatever is stored can be read again.
const MAX_DEPTH: usize = 100;
const MAX_VALUES: usize = 1_000_000;
const MAX_FIELDS: usize = 65_535;

impl Json {
    /// The error names the line and column.
    pub fn parse(text: &str) -> Result<Self, serde_json::Error> {
        let mut deserializer = serde_json::Deserializer::from_str(text);
        let document = Parser { unscanned: text, depth: 0, values: 0 }.deserialize(&mut deserializer)?;
        deserializer.end()?;
        Ok(document)
    }
}

struct Parser<'a> {
    /// The text after the last number that was read.
    unscanned: &'a str,
    depth: usize,
    values: usize,
}

impl<'a> Parser<'a> {
    fn next_number_text(&mut self) -> Option<&'a str> {
        let (mut in_string, mut escaped) = (false, false);
        let start = self.unscanned.bytes().position(|byte| {
            in_string ^= byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
            !in_string && (byte == b'-' || byte.is_ascii_digit())
        })?;
        let rest = &self.unscanned[start..];
        let length = rest.bytes().take_while(|byte| byte.is_ascii_digit() || b"+-.eE".contains(byte)).count();
        self.unscanned = &rest[length..];
        Some(&rest[..length])
    }

    fn number<E: Error>(&mut self) -> Result<Json, E> {
        match self.next_number_text() {
            Some(text) if text.len() > MAX_NUMBER_LENGTH => {
                Err(E::custom(format!("a number is longer than {MAX_NUMBER_LENGTH} characters")))
            }
            text => text.and_then(number::parse).ok_or_else(|| E::custom("number out of range")),
        }
    }

    fn nested<T, E: Error>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, E>) -> Result<T, E> {
        if self.depth == MAX_DEPTH {
            return Err(E::custom(format!("objects and arrays are nested more than {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }
}

impl<'de> DeserializeSeed<'de> for &mut Parser<'_> {
    type Value = Json;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Json, D::Error> {
        self.values += 1;
        if self.values > MAX_VALUES {
            return Err(Error::custom(format!("the document has more than {MAX_VALUES} values")));
        }
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Parser<'_> {
    type Value = Json;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_unit<E: Error>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<Json, E> {
        Ok(Json::Boolean(value))
    }

    fn visit_i64<E: Error>(self, _: i64) -> Result<Json, E> {
        self.number()
    }

    fn visit_u64<E: Error>(self, _: u64) -> Result<Json, E> {
        self.number()
    }

    fn visit_f64<E: Error>(self, _: f64) -> Result<Json, E> {
        self.number()
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Json, E> {
        Ok(Json::String(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Json, A::Error> {
        self.nested(|parser| {
            let elements = std::iter::from_fn(|| sequence.next_element_seed(&mut *parser).transpose());
            elements.collect::<Result<_, _>>().map(Json::List)
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Json, A::Error> {
        self.nested(|parser| {
            let mut fields: Vec<(String, Json)> = Vec::new();
            while let Some(name) = map.next_key()? {
                if fields.len() == MAX_FIELDS {
                    return Err(Error::custom(format!("an object has more than {MAX_FIELDS} fields")));
                }
                fields.push((name, map.next_value_seed(&mut *parser)?));
            }
            let mut names = HashSet::with_capacity(fields.len());
            match fields.iter().find(|(name, _)| !names.insert(name)) {
                Some((name, _)) => {
                    Err(Error::custom(format!("the field {name:?} is given twice in the object that ends")))
                }
                None => Ok(Json::Object(fields)),
            }
        })
    }
}
