//! `SELECT` and its clauses.

use super::parser::{Node, Parser};
use super::tokens::Token;
use super::{Column, Expression, Literal, Ordering, Range, Select};
use crate::error::Result;

impl Parser<'_> {
    /// A `SELECT`, or any other expression.
    pub(super) fn query(&mut self) -> Result<Node> {
        self.take_hints()?;
        if self.take_word("SELECT") { self.select() } else { self.expression() }
    }

    fn select(&mut self) -> Result<Node> {
        let mut tallest = 1;
        let is_distinct = !self.take_word("ALL") && self.take_word("DISTINCT");
        let columns = if self.take(Token::Star) {
            Vec::new()
        } else {
            self.list(|parser| parser.column(&mut tallest))?
        };
        self.require_word("FROM")?;
        let from = self.ranges(&mut tallest)?;
        let filter = if self.take_word("WHERE") { Some(self.child(&mut tallest)?) } else { None };
        let group_by = self.by_clause("GROUP", |parser| parser.child(&mut tallest))?;
        let order_by = self.by_clause("ORDER", |parser| parser.ordering(&mut tallest))?;
        let limit = if self.take_word("LIMIT") { Some(self.limit()?) } else { None };
        let select = Select { is_distinct, columns, from, filter, group_by, order_by, limit };
        self.parent(Expression::Select(Box::new(select)), tallest)
    }

    pub(super) fn column(&mut self, tallest: &mut usize) -> Result<Column> {
        let label = self.take_name_before(":");
        let expression = self.child(tallest)?;
        Ok(Column { expression, alias: if label.is_some() { label } else { self.alias()? } })
    }

    pub(super) fn ranges(&mut self, tallest: &mut usize) -> Result<Vec<Range>> {
        self.list(|parser| parser.range(tallest))
    }

    fn range(&mut self, tallest: &mut usize) -> Result<Range> {
        let label = self.take_name_before("IN");
        let collection = self.child(tallest)?;
        let name = if label.is_some() || self.at.is("TYPE") { label } else { self.alias()? };
        let type_name = if self.take_word("TYPE") { Some(self.type_name()?) } else { None };
        Ok(Range { collection, name, type_name })
    }

    fn take_name_before(&mut self, separator: &str) -> Option<String> {
        (self.at.is_name() && self.at.following().text.eq_ignore_ascii_case(separator)).then(|| {
            let name = self.advance().name();
            self.advance();
            name
        })
    }

    fn alias(&mut self) -> Result<Option<String>> {
        if self.take_word("AS") || self.at.is_name() { self.name().map(Some) } else { Ok(None) }
    }

    fn by_clause<T>(&mut self, keyword: &str, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if !self.take_word(keyword) {
            return Ok(Vec::new());
        }
        self.require_word("BY")?;
        self.list(item)
    }

    fn ordering(&mut self, tallest: &mut usize) -> Result<Ordering> {
        let expression = self.child(tallest)?;
        Ok(Ordering { expression, is_descending: !self.take_word("ASC") && self.take_word("DESC") })
    }

    fn limit(&mut self) -> Result<Expression> {
        match (self.at.token, self.at.text.parse()) {
            (Token::Parameter, _) => self.parameter(),
            (Token::Number, Ok(count)) => {
                self.advance();
                Ok(Expression::Literal(Literal::Integer(count)))
            }
            _ => Err(self.expected("a parameter, or a number from 0 to 2147483647")),
        }
    }
}
