//! Whole texts: a query with what may precede it, an index's definition, a condition and a select list.

use super::parser::Parser;
use super::tokens::{Token, is_among};
use super::{Column, Expression, Range, Statement};
use crate::error::Result;

pub fn parse(text: &str) -> Result<Statement> {
    let mut parser = Parser::new(text)?;
    let (mut explains, mut is_traced) = (false, false);
    loop {
        if !explains && parser.take_explain() {
            explains = true;
        } else if parser.take_directive("TRACE") {
            parser.require(Token::Greater, "`>`")?;
            is_traced = true;
        } else if parser.take_word("IMPORT") {
            parser.import()?;
        } else if !parser.take_hints()? {
            break;
        }
    }
    let body = parser.query()?.expression;
    parser.take(Token::Semicolon);
    parser.require(Token::End, "the end of the query")?;
    Ok(Statement { explains, is_traced, hints: parser.hints, body })
}

/// `from` is a `FROM` clause without the keyword.
pub fn parse_index(expression: &str, from: Option<&str>) -> Result<(Expression, Vec<Range>)> {
    let mut parser = Parser::new(expression)?;
    parser.allows_map_keys = true;
    let expression = parser.expression()?.expression;
    parser.require(Token::End, "the end of the indexed expression")?;
    let Some(from) = from else { return Ok((expression, Vec::new())) };
    let mut parser = Parser::new(from)?;
    let ranges = parser.ranges(&mut 0)?;
    parser.require(Token::End, "the end of the FROM clause")?;
    Ok((expression, ranges))
}

/// A `WHERE` clause without the keyword.
pub fn parse_condition(text: &str) -> Result<Expression> {
    let mut parser = Parser::new(text)?;
    let condition = parser.expression()?.expression;
    parser.require(Token::End, "the end of the condition").map(|()| condition)
}

/// What stands between `SELECT` and `FROM`.
pub fn parse_columns(text: &str) -> Result<Vec<Column>> {
    let mut parser = Parser::new(text)?;
    let columns = parser.list(|parser| parser.column(&mut 0))?;
    parser.require(Token::End, "`,` or the end of the columns").map(|()| columns)
}

impl Parser<'_> {
    /// The word is a name unless a query follows it.
    fn take_explain(&mut self) -> bool {
        let next = self.at.following();
        let query_follows = next.only_starts_operand()
            || is_among(next.text, &["SELECT", "IMPORT", "/"])
            || next.token == Token::Less && is_among(next.following().text, &["TRACE", "HINT"]);
        query_follows && self.take_word("EXPLAIN")
    }

    fn take_directive(&mut self, keyword: &str) -> bool {
        self.at.token == Token::Less
            && self.at.following().is(keyword)
            && self.take(Token::Less)
            && self.take_word(keyword)
    }

    pub(super) fn take_hints(&mut self) -> Result<bool> {
        if !self.take_directive("HINT") {
            return Ok(false);
        }
        let names = self.list(Self::string)?;
        self.hints.extend(names);
        self.require(Token::Greater, "`,` or `>`").map(|()| true)
    }
}
