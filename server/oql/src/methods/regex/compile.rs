//! From Java's regular expressions to `regex_lite`'s, which never backtrack.

use std::cell::RefCell;
use std::rc::Rc;

use druzy_codec::JavaString;
use regex_lite::{Regex, RegexBuilder};

use crate::error::{ErrorKind, Result};

const CACHED_PATTERNS: usize = 8;
const MAX_PATTERN_BYTES: usize = 4096;
/// A search takes memory in proportion to the product of these two.
const MAX_COMPILED_BYTES: usize = 256 << 10;
const MAX_GROUPS: usize = 64;

/// Java's `\p{...}` classes of ASCII.
const POSIX_CLASSES: &[&str] = &[
    "Lower", "Upper", "ASCII", "Alpha", "Digit", "Alnum", "Punct", "Graph", "Print", "Blank", "Cntrl",
    "XDigit", "Space",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Whole,
    Anywhere,
}

struct Cached {
    pattern: Vec<u8>,
    extent: Extent,
    regex: Rc<Regex>,
}

thread_local! {
    /// The newest first.
    static CACHE: RefCell<Vec<Cached>> = const { RefCell::new(Vec::new()) };
}

pub fn compiled(pattern: &[u8], extent: Extent) -> Result<Rc<Regex>> {
    CACHE.with_borrow_mut(|cache| {
        if let Some(cached) = cache.iter().find(|cached| cached.extent == extent && cached.pattern == pattern)
        {
            return Ok(cached.regex.clone());
        }
        if pattern.len() > MAX_PATTERN_BYTES {
            let message = format!("a regular expression is longer than {MAX_PATTERN_BYTES} bytes");
            return Err(ErrorKind::Invocation.because(message));
        }
        let java = JavaString::from_normalized(pattern);
        let regex = Rc::new(compile(&java.to_text(), extent).map_err(|reason| {
            ErrorKind::Invocation.because(format!("the regular expression `{java}` cannot be used: {reason}"))
        })?);
        cache.truncate(CACHED_PATTERNS - 1);
        cache.insert(0, Cached { pattern: pattern.to_vec(), extent, regex: regex.clone() });
        Ok(regex)
    })
}

fn compile(java: &str, extent: Extent) -> std::result::Result<Regex, String> {
    let build = |pattern: &str| {
        let built = RegexBuilder::new(pattern).crlf(true).size_limit(MAX_COMPILED_BYTES).build();
        built.map_err(|error| error.to_string())
    };
    let pattern = translate(java).map_err(|feature| format!("{feature} are not supported"))?;
    // Built alone even if it is then wrapped, as the wrapping would balance `a)(b`.
    let regex = build(&pattern)?;
    if regex.captures_len() > MAX_GROUPS + 1 {
        return Err(format!("it has more than {MAX_GROUPS} groups"));
    }
    if extent == Extent::Whole { build(&format!(r"\A(?:{pattern})\z")) } else { Ok(regex) }
}

/// Rewrites what `regex_lite` spells otherwise, and names what it would take in another sense.
fn translate(java: &str) -> std::result::Result<String, &'static str> {
    let (mut out, mut rest) = (String::new(), java.chars());
    let (mut is_in_class, mut follows_quantifier) = (false, false);
    while let Some(character) = rest.next() {
        if character == '\\' {
            rest = translate_escape(rest.as_str(), is_in_class, &mut out)?.chars();
            follows_quantifier = false;
            continue;
        }
        out.push(character);
        match character {
            '[' if is_in_class => return Err("classes inside classes"),
            '[' => {
                is_in_class = true;
                // A bracket that comes first is a member.
                let start = ["]", "^]"].into_iter().find(|start| rest.as_str().starts_with(start));
                out.extend(rest.by_ref().take(start.map_or(0, str::len)));
            }
            ']' => is_in_class = false,
            '+' if follows_quantifier => return Err("possessive quantifiers"),
            '(' if !is_in_class && sets_other_flags(rest.as_str()) => {
                return Err("flags other than i, m, s and x");
            }
            _ => {}
        }
        follows_quantifier = !is_in_class && matches!(character, '*' | '+' | '?' | '}');
    }
    Ok(out)
}

fn sets_other_flags(group: &str) -> bool {
    let after_known =
        group.strip_prefix('?').map(|flags| flags.trim_start_matches(['i', 'm', 's', 'x', '-']));
    after_known.is_some_and(|rest| rest.starts_with(char::is_alphabetic))
}

/// `escape` follows a backslash. Gives what follows the escape.
fn translate_escape<'p>(
    escape: &'p str,
    is_in_class: bool,
    out: &mut String,
) -> std::result::Result<&'p str, &'static str> {
    let mut rest = escape.chars();
    let push_plain = |out: &mut String, plain: char| out.push_str(&format!(r"\x{{{:X}}}", u32::from(plain)));
    match rest.next() {
        Some('Q') => {
            let (quoted, after) = rest.as_str().split_once(r"\E").unwrap_or((rest.as_str(), ""));
            quoted.chars().for_each(|plain| push_plain(out, plain));
            return Ok(after);
        }
        Some(letter @ ('p' | 'P')) => {
            let braced = rest.as_str().strip_prefix('{').and_then(|braced| braced.split_once('}'));
            let (name, after) =
                braced.filter(|(name, _)| POSIX_CLASSES.contains(name)).ok_or("Unicode classes")?;
            let class = format!("[:{}{}:]", if letter == 'P' { "^" } else { "" }, name.to_lowercase());
            out.push_str(&if is_in_class { class } else { format!("[{class}]") });
            return Ok(after);
        }
        Some('x') if rest.as_str().starts_with('{') => {
            let (digits, after) = rest.as_str().split_once('}').ok_or("unclosed braces")?;
            out.extend([r"\x", digits, "}"]);
            return Ok(after);
        }
        Some('v' | 'V' | 'h' | 'H' | 'R' | 'X' | 'G' | 'Z' | 'U') => {
            return Err(r"\h, \v, \G, \R, \X and \Z");
        }
        Some(letter) if letter.is_ascii_alphanumeric() => out.extend(['\\', letter]),
        Some(plain) => push_plain(out, plain),
        None => return Err("backslashes at the end"),
    }
    Ok(rest.as_str())
}
