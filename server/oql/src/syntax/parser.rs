//! The parser's state, its steps over tokens, its limits and its errors.

use std::collections::HashMap;

use super::tokens::{Cursor, Token, is_reserved, unquote};
use super::{Expression, advice};
use crate::error::{ErrorKind, QueryError, Result};

pub const MAX_TEXT_BYTES: usize = 1 << 20;
/// Whatever walks a tree may recurse this deep.
pub const MAX_HEIGHT: usize = 100;
/// Bounds the parser's own recursion, as parentheses add no height.
const MAX_NESTING: usize = 128;
const MAX_SHOWN_CHARACTERS: usize = 40;

pub struct Parser<'t> {
    text: &'t str,
    pub at: Cursor<'t>,
    previous: &'t str,
    nesting: usize,
    pub allows_map_keys: bool,
    pub imports: HashMap<String, String>,
    pub hints: Vec<String>,
}

/// An expression with the height of its tree, which is 1 for a leaf.
pub struct Node {
    pub expression: Expression,
    pub height: usize,
}

impl Node {
    pub fn leaf(expression: Expression) -> Self {
        Self { expression, height: 1 }
    }

    /// Raises `tallest`, the greatest height among its siblings, to its own.
    pub fn into_child(self, tallest: &mut usize) -> Expression {
        *tallest = self.height.max(*tallest);
        self.expression
    }
}

impl<'t> Parser<'t> {
    pub fn new(text: &'t str) -> Result<Self> {
        if text.len() > MAX_TEXT_BYTES {
            let message = "the query is longer than 1 MiB; pass long values and collections as parameters";
            return Err(ErrorKind::Invalid.because(message));
        }
        Ok(Self {
            text,
            at: Cursor::at_start_of(text),
            previous: "",
            nesting: 0,
            allows_map_keys: false,
            imports: HashMap::new(),
            hints: Vec::new(),
        })
    }

    /// Moves on, and gives the token that it passed.
    pub fn advance(&mut self) -> Cursor<'t> {
        let passed = self.at;
        self.previous = passed.text;
        self.at = passed.following();
        passed
    }

    pub fn take(&mut self, token: Token) -> bool {
        (self.at.token == token).then(|| self.advance()).is_some()
    }

    pub fn take_word(&mut self, keyword: &str) -> bool {
        self.at.is(keyword).then(|| self.advance()).is_some()
    }

    pub fn require(&mut self, token: Token, expected: &str) -> Result<()> {
        if self.take(token) { Ok(()) } else { Err(self.expected(expected)) }
    }

    pub fn require_word(&mut self, keyword: &str) -> Result<()> {
        if self.take_word(keyword) { Ok(()) } else { Err(self.expected(keyword)) }
    }

    pub fn name(&mut self) -> Result<String> {
        if self.at.is_name() { Ok(self.advance().name()) } else { Err(self.expected_not_reserved("a name")) }
    }

    pub fn string(&mut self) -> Result<String> {
        let text = self.at.text;
        self.require(Token::String, "a string in single quotes").map(|()| unquote(text))
    }

    /// One or more, with commas between them.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        loop {
            items.push(item(self)?);
            if !self.take(Token::Comma) {
                return Ok(items);
            }
        }
    }

    pub fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<Node>) -> Result<Node> {
        if self.nesting == MAX_NESTING {
            return Err(self.too_deep());
        }
        self.nesting += 1;
        let node = parse(self);
        self.nesting -= 1;
        node
    }

    /// Of an expression whose tallest child has the height `tallest`.
    pub fn parent(&self, expression: Expression, tallest: usize) -> Result<Node> {
        if tallest < MAX_HEIGHT { Ok(Node { expression, height: tallest + 1 }) } else { Err(self.too_deep()) }
    }

    pub fn wrap(&self, child: Node, make: impl FnOnce(Box<Expression>) -> Expression) -> Result<Node> {
        self.parent(make(Box::new(child.expression)), child.height)
    }

    pub fn too_deep(&self) -> QueryError {
        self.error(&format!("the query is nested more than {MAX_HEIGHT} deep"))
    }

    pub fn expected(&self, expected: &str) -> QueryError {
        self.unexpected(expected, None)
    }

    /// For a place where a name could be.
    pub fn expected_not_reserved(&self, expected: &str) -> QueryError {
        let advice = "a name that is a reserved word needs double quotes";
        self.unexpected(expected, is_reserved(self.at.text).then_some(advice))
    }

    fn unexpected(&self, expected: &str, last_advice: Option<&str>) -> QueryError {
        let found = match (self.at.token, self.at.text) {
            (Token::End, _) => "the end of the query".to_owned(),
            (Token::Unknown, "'" | "\"") => "a quote that is never closed".to_owned(),
            (Token::Unknown, "/*") => "a comment that is never closed".to_owned(),
            (_, text) => shown(text),
        };
        // A word such as JOIN may have been taken for a name.
        let after_name = advice::for_token(self.previous).filter(|_| !is_reserved(self.previous));
        match advice::for_token(self.at.text).or(after_name).or(last_advice) {
            Some(advice) => self.error(&format!("expected {expected}, found {found} ({advice})")),
            None => self.error(&format!("expected {expected}, found {found}")),
        }
    }

    /// At the current token.
    pub fn error(&self, message: &str) -> QueryError {
        let before = self.text.strip_suffix(self.at.rest).and_then(|text| text.strip_suffix(self.at.text));
        let before = before.unwrap_or(self.text).replace("\r\n", "\n");
        let line = before.split(['\r', '\n']).count();
        let column = before.rsplit(['\r', '\n']).next().unwrap_or_default().chars().count() + 1;
        ErrorKind::Invalid.because(format!("syntax error at line {line}, column {column}: {message}"))
    }
}

pub fn shown(text: &str) -> String {
    let start: String = text.chars().take(MAX_SHOWN_CHARACTERS).collect();
    format!("`{start}{}`", if start.len() < text.len() { "..." } else { "" })
}
