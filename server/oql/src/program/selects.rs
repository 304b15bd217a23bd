//! Resolves the clauses of a select.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::binder::{Variable, invalid};
use super::regions::view_of;
use super::{Binder, Grouping, Node, Op, Select, Slot, Source, View, WITH_KEYS};
use crate::ErrorKind;
use crate::error::Result;
use crate::syntax::{self, AggregateFunction, Comparison, Expression, Literal, Range};
use crate::value::Value;

/// Each iterator in scope is a level of recursion.
const MAX_ITERATORS: usize = 32;
const MAX_SELECTS: usize = 256;
/// Columns, terms and aggregates are matched against each other.
const MAX_COLUMNS: usize = 1000;
const MAX_TERMS: usize = 100;

impl Binder {
    /// Opens a scope with these iterators.
    pub fn enter(&mut self, ranges: &[Range]) -> Result<Vec<Slot>> {
        self.scopes.push(Vec::new());
        let mut slots = Vec::new();
        for Range { collection, name, .. } in ranges {
            if self.scopes.iter().map(Vec::len).sum::<usize>() == MAX_ITERATORS {
                return Err(invalid(format!("at most {MAX_ITERATORS} iterators may be in scope at once")));
            }
            let label = format!("{collection} {}", name.as_deref().unwrap_or_default()).trim_end().into();
            let (slot, node) = match view_of(collection) {
                Some((path, view)) => {
                    let slot =
                        self.new_slot(Source::Region { path: path.into(), view, wants_values: true }, label);
                    let (key, value) = (Op::Key(slot).of([]), Op::Value(slot).of([]));
                    let node = match view {
                        View::Values => value,
                        View::Keys => key,
                        View::Entries => {
                            Op::Struct(self.shape(Value::entry_names().clone())).of([key, value])
                        }
                    };
                    (slot, node)
                }
                None => {
                    let mut source = self.bind(collection)?;
                    self.share(&mut source);
                    let slot = self.new_slot(Source::Collection(source), label);
                    (slot, Op::Element(slot).of([]))
                }
            };
            if let Some(scope) = self.scopes.last_mut() {
                if let Some(name) = name.as_ref().filter(|_| scope.iter().any(|other| other.name == *name)) {
                    return Err(ErrorKind::AmbiguousName.because(format!("two iterators are named {name}")));
                }
                let column = name.clone().unwrap_or_else(|| implied_name(collection, scope.len()));
                scope.push(Variable { name: name.clone(), column, slot, node });
            }
            slots.push(slot);
        }
        Ok(slots)
    }

    /// Makes `SELECT * FROM /region` give each value with its key.
    pub(super) fn add_keys(&mut self, root: &Node) -> Result<()> {
        let refusal = || invalid(format!("the hint '{WITH_KEYS}' is for a SELECT * from one region"));
        let Op::Select(number) = root.op else { return Err(refusal()) };
        let Op::Value(slot) = self.parts.selects[number].row.op else { return Err(refusal()) };
        let entry = Op::Struct(self.shape(Value::entry_names().clone()));
        self.parts.selects[number].row = entry.of([Op::Key(slot).of([]), Op::Value(slot).of([])]);
        Ok(())
    }

    fn shape(&mut self, names: Arc<[String]>) -> usize {
        self.parts.shapes.iter().position(|shape| *shape == names).unwrap_or_else(|| {
            self.parts.shapes.push(names);
            self.parts.shapes.len() - 1
        })
    }

    pub(super) fn select(&mut self, written: &syntax::Select) -> Result<Node> {
        let outer = (std::mem::take(&mut self.aliases), std::mem::take(&mut self.takes_aggregates));
        let from = self.enter(&written.from)?;
        let mut select = self.clauses(written, from)?;
        self.scopes.pop();
        (self.aliases, self.takes_aggregates) = outer;
        if self.parts.selects.len() == MAX_SELECTS {
            return Err(invalid(format!("a query may have at most {MAX_SELECTS} selects")));
        }
        let grouped = select
            .grouping
            .iter_mut()
            .flat_map(|grouping| grouping.keys.iter_mut().chain(&mut grouping.aggregates));
        let order = select.order.iter_mut().map(|(node, _)| node);
        // A row stays a struct, so that an empty result knows its columns.
        let columns = match select.row.op {
            Op::Struct(_) => &mut select.row.operands[..],
            _ => std::slice::from_mut(&mut select.row),
        };
        for node in
            select.conditions.iter_mut().chain(grouped).chain(order).chain(columns).chain(&mut select.limit)
        {
            self.share(node);
        }
        let outer = self.note_uses(&select);
        self.parts.selects.push(select);
        Ok(Op::Select(self.parts.selects.len() - 1).of(outer))
    }

