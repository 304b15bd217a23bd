//! What operators apply to: names, calls and parentheses, with their attributes, methods and subscripts.

use super::parser::{Node, Parser};
use super::tokens::{Token, look_up};
use super::{Aggregate, AggregateFunction, Expression, advice};
use crate::error::Result;

#[derive(Clone, Copy)]
enum Function {
    Set,
    OfQuery(fn(Box<Expression>) -> Expression),
    OfPair(fn(Box<Expression>, Box<Expression>) -> Expression),
    IsUndefined,
    Aggregate(AggregateFunction),
}

const FUNCTIONS: &[(&str, Function)] = &[
    ("SET", Function::Set),
    ("ELEMENT", Function::OfQuery(Expression::Element)),
    ("IS_DEFINED", Function::OfQuery(Expression::IsDefined)),
    ("IS_UNDEFINED", Function::IsUndefined),
    ("NVL", Function::OfPair(Expression::Nvl)),
    ("TO_DATE", Function::OfPair(Expression::ToDate)),
    ("COUNT", Function::Aggregate(AggregateFunction::Count)),
    ("SUM", Function::Aggregate(AggregateFunction::Sum)),
    ("AVG", Function::Aggregate(AggregateFunction::Avg)),
    ("MIN", Function::Aggregate(AggregateFunction::Min)),
    ("MAX", Function::Aggregate(AggregateFunction::Max)),
];

/// Before a parenthesis, the word is not a method.
pub fn is_function(word: &str) -> bool {
    look_up(word, FUNCTIONS).is_some() || advice::for_function(word).is_some()
}

impl Parser<'_> {
    pub(super) fn operand(&mut self) -> Result<Node> {
        let mut node = self.primary()?;
        loop {
            node = match self.at.token {
                Token::Dot => self.member(node),
                Token::OpenBracket => self.subscript(node),
                _ => return Ok(node),
            }?;
        }
    }

    fn primary(&mut self) -> Result<Node> {
        if self.take(Token::Open) {
            self.query_and_close()
        } else if self.at.is_name() && self.at.following().token == Token::Open {
            self.call()
        } else {
            self.leaf().map(Node::leaf)
        }
    }

    fn leaf(&mut self) -> Result<Expression> {
        match self.take_literal()? {
            Some(literal) => Ok(Expression::Literal(literal)),
            None if self.at.token == Token::Parameter => self.parameter(),
            None if self.at.token == Token::Slash => self.region(),
            None if self.at.is_name() => Ok(Expression::Name(self.advance().name())),
            None if self.at.is("SELECT") => Err(self.expected("`(` before a nested SELECT")),
            None => Err(self.expected_not_reserved("an expression")),
        }
    }

    fn query_and_close(&mut self) -> Result<Node> {
        let node = self.query()?;
        if self.at.token == Token::Comma {
            return Err(self.expected("`)` (a list of values is written SET(a, b))"));
        }
        self.require(Token::Close, "`)`").map(|()| node)
    }

    fn member(&mut self, receiver: Node) -> Result<Node> {
        self.advance();
        if !self.at.is_any_name() {
            return Err(self.expected("the name of an attribute or a method"));
        }
        let name = self.advance().name();
        if !self.take(Token::Open) {
            return self.wrap(receiver, |receiver| Expression::Attribute(receiver, name));
        }
        let mut tallest = receiver.height;
        let arguments = self.arguments(&mut tallest)?;
        self.parent(Expression::Method(Some(Box::new(receiver.expression)), name, arguments), tallest)
    }

    fn subscript(&mut self, receiver: Node) -> Result<Node> {
        self.advance();
        let (mut tallest, receiver) = (receiver.height, Box::new(receiver.expression));
        let keys = if !self.allows_map_keys {
            vec![self.child(&mut tallest)?]
        } else if self.take(Token::Star) {
            Vec::new()
        } else {
            self.list(|parser| parser.child(&mut tallest))?
        };
        self.require(Token::CloseBracket, "`]`")?;
        let expression = match <[Expression; 1]>::try_from(keys) {
            Ok([key]) => Expression::Subscript(receiver, Box::new(key)),
            Err(keys) => Expression::MapKeys(receiver, keys),
        };
        self.parent(expression, tallest)
    }

    /// After the opening parenthesis.
    fn arguments(&mut self, tallest: &mut usize) -> Result<Vec<Expression>> {
        if self.take(Token::Close) {
            return Ok(Vec::new());
        }
        let arguments = self.list(|parser| parser.child(tallest))?;
        self.require(Token::Close, "`,` or `)`").map(|()| arguments)
    }

    fn call(&mut self) -> Result<Node> {
        if let Some(advice) = advice::for_function(self.at.text) {
            return Err(self.error(advice));
        }
        let name = self.advance();
        self.advance();
        match look_up(name.text, FUNCTIONS) {
            None => self.of_arguments(|arguments| Expression::Method(None, name.name(), arguments)),
            Some(Function::Set) => self.of_arguments(Expression::Set),
            Some(Function::OfQuery(make)) => self.query_and_close().and_then(|query| self.wrap(query, make)),
            Some(Function::IsUndefined) => self
                .query_and_close()
                .and_then(|query| self.wrap(self.wrap(query, Expression::IsDefined)?, Expression::Not)),
            Some(Function::OfPair(make)) => self.of_pair(make),
            Some(Function::Aggregate(function)) => self.aggregate(function),
        }
    }

    fn of_arguments(&mut self, make: impl FnOnce(Vec<Expression>) -> Expression) -> Result<Node> {
        let mut tallest = 0;
        let arguments = self.arguments(&mut tallest)?;
        self.parent(make(arguments), tallest)
    }

    fn of_pair(&mut self, make: fn(Box<Expression>, Box<Expression>) -> Expression) -> Result<Node> {
        let mut tallest = 0;
        let first = Box::new(self.child(&mut tallest)?);
        self.require(Token::Comma, "`,`")?;
        let second = Box::new(self.child(&mut tallest)?);
        self.require(Token::Close, "`)`")?;
        self.parent(make(first, second), tallest)
    }

    fn aggregate(&mut self, function: AggregateFunction) -> Result<Node> {
        let mut tallest = 0;
        let is_distinct = self.take_word("DISTINCT");
        let counts_rows = function == AggregateFunction::Count && !is_distinct && self.take(Token::Star);
        let argument = if counts_rows { None } else { Some(Box::new(self.child(&mut tallest)?)) };
        self.require(Token::Close, "`)`")?;
        self.parent(Expression::Aggregate(Aggregate { function, is_distinct, argument }), tallest)
    }
}
