//! Literals, parameters and the paths of regions.

use chrono::{NaiveDate, NaiveTime};

use super::parser::{Parser, shown};
use super::tokens::{Cursor, Token, is_in_region_name, look_up, quoted_length, unquote};
use super::{Expression, Literal};
use crate::error::Result;

pub const DAY_MILLIS: i64 = 86_400_000;

type ReadLiteral = fn(&str) -> Option<Literal>;

/// The keywords that precede a string, with the form that it must have.
const TYPED: &[(&str, (ReadLiteral, &str))] = &[
    ("CHAR", (character, "exactly one character")),
    ("DATE", (|text| date(text).map(Literal::Date), "a date as 'yyyy-mm-dd'")),
    ("TIME", (|text| time(text).map(Literal::Date), "a time as 'hh:mm:ss'")),
    ("TIMESTAMP", (timestamp, "a timestamp as 'yyyy-mm-dd hh:mm:ss.fffffffff'")),
];

impl Parser<'_> {
    pub(super) fn at_negative_number(&self) -> bool {
        self.at.token == Token::Minus && self.at.following().token == Token::Number
    }

    pub(super) fn take_literal(&mut self) -> Result<Option<Literal>> {
        let literal = match self.at.token {
            Token::String => Literal::String(unquote(self.at.text)),
            Token::Number => self.number("")?,
            // The least int and long have no positive counterpart to negate.
            Token::Minus if self.at_negative_number() => {
                self.advance();
                self.number("-")?
            }
            _ if self.at.is("TRUE") => Literal::Boolean(true),
            _ if self.at.is("FALSE") => Literal::Boolean(false),
            _ if self.at.is("NULL") || self.at.is("NIL") => Literal::Null,
            _ if self.at.is("UNDEFINED") => Literal::Undefined,
            _ => match look_up(self.at.text, TYPED) {
                Some((read, form)) if self.at.following().token == Token::String => {
                    self.advance();
                    read(&unquote(self.at.text)).ok_or_else(|| self.expected(form))?
                }
                _ => return Ok(None),
            },
        };
        self.advance();
        Ok(Some(literal))
    }

    fn number(&self, sign: &str) -> Result<Literal> {
        let text = format!("{sign}{}", self.at.text);
        let (literal, expected) = if text.contains(['x', 'X']) {
            (None, "a decimal number")
        } else if let Some(digits) = text.strip_suffix(['l', 'L']) {
            (digits.parse().ok().map(Literal::Long), "a whole number that fits in a long")
        } else if let Some(digits) = text.strip_suffix(['f', 'F']) {
            (digits.parse().ok().map(Literal::Float), "a float")
        } else if text.contains(['.', 'e', 'E', 'd', 'D']) {
            (text.trim_end_matches(['d', 'D']).parse().ok().map(Literal::Double), "a double")
        } else {
            (text.parse().ok().map(Literal::Integer), "a number that fits in an int (a long ends with L)")
        };
        literal.ok_or_else(|| self.error(&format!("expected {expected}, found {}", shown(&text))))
    }

    pub(super) fn parameter(&mut self) -> Result<Expression> {
        let number = self.at.text.trim_start_matches(['$', ' ']).parse::<u32>().ok();
        let position = number.and_then(|number| number.checked_sub(1));
        let position = position.ok_or_else(|| self.expected("a parameter, numbered from $1"))?;
        self.advance();
        Ok(Expression::Parameter(position as usize))
    }

    /// At a slash. A path has its own rules for characters, so it is read without the lexer.
    pub(super) fn region(&mut self) -> Result<Expression> {
        let Some((mut path, mut rest)) = region_name(self.at.rest) else {
            return Err(self.error("expected the name of a region right after `/`"));
        };
        while let Some((name, after)) = rest.strip_prefix('/').and_then(region_name) {
            path.extend(["/", &name]);
            rest = after;
        }
        self.at = Cursor { rest, ..self.at };
        self.advance();
        Ok(Expression::Region(path))
    }
}

fn region_name(text: &str) -> Option<(String, &str)> {
    if let Some(inside) = text.strip_prefix('\'') {
        let (quoted, rest) = text.split_at_checked(1 + quoted_length(inside, '\'')?)?;
        return Some((unquote(quoted), rest)).filter(|(name, _)| !name.is_empty());
    }
    let mut length = text.find(|character| !is_in_region_name(character)).unwrap_or(text.len());
    if length > 0 && text.get(length - 1..=length) == Some("->") {
        length -= 1;
    }
    text.split_at_checked(length).filter(|_| length > 0).map(|(name, rest)| (name.to_owned(), rest))
}

fn character(text: &str) -> Option<Literal> {
    u16::try_from(text.parse::<char>().ok()?).ok().map(Literal::Character)
}

fn digits(text: &str) -> Option<u32> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

fn three_numbers(text: &str, separator: char) -> Option<[u32; 3]> {
    let mut parts = text.splitn(3, separator).map(digits);
    Some([parts.next()??, parts.next()??, parts.next()??])
}

/// As in Java, the 31st of a shorter month is a day of the next one.
fn date(text: &str) -> Option<i64> {
    let [year @ 0..=9999, month, day @ 1..=31] = three_numbers(text, '-')? else { return None };
    let first = NaiveDate::from_ymd_opt(year as i32, month, 1).filter(|_| text.find('-') == Some(4))?;
    Some(first.and_time(NaiveTime::MIN).and_utc().timestamp_millis() + i64::from(day - 1) * DAY_MILLIS)
}

fn time(text: &str) -> Option<i64> {
    let [hour @ 0..24, minute @ 0..60, second @ 0..60] = three_numbers(text, ':')? else { return None };
    Some(i64::from((hour * 60 + minute) * 60 + second) * 1000)
}

fn timestamp(text: &str) -> Option<Literal> {
    let (day, clock) = text.trim().split_once(' ')?;
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    let missing_digits = 9_usize.checked_sub(fraction.len())?;
    let nanos = digits(fraction)? * 10_u32.pow(missing_digits as u32);
    Some(Literal::Timestamp(date(day)? + time(clock)? + i64::from(nanos / 1_000_000)))
}