    /// Spares regions the reading of values that the select does not use, and returns its uses of outer iterators.
    fn note_uses(&mut self, select: &Select) -> Vec<Node> {
        let mut used = BTreeSet::new();
        for node in self.parts.nodes_of(select) {
            node.any(&mut |op| {
                used.extend(op.slot().map(|slot| (slot, matches!(op, Op::Value(_)))));
                false
            });
        }
        for &slot in &select.from {
            if let Source::Region { wants_values, .. } = &mut self.parts.sources[slot] {
                *wants_values = used.contains(&(slot, true));
            }
        }
        let is_outer = |slot: Slot| self.scopes.iter().flatten().any(|variable| variable.slot == slot);
        let outer = used.into_iter().filter(|&(slot, _)| is_outer(slot));
        outer
            .map(|(slot, is_value)| if is_value { Op::Value(slot) } else { Op::Element(slot) }.of([]))
            .collect()
    }

    fn clauses(&mut self, written: &syntax::Select, from: Vec<Slot>) -> Result<Select> {
        if written.columns.len() > MAX_COLUMNS
            || written.group_by.len().max(written.order_by.len()) > MAX_TERMS
        {
            return Err(invalid(format!(
                "a select may have {MAX_COLUMNS} columns, and {MAX_TERMS} terms each in GROUP BY and ORDER BY"
            )));
        }
        let mut conditions = Vec::new();
        self.bind_all(&written.filter)?.into_iter().for_each(|filter| split_and(filter, &mut conditions));
        // Geode keeps a row for which a lone `<>` is UNDEFINED.
        if let [only] = &mut conditions[..]
            && only.op == Op::Compare(Comparison::NotEqual)
        {
            *only = Op::IsNotFalse.of([only.clone()]);
        }
        let limit = self.bind_all(&written.limit)?.pop();
        self.takes_aggregates = true;
        let columns = self.bind_all(written.columns.iter().map(|column| &column.expression))?;
        let named = written.columns.iter().zip(&columns);
        self.aliases =
            named.filter_map(|(column, node)| Some((column.alias.clone()?, node.clone()))).collect();
        let keys = self.terms(written.group_by.iter())?;
        let sorted = self.terms(written.order_by.iter().map(|ordering| &ordering.expression))?;
        let order =
            sorted.into_iter().zip(written.order_by.iter().map(|ordering| ordering.is_descending)).collect();
        let row = match &written.columns[..] {
            [] => self.all_iterators(),
            [only] if only.alias.is_none() || keys.is_empty() && is_count_of_all(&columns[0]) => {
                columns[0].clone()
            }
            _ => Op::Struct(self.shape(column_names(written))).of(columns),
        };
        let is_distinct = written.is_distinct;
        let mut select = Select { from, conditions, grouping: None, row, order, is_distinct, limit };
        if !keys.is_empty() || self.parts.nodes_of(&select).any(has_aggregate) {
            self.group(&mut select, keys)?;
        }
        Ok(select)
    }

