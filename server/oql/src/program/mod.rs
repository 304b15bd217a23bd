//! A query with its names resolved. It depends on the text alone, so every server makes the same one.

mod binder;
mod regions;
mod selects;

use std::sync::Arc;

use crate::error::Result;
use crate::methods::Like;
use crate::syntax::{self, AggregateFunction, Comparison, Literal, Operator};

pub(crate) use binder::{Binder, property_of};
pub(crate) use selects::column_names;

/// The hint that stands for EXPLAIN, since the Java client checks a query by Geode's grammar before it sends it.
pub(crate) const EXPLAIN: &str = "explain";
/// The hint that asks for a continuous query's initial results. It is in the text so that every server sees it.
pub(crate) const WITH_KEYS: &str = "with keys";

/// Names one iterator within a program.
pub type Slot = usize;

pub struct Program {
    pub(crate) explains: bool,
    pub(crate) is_traced: bool,
    pub(crate) hints: Vec<String>,
    pub(crate) parameters: usize,
    pub(crate) root: Node,
    pub(crate) parts: Parts,
}

/// What nodes refer to by number.
#[derive(Default)]
pub struct Parts {
    pub selects: Vec<Select>,
    /// Expressions that use no iterator. Each is worked out once, by the server that took the query.
    pub shared: Vec<Node>,
    pub names: Vec<String>,
    pub patterns: Vec<Like>,
    /// By slot.
    pub sources: Vec<Source>,
    /// By slot, for EXPLAIN.
    pub labels: Vec<String>,
    /// The column names of each kind of struct.
    pub shapes: Vec<Arc<[String]>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub op: Op,
    pub operands: Vec<Node>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Literal(Literal),
    /// In modified UTF-8.
    Text(Box<[u8]>),
    Parameter(usize),
    Shared(usize),
    /// The current element of a collection.
    Element(Slot),
    /// These two are of a region's current entry.
    Key(Slot),
    Value(Slot),
    Attribute(usize),
    /// Gives the first operand that has the attribute.
    Owner(usize),
    /// The receiver, then the arguments.
    Method(usize),
    Subscript,
    Negate,
    Not,
    IsNotFalse,
    And,
    Or,
    Compare(Comparison),
    Arithmetic(Operator),
    In,
    /// With no pattern, the second operand gives it.
    Like(Option<usize>),
    Set,
    Nvl,
    /// `ELEMENT`.
    Only,
    FirstOrNull,
    ToDate,
    IsDefined,
    Struct(usize),
    /// A field of the operand, which is a struct.
    Field(usize),
    Aggregate(AggregateFunction, bool),
    /// The operands are the outer iterators that it uses.
    Select(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Region {
        path: String,
        view: View,
        wants_values: bool,
    },
    Collection(Node),
    /// The keys and aggregates of a finished group.
    Group,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// Leaves invalid entries out.
    Values,
    Keys,
    Entries,
}

pub struct Select {
    pub from: Vec<Slot>,
    /// All must be true.
    pub conditions: Vec<Node>,
    pub grouping: Option<Grouping>,
    /// With a grouping, this and the order use only its slot.
    pub row: Node,
    /// True is descending.
    pub order: Vec<(Node, bool)>,
    pub is_distinct: bool,
    pub limit: Option<Node>,
}

pub struct Grouping {
    pub slot: Slot,
    pub keys: Vec<Node>,
    pub aggregates: Vec<Node>,
    /// `SELECT COUNT(*)` alone, whose LIMIT caps the count.
    pub is_plain_count: bool,
}

impl Program {
    pub fn compile(text: &str) -> Result<Self> {
        let statement = syntax::parse(text)?;
        let mut binder = Binder::default();
        let root = binder.bind(&statement.body)?;
        if statement.hints.iter().any(|hint| hint == WITH_KEYS) {
            binder.add_keys(&root)?;
        }
        let (parts, parameters) = binder.finish();
        let syntax::Statement { explains, is_traced, hints, .. } = statement;
        let explains = explains || hints.iter().any(|hint| hint == EXPLAIN);
        Ok(Self { explains, is_traced, hints, parameters, root, parts })
    }

    /// Whether the query asks to be logged.
    pub fn is_traced(&self) -> bool {
        self.is_traced
    }
}

impl Op {
    pub fn of(self, operands: impl Into<Vec<Node>>) -> Node {
        Node { op: self, operands: operands.into() }
    }

    pub fn slot(&self) -> Option<Slot> {
        match *self {
            Self::Element(slot) | Self::Key(slot) | Self::Value(slot) => Some(slot),
            _ => None,
        }
    }
}

impl Node {
    pub fn any(&self, test: &mut impl FnMut(&Op) -> bool) -> bool {
        test(&self.op) || self.operands.iter().any(|operand| operand.any(test))
    }

    pub fn uses(&self, is_meant: impl Fn(Slot) -> bool) -> bool {
        self.any(&mut |op| op.slot().is_some_and(&is_meant))
    }
}

impl Parts {
    /// The expressions that a select evaluates itself.
    pub fn nodes_of<'a>(&'a self, select: &'a Select) -> impl Iterator<Item = &'a Node> {
        let sources = select.from.iter().filter_map(|&slot| match &self.sources[slot] {
            Source::Collection(node) => Some(node),
            _ => None,
        });
        let grouped =
            select.grouping.iter().flat_map(|grouping| grouping.keys.iter().chain(&grouping.aggregates));
        let order = select.order.iter().map(|(node, _)| node);
        sources
            .chain(&select.conditions)
            .chain(grouped)
            .chain([&select.row])
            .chain(order)
            .chain(&select.limit)
    }
}
