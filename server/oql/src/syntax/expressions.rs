//! Operators, by precedence.

use super::parser::{MAX_HEIGHT, Node, Parser};
use super::tokens::{Cursor, Token, is_among, look_up};
use super::{Comparison, Expression, Operator};
use crate::error::Result;

/// From the loosest. Unlike in SQL, `NOT` and `IN` bind tighter than arithmetic.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Select,
    Or,
    And,
    Equality,
    Relation,
    Sum,
    Product,
    In,
    Prefix,
    Postfix,
}

#[derive(Clone, Copy)]
pub enum Infix {
    Or,
    And,
    Like,
    In,
    Compare(Comparison),
    Arithmetic(Operator),
}

impl Infix {
    fn at(cursor: Cursor<'_>) -> Option<Self> {
        const WORDS: &[(&str, Infix)] = &[
            ("OR", Infix::Or),
            ("AND", Infix::And),
            ("LIKE", Infix::Like),
            ("IN", Infix::In),
            ("MOD", Infix::Arithmetic(Operator::Remainder)),
        ];
        Some(match cursor.token {
            Token::Equal => Self::Compare(Comparison::Equal),
            Token::NotEqual => Self::Compare(Comparison::NotEqual),
            Token::Less => Self::Compare(Comparison::Less),
            Token::LessOrEqual => Self::Compare(Comparison::LessOrEqual),
            Token::Greater => Self::Compare(Comparison::Greater),
            Token::GreaterOrEqual => Self::Compare(Comparison::GreaterOrEqual),
            Token::Plus => Self::Arithmetic(Operator::Add),
            Token::Minus => Self::Arithmetic(Operator::Subtract),
            Token::Star => Self::Arithmetic(Operator::Multiply),
            Token::Slash => Self::Arithmetic(Operator::Divide),
            Token::Percent => Self::Arithmetic(Operator::Remainder),
            _ => return look_up(cursor.text, WORDS),
        })
    }

    pub fn precedence(self) -> Precedence {
        match self {
            Self::Or => Precedence::Or,
            Self::And => Precedence::And,
            Self::Like | Self::Compare(Comparison::Equal | Comparison::NotEqual) => Precedence::Equality,
            Self::Compare(_) => Precedence::Relation,
            Self::Arithmetic(Operator::Add | Operator::Subtract) => Precedence::Sum,
            Self::Arithmetic(_) => Precedence::Product,
            Self::In => Precedence::In,
        }
    }

    /// What a side adds to an `AND` or an `OR`, and its height. One of the same kind adds its own terms.
    fn terms(self, side: Node) -> (Vec<Expression>, usize) {
        match (self, side.expression) {
            (Self::And, Expression::And(terms)) | (Self::Or, Expression::Or(terms)) => {
                (terms, side.height - 1)
            }
            (_, term) => (vec![term], side.height),
        }
    }
}

enum Prefix {
    Not,
    Negate,
    Cast(String),
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Node> {
        self.nested(|parser| parser.tighter_than(Precedence::Select))
    }

    pub(super) fn child(&mut self, tallest: &mut usize) -> Result<Expression> {
        self.expression().map(|node| node.into_child(tallest))
    }

    fn tighter_than(&mut self, floor: Precedence) -> Result<Node> {
        let mut left = self.prefixed()?;
        while let Some((infix, is_negated)) = self.take_infix(floor) {
            let right = self.tighter_than(infix.precedence())?;
            left = self.join(left, infix, is_negated, right)?;
        }
        Ok(left)
    }

    /// With whether `NOT` precedes it.
    fn take_infix(&mut self, floor: Precedence) -> Option<(Infix, bool)> {
        let is_negated = self.at.is("NOT") && is_among(self.at.following().text, &["IN", "LIKE"]);
        let at = if is_negated { self.at.following() } else { self.at };
        let infix = Infix::at(at).filter(|infix| infix.precedence() > floor)?;
        self.at = at;
        self.advance();
        Some((infix, is_negated))
    }

    fn join(&self, left: Node, infix: Infix, is_negated: bool, right: Node) -> Result<Node> {
        let pair = |left: Node, right: Node, make: &dyn Fn(_, _) -> Expression| {
            self.parent(
                make(Box::new(left.expression), Box::new(right.expression)),
                left.height.max(right.height),
            )
        };
        let chain = |left, right, make: fn(_) -> Expression| {
            let ((mut terms, left_height), (more, right_height)) = (infix.terms(left), infix.terms(right));
            terms.extend(more);
            self.parent(make(terms), left_height.max(right_height))
        };
        let joined = match infix {
            Infix::Or => chain(left, right, Expression::Or),
            Infix::And => chain(left, right, Expression::And),
            Infix::Like => pair(left, right, &Expression::Like),
            Infix::In => pair(left, right, &Expression::In),
            Infix::Compare(how) => pair(left, right, &|left, right| Expression::Compare(how, left, right)),
            Infix::Arithmetic(how) => {
                pair(left, right, &|left, right| Expression::Arithmetic(how, left, right))
            }
        }?;
        if is_negated { self.wrap(joined, Expression::Not) } else { Ok(joined) }
    }

    fn prefixed(&mut self) -> Result<Node> {
        let prefixes = self.prefixes()?;
        let operand = self.operand()?;
        prefixes.into_iter().try_rfold(operand, |operand, prefix| match prefix {
            Prefix::Not => self.wrap(operand, Expression::Not),
            Prefix::Negate => self.wrap(operand, Expression::Negate),
            Prefix::Cast(name) => self.wrap(operand, |operand| Expression::Cast(name, operand)),
        })
    }

    fn prefixes(&mut self) -> Result<Vec<Prefix>> {
        let mut prefixes = Vec::new();
        while prefixes.len() < MAX_HEIGHT {
            if self.take_word("NOT") || self.take(Token::Bang) {
                prefixes.push(Prefix::Not);
            } else if !self.at_negative_number() && self.take(Token::Minus) {
                prefixes.push(Prefix::Negate);
            } else if let Some(name) = self.take_cast() {
                prefixes.push(Prefix::Cast(name));
            } else if !self.take(Token::Plus) {
                return Ok(prefixes);
            }
        }
        Err(self.too_deep())
    }
}
