//! Resolves the names in expressions.

use std::collections::HashMap;

use druzy_codec::JavaString;

use super::regions::ITERATOR;
use super::{Node, Op, Parts, Slot, Source};
use crate::ErrorKind;
use crate::error::Result;
use crate::methods::Like;
use crate::syntax::{Expression, Literal};

/// Aliases and implicit names are copied to where they are used, so a short text could make a huge program.
const MAX_NODES: usize = 500_000;

#[derive(Default)]
pub struct Binder {
    pub(super) parts: Parts,
    /// The iterators of each enclosing select, the innermost last.
    pub(super) scopes: Vec<Vec<Variable>>,
    /// The columns that have a name, while GROUP BY and ORDER BY are bound.
    pub(super) aliases: Vec<(String, Node)>,
    pub(super) takes_aggregates: bool,
    /// The term that is being bound is a name and no more.
    pub(super) is_whole_term: bool,
    name_numbers: HashMap<String, usize>,
    parameters: usize,
    nodes: usize,
}

pub(super) struct Variable {
    pub name: Option<String>,
    /// Its name under `SELECT *`.
    pub column: String,
    pub slot: Slot,
    pub node: Node,
}

impl Binder {
    /// The parts, and the number of parameters.
    pub fn finish(self) -> (Parts, usize) {
        (self.parts, self.parameters)
    }

    pub fn bind(&mut self, expression: &Expression) -> Result<Node> {
        self.count(1)?;
        let (op, operands): (Op, Vec<&Expression>) = match expression {
            Expression::Literal(Literal::String(text)) => {
                (Op::Text(JavaString::from(text.as_str()).as_modified_utf8().into()), vec![])
            }
            Expression::Literal(literal) => (Op::Literal(literal.clone()), vec![]),
            Expression::Parameter(number) => {
                self.parameters = self.parameters.max(number.saturating_add(1));
                (Op::Parameter(*number), vec![])
            }
            Expression::Cast(_, operand) => return self.bind(operand),
            Expression::Name(name) => return self.name(name),
            Expression::Select(select) => return self.select(select),
            Expression::Not(operand) => return self.bind(operand).map(negation),
            Expression::Region(_)
            | Expression::Attribute(..)
            | Expression::Method(..)
            | Expression::Subscript(..) => {
                return match self.region_operation(expression)? {
                    Some(node) => Ok(node),
                    None => self.member(expression),
                };
            }
            Expression::Aggregate(aggregate) => return self.aggregate(aggregate),
            Expression::MapKeys(..) => {
                return Err(invalid("map[*] must be the whole of an index's expression"));
            }
            Expression::Negate(operand) => (Op::Negate, vec![operand]),
            Expression::And(operands) => (Op::And, operands.iter().collect()),
            Expression::Or(operands) => (Op::Or, operands.iter().collect()),
            Expression::Compare(comparison, left, right) => (Op::Compare(*comparison), vec![left, right]),
            Expression::Arithmetic(operator, left, right) => (Op::Arithmetic(*operator), vec![left, right]),
            Expression::In(element, collection) => (Op::In, vec![element, collection]),
            Expression::Like(text, pattern) => (Op::Like(self.pattern(pattern)), vec![text, pattern]),
            Expression::Set(items) => (Op::Set, items.iter().collect()),
            Expression::Nvl(value, fallback) => (Op::Nvl, vec![value, fallback]),
            Expression::Element(collection) => (Op::Only, vec![collection]),
            Expression::ToDate(text, pattern) => (Op::ToDate, vec![text, pattern]),
            Expression::IsDefined(operand) => (Op::IsDefined, vec![operand]),
        };
        let operands = self.bind_all(operands)?;
        Ok(op.of(operands))
    }

