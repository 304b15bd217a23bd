//! `TO_DATE`: the lenient parsing of `SimpleDateFormat`, in English and UTC.

use chrono::{NaiveDate, NaiveTime};

use super::date::MONTHS;
use crate::error::{ErrorKind, Result};

/// A year of two digits is in the hundred from this one. Java's hundred moves with the clock.
const FIRST_SHORT_YEAR: i64 = 1950;

const LETTERS: &str = "yMLdDEHkhKamsSzZX";
const WEEKDAYS: [&str; 7] = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

/// With their hours east of UTC.
const ZONES: &[(&str, i64)] = &[
    ("GMT", 0),
    ("UTC", 0),
    ("Z", 0),
    ("CET", 1),
    ("CEST", 2),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

#[derive(Clone, Copy)]
enum Item {
    Plain(char),
    /// A letter, and how often it is repeated.
    Field(char, usize),
}

impl Item {
    fn is_numeric(self) -> bool {
        match self {
            Self::Field('M' | 'L', width) => width < 3,
            Self::Field(letter, _) => !"EazZX".contains(letter),
            Self::Plain(_) => false,
        }
    }
}

/// Milliseconds since 1970. As in Java, what follows the last field in the text is ignored.
pub fn to_date(text: &str, pattern: &str) -> Result<i64> {
    let invalid = |reason: &str| {
        ErrorKind::Invalid.because(format!("TO_DATE('{text:.80}', '{pattern:.80}'): {reason}"))
    };
    let items = items_of(pattern).map_err(|reason| invalid(&reason))?;
    let fields = Fields::read(text, &items).filter(|_| !items.is_empty());
    let fields = fields.ok_or_else(|| invalid("the text does not fit the pattern"))?;
    fields.millis().ok_or_else(|| invalid("the year is out of range"))
}

fn items_of(pattern: &str) -> std::result::Result<Vec<Item>, String> {
    let (mut items, mut is_quoted) = (Vec::new(), false);
    let mut characters = pattern.chars().peekable();
    while let Some(character) = characters.next() {
        if character == '\'' && characters.next_if_eq(&'\'').is_none() {
            is_quoted = !is_quoted;
        } else if is_quoted || !character.is_ascii_alphabetic() {
            items.push(Item::Plain(character));
        } else if LETTERS.contains(character) {
            let repeats = std::iter::from_fn(|| characters.next_if_eq(&character)).count();
            items.push(Item::Field(character, 1 + repeats));
        } else {
            return Err(format!("the letter {character} is not one of {LETTERS}; plain text goes in quotes"));
        }
    }
    if is_quoted { Err("a quote in the pattern is never closed".to_owned()) } else { Ok(items) }
}

/// Each fits an `i32`, and one that is out of its range carries into the next.
#[derive(Default)]
struct Fields {
    years_since_1970: i64,
    months: i64,
    days: i64,
    hour_of_day: Option<i64>,
    hour_of_half_day: i64,
    half_days: i64,
    minutes: i64,
    seconds: i64,
    millis: i64,
    minutes_east: i64,
}

impl Fields {
    fn read(mut text: &str, items: &[Item]) -> Option<Self> {
        let mut fields = Self::default();
        for (index, &item) in items.iter().enumerate() {
            text = match item {
                Item::Plain(character) => text.strip_prefix(character)?,
                Item::Field(letter, width) if item.is_numeric() => {
                    // Only its width can part a number from one that follows at once.
                    let abuts = items.get(index + 1).is_some_and(|next| next.is_numeric());
                    let room = if abuts { text.get(..width)? } else { text };
                    let unused = fields.read_number(letter, width, room.trim_start_matches([' ', '\t']))?;
                    text.get(room.len() - unused.len()..)?
                }
                Item::Field(letter, _) => fields.read_word(letter, text.trim_start_matches([' ', '\t']))?,
            };
        }
        Some(fields)
    }

    fn read_number<'t>(&mut self, letter: char, width: usize, text: &'t str) -> Option<&'t str> {
        let (digits, rest) = split_digits(text.strip_prefix('-').unwrap_or(text))?;
        let is_negative = text.starts_with('-');
        let number = i64::from(digits.parse::<i32>().ok()?) * if is_negative { -1 } else { 1 };
        match letter {
            'y' if width <= 2 && digits.len() == 2 && !is_negative => {
                self.years_since_1970 = FIRST_SHORT_YEAR + (number - FIRST_SHORT_YEAR).rem_euclid(100) - 1970;
            }
            'y' => self.years_since_1970 = number - 1970,
            'M' | 'L' => self.months = number - 1,
            'd' => self.days = number - 1,
            'D' => (self.months, self.days) = (0, number - 1),
            'H' | 'k' => self.hour_of_day = Some(if letter == 'k' && number == 24 { 0 } else { number }),
            'h' | 'K' => self.hour_of_half_day = if letter == 'h' && number == 12 { 0 } else { number },
            'm' => self.minutes = number,
            's' => self.seconds = number,
            _ => self.millis = number,
        }
        Some(rest)
    }

    fn read_word<'t>(&mut self, letter: char, text: &'t str) -> Option<&'t str> {
        let rest;
        match letter {
            'M' | 'L' => (self.months, rest) = split_name(text, &MONTHS)?,
            'a' => (self.half_days, rest) = split_name(text, &["AM", "PM"])?,
            'E' => (_, rest) = split_name(text, &WEEKDAYS)?,
            _ => (self.minutes_east, rest) = split_zone(text)?,
        }
        Some(rest)
    }

    fn millis(&self) -> Option<i64> {
        let year = i32::try_from(1970 + self.years_since_1970 + self.months.div_euclid(12)).ok()?;
        let month = NaiveDate::from_ymd_opt(year, self.months.rem_euclid(12) as u32 + 1, 1)?;
        let hours = self.days * 24 + self.hour_of_day.unwrap_or(self.half_days * 12 + self.hour_of_half_day);
        let seconds = (hours * 60 + self.minutes - self.minutes_east) * 60 + self.seconds;
        Some(month.and_time(NaiveTime::MIN).and_utc().timestamp_millis() + seconds * 1000 + self.millis)
    }
}

