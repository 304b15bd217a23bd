//! The patterns of `LIKE`, over modified UTF-8.

use memchr::memmem::Finder;

use super::text;

/// `%` is any text, `_` is one character, and a backslash makes the next of these three plain.
#[derive(Clone, Debug)]
pub struct Like {
    /// Before the first `%`.
    head: Segment,
    /// Each is between two `%`, and has a finder for its first literal.
    middle: Vec<(Segment, Finder<'static>)>,
    /// After the last `%`, if there is one.
    tail: Option<Segment>,
}

/// A stretch with no `%`: the literals around each `_`, any of which may be empty.
#[derive(Clone, Debug, Default)]
struct Segment {
    first: Vec<u8>,
    after_each_wildcard: Vec<Vec<u8>>,
}

impl Like {
    pub fn new(pattern: &[u8]) -> Self {
        let (mut ended, mut current) = (Vec::new(), Segment::default());
        let mut bytes = pattern.iter().copied();
        while let Some(byte) = bytes.next() {
            match byte {
                // After a `%` the wildcard may as well precede it, which leaves a literal to search for.
                b'_' if current.is_empty() => {
                    ended.last_mut().unwrap_or(&mut current).after_each_wildcard.push(Vec::new());
                }
                b'_' => current.after_each_wildcard.push(Vec::new()),
                b'%' if current.is_empty() && !ended.is_empty() => {}
                b'%' => ended.push(std::mem::take(&mut current)),
                b'\\' => current.last_literal().extend(bytes.next()),
                _ => current.last_literal().push(byte),
            }
        }
        let mut ended = ended.into_iter();
        let Some(head) = ended.next() else { return Self { head: current, middle: Vec::new(), tail: None } };
        let with_finder = |segment: Segment| {
            let finder = Finder::new(&segment.first).into_owned();
            (segment, finder)
        };
        Self { head, middle: ended.map(with_finder).collect(), tail: Some(current) }
    }

    /// What every match starts with.
    pub fn prefix(&self) -> &[u8] {
        &self.head.first
    }

    pub fn matches(&self, text: &[u8]) -> bool {
        let Some(rest) = self.head.strip_from_start(text) else { return false };
        let Some(tail) = &self.tail else { return rest.is_empty() };
        // The earliest place for each segment leaves the most for the others, so nothing is tried again.
        let find_all =
            |rest| self.middle.iter().try_fold(rest, |rest, (one, finder)| one.skip_past(finder, rest));
        tail.strip_from_end(rest).and_then(find_all).is_some()
    }
}

impl Segment {
    fn is_empty(&self) -> bool {
        self.first.is_empty() && self.after_each_wildcard.is_empty()
    }

    fn last_literal(&mut self) -> &mut Vec<u8> {
        self.after_each_wildcard.last_mut().unwrap_or(&mut self.first)
    }

    fn strip_from_start<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        let step = |rest, literal: &Vec<u8>| without_first_character(rest)?.strip_prefix(&**literal);
        self.after_each_wildcard.iter().try_fold(text.strip_prefix(&*self.first)?, step)
    }

    fn strip_from_end<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        let step = |rest: &'t [u8], literal: &Vec<u8>| without_last_character(rest.strip_suffix(&**literal)?);
        self.after_each_wildcard.iter().try_rfold(text, step)?.strip_suffix(&*self.first)
    }

    fn skip_past<'t>(&self, finder: &Finder<'_>, mut text: &'t [u8]) -> Option<&'t [u8]> {
        loop {
            text = text.get(finder.find(text)?..)?;
            match self.strip_from_start(text) {
                None => text = text.get(1..)?,
                rest => return rest,
            }
        }
    }
}

/// A pair of surrogates is one character, as in Java's regular expressions.
fn without_first_character(text: &[u8]) -> Option<&[u8]> {
    match text {
        [0xED, 0xA0..=0xAF, _, 0xED, 0xB0..=0xBF, _, rest @ ..] => Some(rest),
        _ => text.get(text::units(text).next()?.len()..),
    }
}

fn without_last_character(text: &[u8]) -> Option<&[u8]> {
    match text {
        [rest @ .., 0xED, 0xA0..=0xAF, _, 0xED, 0xB0..=0xBF, _] => Some(rest),
        _ => text.get(..text.len() - text::units(text).next_back()?.len()),
    }
}