    pub fn bind_all<'e>(&mut self, all: impl IntoIterator<Item = &'e Expression>) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        for expression in all {
            nodes.push(self.bind(expression)?);
        }
        Ok(nodes)
    }

    fn count(&mut self, nodes: usize) -> Result<()> {
        self.nodes += nodes;
        if self.nodes > MAX_NODES { Err(invalid("the query has too many terms")) } else { Ok(()) }
    }

    fn pattern(&mut self, pattern: &Expression) -> Option<usize> {
        let Expression::Literal(Literal::String(text)) = pattern else { return None };
        self.parts.patterns.push(Like::new(JavaString::from(text.as_str()).as_modified_utf8()));
        Some(self.parts.patterns.len() - 1)
    }

    fn number_of(&mut self, name: &str) -> usize {
        *self.name_numbers.entry(name.into()).or_insert_with(|| {
            self.parts.names.push(name.into());
            self.parts.names.len() - 1
        })
    }

    fn name(&mut self, name: &str) -> Result<Node> {
        let alias = self.aliases.iter().find(|(alias, _)| alias == name).map(|(_, node)| node);
        let mut variables = self.scopes.iter().rev().flatten();
        let variable = variables.find(|variable| variable.name.as_deref() == Some(name));
        let Some(node) = alias.or(variable.map(|variable| &variable.node)).cloned() else {
            let owner = self.owner(name)?;
            return Ok(self.attribute(owner, name));
        };
        // Each such select could be as tall as the parser allows, and the heights would add up.
        if alias.is_some() && node.any(&mut |op| matches!(op, Op::Select(_))) && !self.is_whole_term {
            return Err(invalid(format!(
                "{name} is a subquery, so it must be a whole term of GROUP BY or ORDER BY"
            )));
        }
        let mut size = 0;
        node.any(&mut |op| {
            size += 1 + if let Op::Text(text) = op { text.len() / size_of::<Node>() } else { 0 };
            false
        });
        self.count(size).map(|()| node)
    }

    /// The iterator that a bare name belongs to. Of several, only the values can tell.
    fn owner(&mut self, name: &str) -> Result<Node> {
        let Some(scope) = self
            .scopes
            .iter()
            .rfind(|scope| scope.iter().any(|variable| variable.name.as_deref() != Some(ITERATOR)))
        else {
            return Err(
                ErrorKind::TypeMismatch.because(format!("{name} is neither an iterator nor part of one"))
            );
        };
        if let [only] = &scope[..] {
            return Ok(only.node.clone());
        }
        let (unnamed, named): (Vec<_>, Vec<_>) =
            scope.iter().rev().partition(|variable| variable.name.is_none());
        let candidates: Vec<Node> =
            unnamed.into_iter().chain(named).map(|variable| variable.node.clone()).collect();
        self.count(candidates.len())?;
        Ok(Op::Owner(self.number_of(name)).of(candidates))
    }

    fn attribute(&mut self, mut receiver: Node, name: &str) -> Node {
        // Folded, so that the planner sees a region's key and value whichever way they are reached.
        if let Op::Struct(shape) = receiver.op
            && let Some(field) = self.parts.shapes[shape].iter().position(|field| field == name)
        {
            return receiver.operands.swap_remove(field);
        }
        Op::Attribute(self.number_of(name)).of([receiver])
    }

    fn member(&mut self, expression: &Expression) -> Result<Node> {
        match expression {
            Expression::Attribute(receiver, name) => {
                let receiver = self.bind(receiver)?;
                Ok(self.attribute(receiver, name))
            }
            Expression::Subscript(receiver, index) => {
                Ok(Op::Subscript.of(self.bind_all([&**receiver, index])?))
            }
            Expression::Method(receiver, name, arguments) => {
                let property =
                    property_of(name, "get").filter(|_| arguments.is_empty() && name != "getClass");
                let receiver = match receiver {
                    Some(receiver) => self.bind(receiver)?,
                    None => self.owner(property.as_deref().unwrap_or(name))?,
                };
                if let Some(property) = property {
                    return Ok(self.attribute(receiver, &property));
                }
                let operands = [vec![receiver], self.bind_all(arguments)?].concat();
                Ok(Op::Method(self.number_of(name)).of(operands))
            }
            _ => Err(invalid("a region was expected")),
        }
    }

    /// Replaces each largest part that uses no iterator.
    pub(super) fn share(&mut self, node: &mut Node) {
        let varies = node.any(&mut |op| op.slot().is_some() || matches!(op, Op::Aggregate(..)));
        if varies {
            node.operands.iter_mut().for_each(|operand| self.share(operand));
        } else if !matches!(node.op, Op::Literal(_) | Op::Text(_) | Op::Shared(_)) {
            let shared = Op::Shared(self.parts.shared.len()).of([]);
            self.parts.shared.push(std::mem::replace(node, shared));
        }
    }

    pub(super) fn new_slot(&mut self, source: Source, label: String) -> Slot {
        self.parts.labels.push(label);
        self.parts.sources.push(source);
        self.parts.sources.len() - 1
    }
}

/// `status` for `getStatus`, and `ID` for `getID`.
pub fn property_of(method: &str, prefix: &str) -> Option<String> {
    let name = method.strip_prefix(prefix)?;
    let mut letters = name.chars();
    let first = letters.next().filter(|first| first.is_uppercase())?;
    Some(match letters.clone().next() {
        Some(second) if second.is_uppercase() => name.into(),
        _ => first.to_lowercase().chain(letters).collect(),
    })
}

fn negation(Node { op, mut operands }: Node) -> Node {
    let each = |operands: Vec<Node>| operands.into_iter().map(negation).collect::<Vec<_>>();
    match op {
        Op::Compare(comparison) => Op::Compare(comparison.opposite()).of(operands),
        Op::And => Op::Or.of(each(operands)),
        Op::Or => Op::And.of(each(operands)),
        Op::Not if matches!(operands[0].op, Op::In | Op::IsDefined) => operands.swap_remove(0),
        op => Op::Not.of([op.of(operands)]),
    }
}

pub(super) fn invalid(message: impl Into<String>) -> crate::QueryError {
    ErrorKind::Invalid.because(message)
}