fn split_digits(text: &str) -> Option<(&str, &str)> {
    text.split_at_checked(text.bytes().take_while(u8::is_ascii_digit).count())
}

fn strip_ignoring_case<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    text.split_at_checked(prefix.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(prefix))
        .map(|(_, rest)| rest)
}

/// The position of the name that the text starts with, whole or in three letters.
fn split_name<'t>(text: &'t str, names: &[&str]) -> Option<(i64, &'t str)> {
    (0..).zip(names).find_map(|(position, name)| {
        let rest = strip_ignoring_case(text, name).or_else(|| strip_ignoring_case(text, name.get(..3)?))?;
        Some((position, rest))
    })
}

/// A name, an offset such as `+01`, `+0130` or `+01:30`, or a name and then an offset. In minutes.
fn split_zone(text: &str) -> Option<(i64, &str)> {
    let named = ZONES.iter().find_map(|(name, hours)| Some((hours * 60, strip_ignoring_case(text, name)?)));
    match named {
        Some((0, rest)) => split_offset(rest).or(named),
        Some(_) => named,
        None => split_offset(text),
    }
}

fn split_offset(text: &str) -> Option<(i64, &str)> {
    let (digits, rest) = split_digits(text.strip_prefix(['+', '-'])?)?;
    let ((hours, minutes), rest) = match (digits.len(), rest.strip_prefix(':')) {
        (4, _) => (digits.split_at_checked(2)?, rest),
        (1 | 2, Some(rest)) => split_digits(rest).map(|(minutes, rest)| ((digits, minutes), rest))?,
        (2, None) => ((digits, "0"), rest),
        _ => return None,
    };
    let (Ok(hours @ 0..24), Ok(minutes @ 0..60)) = (hours.parse::<i64>(), minutes.parse::<i64>()) else {
        return None;
    };
    Some(((hours * 60 + minutes) * if text.starts_with('-') { -1 } else { 1 }, rest))
}
