//! The names of types, in imports, in casts and after `TYPE`.

use super::parser::Parser;
use super::tokens::{Cursor, Token, is_among, is_in_region_name, look_up};
use crate::error::Result;

/// Each use of an import copies the name.
const MAX_IMPORT_BYTES: usize = 256;
const MAX_GENERIC_DEPTH: usize = 16;

const NUMBERS: &[&str] = &["BYTE", "OCTET", "SHORT", "INT", "LONG", "FLOAT", "DOUBLE"];

const SIMPLE: &[(&str, &str)] = &[
    ("BOOLEAN", "java.lang.Boolean"),
    ("CHAR", "java.lang.Character"),
    ("BYTE", "java.lang.Byte"),
    ("OCTET", "java.lang.Byte"),
    ("SHORT", "java.lang.Short"),
    ("INT", "java.lang.Integer"),
    ("LONG", "java.lang.Long"),
    ("FLOAT", "java.lang.Float"),
    ("DOUBLE", "java.lang.Double"),
    ("STRING", "java.lang.String"),
    ("DATE", "java.sql.Date"),
    ("TIME", "java.sql.Time"),
    ("TIMESTAMP", "java.sql.Timestamp"),
];

/// With the number of their arguments.
const GENERIC: &[(&str, (&str, usize))] = &[
    ("COLLECTION", ("java.util.Collection", 1)),
    ("SET", ("java.util.Set", 1)),
    ("LIST", ("java.util.List", 1)),
    ("ARRAY", ("java.lang.Object[]", 1)),
    ("MAP", ("java.util.Map", 2)),
    ("DICTIONARY", ("java.util.Map", 2)),
];

pub fn is_built_in(word: &str) -> bool {
    look_up(word, SIMPLE).is_some()
}

impl<'t> Parser<'t> {
    /// After the keyword.
    pub(super) fn import(&mut self) -> Result<()> {
        let (name, after) = dotted_name(self.at).ok_or_else(|| self.expected("the name of a class"))?;
        if name.len() > MAX_IMPORT_BYTES {
            return Err(self.error(&format!("an imported name is longer than {MAX_IMPORT_BYTES} bytes")));
        }
        self.at = after;
        let last_part = name.rsplit('.').next().unwrap_or_default();
        let alias = if self.take_word("AS") { self.name()? } else { last_part.to_owned() };
        self.imports.insert(alias, name);
        self.require(Token::Semicolon, "`;`")
    }

    pub(super) fn type_name(&mut self) -> Result<String> {
        let (name, after) = self.type_at(self.at, 0).ok_or_else(|| self.expected("a type"))?;
        self.at = after;
        Ok(name)
    }

    /// Takes `(Type)` if an operand follows. It never looks past another parenthesis, so parsing stays linear.
    pub(super) fn take_cast(&mut self) -> Option<String> {
        let first = (self.at.token == Token::Open).then(|| self.at.following())?;
        let second = first.following().token;
        // In `FROM (p.positions) x` the dots are attributes.
        if second == Token::Dot {
            return None;
        }
        let (name, close) = self.type_at(first, 0).filter(|(_, close)| close.token == Token::Close)?;
        let operand = close.following();
        let is_cast = match operand.token {
            _ if second == Token::Less => true,
            Token::Plus | Token::Minus => is_among(first.text, NUMBERS),
            Token::Slash => {
                self.imports.contains_key(&first.name()) && operand.rest.starts_with(is_in_region_name)
            }
            _ => operand.only_starts_operand(),
        };
        is_cast.then(|| self.at = operand).map(|()| name)
    }

    /// The full name, and the token after it. Type arguments are read and dropped, as Java erases them.
    fn type_at(&self, at: Cursor<'t>, depth: usize) -> Option<(String, Cursor<'t>)> {
        let (name, mut after) = dotted_name(at).filter(|_| at.is_name() && depth < MAX_GENERIC_DEPTH)?;
        let word = if at.token == Token::Word { name.as_str() } else { "" };
        if let (Token::Less, Some((class, arguments))) = (after.token, look_up(word, GENERIC)) {
            for remaining in (0..arguments).rev() {
                after = self.type_at(after.following(), depth + 1)?.1;
                if after.token != if remaining == 0 { Token::Greater } else { Token::Comma } {
                    return None;
                }
            }
            return Some((class.to_owned(), after.following()));
        }
        let known = self.imports.get(&name).cloned().or_else(|| look_up(word, SIMPLE).map(str::to_owned));
        Some((known.unwrap_or(name), after))
    }
}

fn dotted_name(mut at: Cursor<'_>) -> Option<(String, Cursor<'_>)> {
    let mut name = String::new();
    while at.is_any_name() {
        name += &at.name();
        at = at.following();
        if at.token != Token::Dot {
            return Some((name, at));
        }
        name.push('.');
        at = at.following();
    }
    None
}