    fn terms<'e>(&mut self, terms: impl Iterator<Item = &'e Expression>) -> Result<Vec<Node>> {
        let term = |expression| {
            self.is_whole_term = matches!(expression, &Expression::Name(_));
            self.bind(expression)
        };
        terms.map(term).collect()
    }

    fn all_iterators(&mut self) -> Node {
        let scope = self.scopes.last().map_or(&[][..], |scope| scope);
        if let [only] = scope {
            return only.node.clone();
        }
        let names = scope.iter().map(|variable| variable.column.clone()).collect();
        let nodes: Vec<Node> = scope.iter().map(|variable| variable.node.clone()).collect();
        Op::Struct(self.shape(names)).of(nodes)
    }

    pub(super) fn aggregate(&mut self, aggregate: &syntax::Aggregate) -> Result<Node> {
        if !std::mem::take(&mut self.takes_aggregates) {
            return Err(invalid("COUNT, SUM, AVG, MIN and MAX belong in a select's columns or its ORDER BY"));
        }
        let argument = self.bind_all(aggregate.argument.as_deref())?;
        self.takes_aggregates = true;
        Ok(Op::Aggregate(aggregate.function, aggregate.is_distinct).of(argument))
    }

    fn group(&mut self, select: &mut Select, keys: Vec<Node>) -> Result<()> {
        if keys.iter().any(has_aggregate) {
            return Err(invalid("GROUP BY cannot take an aggregate"));
        }
        let is_plain_count = keys.is_empty() && is_count_of_all(&select.row);
        if is_plain_count {
            select.order.clear();
            if std::mem::take(&mut select.is_distinct) {
                select.row = Op::Aggregate(AggregateFunction::Count, true).of([self.all_iterators()]);
            } else if let ([only], []) = (&select.from[..], &select.conditions[..])
                && let Source::Region { view, .. } = &mut self.parts.sources[*only]
            {
                // Geode answers this one with the region's size, whatever the LIMIT.
                (*view, select.limit) = (View::Keys, None);
            }
        }
        let slot = self.new_slot(Source::Group, String::new());
        let mut grouping = Grouping { slot, keys, aggregates: Vec::new(), is_plain_count };
        for node in select.order.iter_mut().map(|(node, _)| node).chain([&mut select.row]) {
            grouping.absorb(node)?;
            if node.uses(|slot| select.from.contains(&slot)) {
                return Err(invalid(
                    "each column and each ORDER BY term must be an aggregate, or be in GROUP BY",
                ));
            }
        }
        select.grouping = Some(grouping);
        Ok(())
    }
}

impl Grouping {
    /// Makes the node read its keys and aggregates from a finished group.
    fn absorb(&mut self, node: &mut Node) -> Result<()> {
        let mut field = self.keys.iter().chain(&self.aggregates).position(|known| known == node);
        if field.is_none() && matches!(node.op, Op::Aggregate(..)) {
            if self.aggregates.len() == MAX_COLUMNS {
                return Err(invalid(format!("a select may have {MAX_COLUMNS} aggregates")));
            }
            field = Some(self.keys.len() + self.aggregates.len());
            self.aggregates.push(node.clone());
        }
        match field {
            Some(field) => *node = Op::Field(field).of([Op::Element(self.slot).of([])]),
            // It reads the iterators themselves, which a finished group no longer has.
            None if matches!(node.op, Op::Select(_)) => {}
            None => node.operands.iter_mut().try_for_each(|operand| self.absorb(operand))?,
        }
        Ok(())
    }
}

fn is_count_of_all(node: &Node) -> bool {
    node.op == Op::Aggregate(AggregateFunction::Count, false) && node.operands.is_empty()
}

/// What `SELECT *` calls an iterator that has no name.
fn implied_name(collection: &Expression, place: usize) -> String {
    match collection {
        Expression::Region(path) => path.rsplit('/').next().unwrap_or(path).into(),
        Expression::Name(name) | Expression::Attribute(_, name) => name.clone(),
        Expression::Method(_, name, arguments) if arguments.is_empty() => name.clone(),
        _ => format!("iter{}", place + 1),
    }
}

fn has_aggregate(node: &Node) -> bool {
    node.any(&mut |op| matches!(op, Op::Aggregate(..)))
}

fn split_and(node: Node, conditions: &mut Vec<Node>) {
    match node.op {
        Op::And => node.operands.into_iter().for_each(|operand| split_and(operand, conditions)),
        _ => conditions.push(node),
    }
}

/// Geode's names for columns that have no alias.
pub fn column_names(select: &syntax::Select) -> Arc<[String]> {
    let mut unnamed = 0;
    let mut name_of = |expression: &Expression| {
        let expression = match expression {
            Expression::Aggregate(syntax::Aggregate { argument: Some(argument), .. }) => argument,
            Expression::Cast(_, operand) => operand,
            other => other,
        };
        match expression {
            Expression::Name(name) | Expression::Attribute(_, name) | Expression::Method(_, name, _) => {
                name.clone()
            }
            Expression::Literal(Literal::String(text)) => text.clone(),
            Expression::Literal(Literal::Long(number)) => number.to_string(),
            Expression::Literal(Literal::Float(number)) => format!("{number:?}"),
            Expression::Literal(Literal::Boolean(value)) => value.to_string(),
            Expression::Literal(_) => expression.to_string(),
            Expression::Aggregate(_) => "0".into(),
            _ => {
                unnamed += 1;
                format!("field${}", unnamed - 1)
            }
        }
    };
    select
        .columns
        .iter()
        .map(|column| column.alias.clone().unwrap_or_else(|| name_of(&column.expression)))
        .collect()
}
