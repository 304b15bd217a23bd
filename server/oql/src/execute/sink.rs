//! Turns the combinations that meet a select's conditions into its result.

use bumpalo::Bump;

use super::meter::Holding;
use super::{Execution, Item, Scope};
use crate::error::Result;
use crate::output::packing::{Packer, Unpacker};
use crate::output::{Groups, Rows};
use crate::program::{Op, Select};
use crate::value::Value;
use crate::value::order::invert;
use crate::{Collection, CollectionKind, Datum, ErrorKind, Flow};

pub struct Sink<'e, 'x> {
    execution: &'e Execution<'x>,
    select: &'x Select,
    pub rows: Rows,
    groups: Option<Groups<'x>>,
    /// Of `SELECT COUNT(*) ... LIMIT`.
    highest_count: usize,
    holding: Holding<'e>,
    sort_key: Vec<u8>,
    identity: Vec<u8>,
}

impl<'e, 'x> Sink<'e, 'x> {
    pub fn new(execution: &'e Execution<'x>, select: &'x Select) -> Result<Self> {
        let arena = Bump::new();
        let limit = match select
            .limit
            .as_ref()
            .map(|limit| execution.operand(limit, &Scope::root(&arena)))
            .transpose()?
        {
            None => usize::MAX,
            Some(limit) => {
                limit.as_whole().and_then(|limit| usize::try_from(limit).ok()).ok_or_else(|| {
                    ErrorKind::Invalid.because("LIMIT takes a whole number that is not negative")
                })?
            }
        };
        let is_plain_count = select.grouping.as_ref().is_some_and(|grouping| grouping.is_plain_count);
        let (limit, highest_count) = if is_plain_count { (1, limit) } else { (limit, usize::MAX) };
        Ok(Self {
            execution,
            select,
            rows: Rows::new(select.is_distinct, !select.order.is_empty(), limit),
            groups: select.grouping.as_ref().map(Groups::new),
            highest_count,
            holding: execution.meter.holding(),
            sort_key: Vec::new(),
            identity: Vec::new(),
        })
    }

    #[inline]
    pub fn take(&mut self, scope: &Scope<'_>) -> Result<Flow> {
        let (Some(groups), Some(grouping)) = (&mut self.groups, &self.select.grouping) else {
            return self.take_row(scope);
        };
        let execution = self.execution;
        let values = scope
            .arena
            .alloc_slice_fill_copy(grouping.keys.len() + grouping.aggregates.len(), Value::Boolean(true));
        let (keys, arguments) = values.split_at_mut(grouping.keys.len());
        let mut bytes = 0;
        let mut weighed = |value| execution.meter.weigh(value, 0, &mut bytes).map(|()| value);
        for (value, key) in keys.iter_mut().zip(&grouping.keys) {
            *value = match execution.quick(key, scope) {
                Some(value) => value,
                None => weighed(execution.evaluate(key, scope)?)?,
            };
        }
        for (value, aggregate) in arguments.iter_mut().zip(&grouping.aggregates) {
            if let Some(argument) = aggregate.operands.first() {
                *value = match execution.quick(argument, scope) {
                    Some(value) => value,
                    None => weighed(execution.operand(argument, scope)?)?,
                };
            }
        }
        groups.add(keys, arguments, execution.types)?;
        self.holding.set(groups.bytes()).map(Flow::Continue)
    }

    fn take_row(&mut self, scope: &Scope<'_>) -> Result<Flow> {
        let (execution, select) = (self.execution, self.select);
        self.sort_key.clear();
        for (node, is_descending) in &select.order {
            let start = self.sort_key.len();
            let value = execution.quick(node, scope).map_or_else(|| execution.operand(node, scope), Ok)?;
            value.write_sort_key(execution.types, &mut self.sort_key)?;
            execution.meter.allow(self.sort_key.len() + scope.arena.allocated_bytes())?;
            if *is_descending {
                invert(&mut self.sort_key[start..]);
            }
        }
        if !self.rows.wants(&self.sort_key) {
            return Ok(Flow::Continue(()));
        }
        let row = execution.evaluate(&select.row, scope)?;
        self.identity.clear();
        if select.is_distinct {
            row.write_identity(execution.types, &mut self.identity)?;
        }
        let flow = self.rows.add(&self.sort_key, &self.identity, || row.to_datum());
        self.holding.set(self.rows.bytes()).map(|()| flow)
    }

    pub fn pack(self, packer: &mut Packer<'_>) {
        match self.groups {
            Some(groups) => groups.pack(packer),
            None => self.rows.pack(packer),
        }
    }

    pub fn merge(&mut self, unpacker: &mut Unpacker<'_>) -> Result<Flow> {
        for _ in 0..unpacker.count()? {
            self.execution.meter.step()?;
            if let Some(groups) = &mut self.groups {
                groups.merge_one(unpacker)?;
                self.holding.set(groups.bytes())?;
            } else if self.rows.merge_one(unpacker)?.is_break() {
                return Ok(Flow::Break(()));
            } else {
                self.holding.set(self.rows.bytes())?;
            }
        }
        Ok(Flow::Continue(()))
    }

    /// `outer` has the iterators of the selects around it.
    pub fn finish_within(mut self, outer: &Scope<'_>) -> Result<Collection> {
        let (execution, mut arena) = (self.execution, Bump::new());
        let shapes = &execution.parts.shapes;
        if let Some((groups, grouping)) = self.groups.take().zip(self.select.grouping.as_ref()) {
            for group in groups.finish() {
                execution.meter.step()?;
                arena.reset();
                let aggregates =
                    group.accumulators.into_iter().map(|accumulator| accumulator.finish(execution.types));
                let fields = group.keys.into_iter().map(Ok).chain(aggregates);
                let mut fields = fields
                    .map(|datum| Value::of_datum(&datum?, shapes, &arena))
                    .collect::<Result<Vec<_>>>()?;
                if let [count] = &mut fields[..]
                    && count
                        .as_whole()
                        .is_some_and(|count| count > i64::try_from(self.highest_count).unwrap_or(i64::MAX))
                {
                    *count = Value::narrowed_whole(self.highest_count as i64);
                }
                let fields = Value::collection(CollectionKind::List, &fields, &arena);
                if self.take_row(&outer.with(grouping.slot, Item::Element(fields), &arena))?.is_break() {
                    break;
                }
            }
        }
        let (kind, items) = self.rows.finish();
        let columns = match (&self.select.row.op, items.first()) {
            (Op::Struct(shape), _) => Some(shapes[*shape].clone()),
            (_, Some(Datum::Struct(names, _))) => Some(names.clone())
                .filter(|_| items.iter().all(|item| matches!(item, Datum::Struct(own, _) if own == names))),
            _ => None,
        };
        Ok(Collection { kind, columns, items })
    }
}
