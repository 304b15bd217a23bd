//! The value of an expression.

use super::{Execution, Scope};
use crate::error::Result;
use crate::index::TermTable;
use crate::methods::{Like, to_date};
use crate::program::{Node, Op};
use crate::syntax::{Comparison, Literal};
use crate::value::{Struct, Value};
use crate::{CollectionKind, Datum, ErrorKind, QueryError};

/// A longer list is looked up by its terms.
const MAX_SEARCHED_LIST: usize = 16;

fn truth(answer: Option<bool>) -> Value<'static> {
    answer.map_or(Value::Undefined, Value::Boolean)
}

impl<'x> Execution<'x> {
    /// A value to show. Leaves are the most of any expression, so they are handled without a call.
    #[inline(always)]
    pub fn evaluate<'a>(&'a self, node: &'a Node, scope: &Scope<'a>) -> Result<Value<'a>> {
        match &node.op {
            Op::Element(slot) | Op::Value(slot) => scope.value(*slot),
            Op::Text(text) => Ok(Value::String(text)),
            Op::Literal(literal) => Ok(value_of(literal)),
            Op::Shared(number) => Ok(self.shared[*number].value.get().copied().unwrap_or(Value::Undefined)),
            Op::Attribute(name) => self.attribute_of(&node.operands[0], *name, scope),
            _ => self.operation(node, scope),
        }
    }

    /// A value to look into.
    #[inline]
    pub fn operand<'a>(&'a self, node: &'a Node, scope: &Scope<'a>) -> Result<Value<'a>> {
        self.evaluate(node, scope)?.opened(scope.arena)
    }

    fn attribute_of<'a>(&'a self, receiver: &'a Node, name: usize, scope: &Scope<'a>) -> Result<Value<'a>> {
        self.attribute(self.operand(receiver, scope)?, name, scope)
    }

    /// `None` stands for NULL and UNDEFINED.
    pub(super) fn test<'a>(&'a self, node: &'a Node, scope: &Scope<'a>) -> Result<Option<bool>> {
        if let (Op::Compare(comparison), [left, right]) = (&node.op, &node.operands[..])
            && let Some(left) = self.quick(left, scope)
            && let Some(right) = self.quick(right, scope)
        {
            return comparison.test(left, right, self.types);
        }
        self.test_any(node, scope)
    }

    #[inline(never)]
    fn test_any<'a>(&'a self, node: &'a Node, scope: &Scope<'a>) -> Result<Option<bool>> {
        if let (Op::Compare(comparison), [left, right]) = (&node.op, &node.operands[..]) {
            return comparison.test(self.operand(left, scope)?, self.operand(right, scope)?, self.types);
        }
        match self.evaluate(node, scope)? {
            Value::Boolean(answer) => Ok(Some(answer)),
            Value::Null | Value::Undefined => Ok(None),
            other => Err(self.mismatch("a condition must be a boolean", other)),
        }
    }

    pub(super) fn evaluate_all<'a>(
        &'a self,
        nodes: &'a [Node],
        scope: &Scope<'a>,
    ) -> Result<&'a [Value<'a>]> {
        let values = scope.arena.alloc_slice_fill_copy(nodes.len(), Value::Null);
        for (value, node) in values.iter_mut().zip(nodes) {
            *value = self.evaluate(node, scope)?;
            self.meter.pace(scope.arena)?;
        }
        Ok(values)
    }

    fn operation<'a>(&'a self, node: &'a Node, scope: &Scope<'a>) -> Result<Value<'a>> {
        let operand = |place: usize| self.operand(&node.operands[place], scope);
        let (arena, operands) = (scope.arena, &node.operands[..]);
        self.meter.pace(arena)?;
        match node.op {
            Op::Parameter(number) => Ok(self.parameters.get(number).copied().unwrap_or(Value::Undefined)),
            Op::Key(slot) => scope.key(slot),
            Op::Compare(_) => self.test(node, scope).map(truth),
            Op::And => self.junction(false, operands, scope).map(truth),
            Op::Or => self.junction(true, operands, scope).map(truth),
            Op::Not => self.test(&operands[0], scope).map(|answer| truth(answer.map(|answer| !answer))),
            Op::IsNotFalse => {
                self.test(&operands[0], scope).map(|answer| Value::Boolean(answer != Some(false)))
            }
            Op::Negate => operand(0).and_then(|value| value.negated(self.types)),
            Op::Arithmetic(operator) => operator.apply(operand(0)?, operand(1)?, self.types),
            Op::Owner(name) => self.owner(operands, name, scope),
            Op::Method(name) => self.method(operands, name, scope),
            Op::Subscript => self.subscript(operand(0)?, operand(1)?, scope),
            Op::In => self.contains(&operands[1], operand(0)?, scope).map(truth),
            Op::Like(pattern) => self.like(operand(0)?, pattern, &operands[1], scope),
            Op::Set => self.set(operands, scope),
            Op::IsDefined => operand(0).map(|value| Value::Boolean(!matches!(value, Value::Undefined))),
            Op::Nvl => self.evaluate(&operands[0], scope).and_then(|value| match value {
                Value::Null => self.evaluate(&operands[1], scope),
                _ => Ok(value),
            }),
            Op::Only => self.only(operand(0)?, scope),
            Op::FirstOrNull => nth(operand(0)?, 0),
            Op::Field(place) => nth(operand(0)?, place),
            Op::ToDate => date(operand(0)?, operand(1)?),
            Op::Struct(shape) => self.evaluate_all(operands, scope).and_then(|fields| {
                self.meter
                    .admit(Value::Struct(arena.alloc(Struct { names: &self.parts.shapes[shape], fields })))
            }),
            Op::Select(number) => self.subquery(number, operands.is_empty(), scope),
            Op::Aggregate(..) => Err(ErrorKind::Invalid.because("an aggregate cannot be used here")),
            Op::Element(_)
            | Op::Value(_)
            | Op::Text(_)
            | Op::Literal(_)
            | Op::Shared(_)
            | Op::Attribute(_) => self.operand(node, scope),
        }
    }

    /// `decisive` is the answer that ends it.
    fn junction<'a>(
        &'a self,
        decisive: bool,
        operands: &'a [Node],
        scope: &Scope<'a>,
    ) -> Result<Option<bool>> {
        let mut answer = Some(!decisive);
        for operand in operands {
            self.meter.pace(scope.arena)?;
            match self.test(operand, scope)? {
                None => answer = None,
                Some(truth) if truth == decisive => return Ok(Some(decisive)),
                Some(_) => {}
            }
        }
        Ok(answer)
    }

    fn subquery<'a>(&'a self, number: usize, stands_alone: bool, scope: &Scope<'a>) -> Result<Value<'a>> {
        let rows =
            if stands_alone { self.select_everywhere(number)? } else { self.select_within(number, scope)? };
        let value = Value::of_datum(&Datum::Collection(rows.into()), &self.parts.shapes, scope.arena)?;
        self.meter.admit(value)
    }

    /// Of a collection or an array, or the entries of a map. `None` for NULL and UNDEFINED.
    pub fn elements<'a>(
        &self,
        value: Value<'a>,
        arena: &'a bumpalo::Bump,
    ) -> Result<Option<&'a [Value<'a>]>> {
        let elements = match (value.elements(arena)?, value.pairs(arena)?) {
            (Some(elements), _) => elements,
            (_, Some(pairs)) => {
                arena.alloc_slice_fill_iter(pairs.iter().map(|&[key, value]| Value::entry(key, value, arena)))
            }
            _ if value.is_absent() => return Ok(None),
            _ => return Err(self.mismatch("a collection was expected", value)),
        };
        self.meter.allow(size_of_val(elements)).map(|()| Some(elements))
    }

    /// What an iterator goes over. A single value is its own one element.
    pub(super) fn range<'a>(&'a self, source: &'a Node, scope: &Scope<'a>) -> Result<&'a [Value<'a>]> {
        let value = self.operand(source, scope)?;
        if value.is_absent() || value.is_opaque() || value.is_map() || value.has_elements() {
            return Ok(self.elements(value, scope.arena)?.unwrap_or_default());
        }
        Ok(scope.arena.alloc([value]))
    }

    fn contains<'a>(
        &'a self,
        collection: &'a Node,
        wanted: Value<'a>,
        scope: &Scope<'a>,
    ) -> Result<Option<bool>> {
        let is_wanted = |element: Value<'a>| {
            Comparison::Equal
                .test(wanted, element.opened(scope.arena)?, self.types)
                .map(|answer| answer == Some(true))
        };
        let (elements, table) = match collection.op {
            Op::Shared(number) => match self.members(number)? {
                Some((elements, table)) => (Some(*elements), table.as_ref()),
                None => (None, None),
            },
            _ => (self.elements(self.operand(collection, scope)?, scope.arena)?, None),
        };
        let Some(elements) = elements else { return Ok(None) };
        let places = table.map(|table| table.places(wanted, self.types)).transpose()?;
        for place in 0..places.as_ref().map_or(elements.len(), Vec::len) {
            if is_wanted(elements[places.as_ref().map_or(place, |places| places[place])])? {
                return Ok(Some(true));
            }
        }
        Ok(Some(false))
    }

    fn members(&self, number: usize) -> Result<Option<&(&'x [Value<'x>], Option<TermTable>)>> {
        let shared = &self.shared[number];
        if shared.members.get().is_none()
            && let Some(&value) = shared.value.get().filter(|value| !value.is_absent())
        {
            let elements = self.elements(value.opened(self.arena)?, self.arena)?.unwrap_or_default();
            let mut table = (elements.len() > MAX_SEARCHED_LIST).then(TermTable::default);
            for (place, element) in elements.iter().enumerate() {
                if let Some(table) = &mut table {
                    self.meter.hold_for_good(table.add(element.opened(self.arena)?, place, self.types)?)?;
                }
            }
            shared.members.get_or_init(|| (elements, table.map(TermTable::sorted)));
        }
        Ok(shared.members.get())
    }

    fn like<'a>(
        &'a self,
        text: Value<'a>,
        literal: Option<usize>,
        pattern: &'a Node,
        scope: &Scope<'a>,
    ) -> Result<Value<'a>> {
        let Value::String(text) = text else {
            text.require_readable(self.types)?;
            return Ok(if matches!(text, Value::Null) { Value::Null } else { Value::Boolean(false) });
        };
        Ok(Value::Boolean(match (literal, self.operand(pattern, scope)?) {
            (Some(number), _) => self.parts.patterns[number].matches(text),
            (_, Value::String(pattern)) => {
                self.fields.with_pattern(pattern, |like: &Like| like.matches(text))
            }
            (_, other) => return Err(self.mismatch("the pattern of LIKE must be a string", other)),
        }))
    }

    fn set<'a>(&'a self, operands: &'a [Node], scope: &Scope<'a>) -> Result<Value<'a>> {
        let (mut seen, mut items) = (std::collections::HashSet::new(), Vec::new());
        let all = self.evaluate_all(operands, scope)?;
        self.meter.admit(Value::collection(CollectionKind::List, all, scope.arena))?;
        for &item in all {
            let mut identity = Vec::new();
            item.write_identity(self.types, &mut identity)?;
            items.extend(seen.insert(identity).then_some(item));
        }
        Ok(Value::collection(CollectionKind::Set, scope.arena.alloc_slice_copy(&items), scope.arena))
    }

    fn only<'a>(&self, collection: Value<'a>, scope: &Scope<'a>) -> Result<Value<'a>> {
        if collection.is_map() {
            return Err(self.mismatch("ELEMENT takes a collection or an array", collection));
        }
        match self.elements(collection, scope.arena)? {
            None => Ok(Value::Undefined),
            Some([only]) => Ok(*only),
            Some(all) => Err(ErrorKind::FunctionDomain
                .because(format!("ELEMENT takes a collection of one, and this has {}", all.len()))),
        }
    }

    #[cold]
    pub(super) fn mismatch(&self, rule: &str, found: Value<'_>) -> QueryError {
        let message = || format!("{rule}, not a value of {}", found.class_name(self.types));
        found.require_readable(self.types).err().unwrap_or_else(|| ErrorKind::TypeMismatch.because(message()))
    }
}

