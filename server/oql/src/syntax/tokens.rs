//! The lexer. Keywords are plain words here, since most are keywords only in some places.

use logos::{Lexer, Logos};

// Tokens of any length end in callbacks, as an unoptimised automaton recurses for each character.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\x0C\r\n]+")]
pub enum Token {
    #[regex(r"[A-Za-z_\u{A1}-\u{10FFFF}]", rest_of_word)]
    Word,
    #[token("\"", |lexer| rest_of_quoted(lexer, '"'))]
    QuotedName,
    #[token("'", |lexer| rest_of_quoted(lexer, '\''))]
    String,
    #[regex(r"[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?[dDfFlL]?")]
    #[regex(r"0[xX][0-9a-fA-F]+")]
    Number,
    #[regex(r"\$ *[0-9]+")]
    Parameter,
    #[token("--", rest_of_line)]
    #[token("/*", rest_of_comment)]
    Comment,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token(".")]
    #[token("->")]
    Dot,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    /// Division, or the start of a region's path. Only the parser can tell.
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("!")]
    Bang,
    #[token("=")]
    Equal,
    #[token("<>")]
    #[token("!=")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    LessOrEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    GreaterOrEqual,
    #[token("||")]
    #[token("&&")]
    #[token("==")]
    Unknown,
    End,
}

/// Words that are names only in quotes or after a dot.
const RESERVED: &[&str] = &[
    "ALL",
    "AND",
    "ANDTHEN",
    "AS",
    "ASC",
    "BY",
    "DESC",
    "DISTINCT",
    "EXCEPT",
    "FALSE",
    "FOR",
    "FROM",
    "GROUP",
    "HAVING",
    "IMPORT",
    "IN",
    "INTERSECT",
    "LIKE",
    "LIMIT",
    "MOD",
    "NIL",
    "NOT",
    "NULL",
    "OR",
    "ORDER",
    "ORELSE",
    "SELECT",
    "TRUE",
    "UNDEFINED",
    "UNION",
    "WHERE",
];

pub fn is_reserved(word: &str) -> bool {
    is_among(word, RESERVED)
}

pub fn is_among(word: &str, keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

pub fn look_up<T: Copy>(word: &str, table: &[(&str, T)]) -> Option<T> {
    table.iter().find(|(keyword, _)| keyword.eq_ignore_ascii_case(word)).map(|&(_, found)| found)
}

pub fn is_word(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit() && first != '$') && text.chars().all(is_in_word)
}

fn is_in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '$' | '\u{A1}'..)
}

pub fn is_in_region_name(character: char) -> bool {
    is_in_word(character) || matches!(character, '+' | '-' | ':' | '#' | '@' | '{'..)
}

/// The length up to and with the closing quote, of a text that follows an opening one.
pub fn quoted_length(text: &str, quote: char) -> Option<usize> {
    let mut rest = text;
    loop {
        rest = rest.split_once(quote)?.1;
        match rest.strip_prefix(quote) {
            Some(after_pair) => rest = after_pair,
            None => return Some(text.len() - rest.len()),
        }
    }
}

/// What is between the quotes, with each doubled quote made single.
pub fn unquote(quoted: &str) -> String {
    let inside = quoted.get(1..quoted.len().saturating_sub(1)).unwrap_or_default();
    if quoted.starts_with('"') { inside.replace("\"\"", "\"") } else { inside.replace("''", "'") }
}

fn rest_of_word(lexer: &mut Lexer<'_, Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(|character| !is_in_word(character)).unwrap_or(rest.len()));
}

fn rest_of_quoted(lexer: &mut Lexer<'_, Token>, quote: char) -> bool {
    quoted_length(lexer.remainder(), quote).map(|length| lexer.bump(length)).is_some()
}

fn rest_of_line(lexer: &mut Lexer<'_, Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(['\r', '\n']).unwrap_or(rest.len()));
}

fn rest_of_comment(lexer: &mut Lexer<'_, Token>) -> bool {
    lexer.remainder().find("*/").map(|length| lexer.bump(length + 2)).is_some()
}

/// One token and its place. A copy can look ahead.
#[derive(Clone, Copy)]
pub struct Cursor<'t> {
    pub token: Token,
    pub text: &'t str,
    /// All that follows the token.
    pub rest: &'t str,
}

impl<'t> Cursor<'t> {
    pub fn at_start_of(text: &'t str) -> Self {
        let mut lexer = Token::lexer(text);
        let token = lexer.find(|token| *token != Ok(Token::Comment));
        let token = token.map_or(Token::End, |token| token.unwrap_or(Token::Unknown));
        Self { token, text: if token == Token::End { "" } else { lexer.slice() }, rest: lexer.remainder() }
    }

    pub fn following(self) -> Self {
        Self::at_start_of(self.rest)
    }

    pub fn is(self, keyword: &str) -> bool {
        self.token == Token::Word && self.text.eq_ignore_ascii_case(keyword)
    }

    /// A word, even a reserved one, or a quoted name.
    pub fn is_any_name(self) -> bool {
        matches!(self.token, Token::Word | Token::QuotedName)
    }

    pub fn is_name(self) -> bool {
        self.is_any_name() && !is_reserved(self.text)
    }

    pub fn name(self) -> String {
        if self.token == Token::QuotedName { unquote(self.text) } else { self.text.to_owned() }
    }

    /// It starts an operand, and cannot continue an expression or a clause.
    pub fn only_starts_operand(self) -> bool {
        match self.token {
            Token::Word if self.is("NOT") => !is_among(self.following().text, &["IN", "LIKE"]),
            Token::Word if is_among(self.text, &["TRUE", "FALSE", "NULL", "NIL", "UNDEFINED"]) => true,
            Token::Word => self.is_name() && !self.is("TYPE"),
            Token::QuotedName | Token::String | Token::Number | Token::Parameter => true,
            Token::Open | Token::Bang => true,
            _ => false,
        }
    }
}