#[inline]
pub(super) fn value_of(literal: &Literal) -> Value<'_> {
    match *literal {
        Literal::Undefined => Value::Undefined,
        Literal::Null => Value::Null,
        Literal::Boolean(value) => Value::Boolean(value),
        Literal::Character(unit) => Value::Character(unit),
        Literal::Integer(number) => Value::Integer(number),
        Literal::Long(number) => Value::Long(number),
        Literal::Float(number) => Value::Float(number),
        Literal::Double(number) => Value::Double(number),
        Literal::String(ref text) => Value::String(text.as_bytes()),
        Literal::Date(time) => Value::Date(time),
        Literal::Timestamp(time) => Value::Timestamp(time),
    }
}

fn nth(collection: Value<'_>, place: usize) -> Result<Value<'_>> {
    let Value::Collection(made) = collection else { return Ok(Value::Null) };
    Ok(made.items.get(place).copied().unwrap_or(Value::Null))
}

fn date(text: Value<'_>, pattern: Value<'_>) -> Result<Value<'static>> {
    let Some((text, pattern)) = text.as_string().zip(pattern.as_string()) else {
        return Err(ErrorKind::Invalid.because("TO_DATE takes two strings"));
    };
    to_date(&text.to_text(), &pattern.to_text()).map(Value::Date)
}
