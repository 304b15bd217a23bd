//! The groups of a GROUP BY, or the one group of a select that only aggregates.

use super::Accumulator;
use super::byte_map::ByteMap;
use super::packing::{Packer, Unpacker};
use crate::error::Result;
use crate::program::Grouping;
use crate::value::Value;
use crate::value::order::EXACT_DOUBLES;
use crate::{Datum, Types};

pub struct Groups<'x> {
    grouping: &'x Grouping,
    groups: ByteMap<Group>,
    identity: Vec<u8>,
    bytes: usize,
}

pub struct Group {
    pub keys: Vec<Datum>,
    pub accumulators: Vec<Accumulator>,
}

impl<'x> Groups<'x> {
    pub fn new(grouping: &'x Grouping) -> Self {
        Self { grouping, groups: ByteMap::default(), identity: Vec::new(), bytes: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Takes a row's keys, and then the argument of each aggregate.
    #[inline]
    pub fn add(&mut self, keys: &[Value<'_>], arguments: &[Value<'_>], types: &dyn Types) -> Result<()> {
        self.identity.clear();
        for &key in keys {
            by_magnitude(key).write_identity(types, &mut self.identity)?;
        }
        let group = match self.groups.get_mut(&self.identity) {
            Some(group) => group,
            None => {
                let group = Group::new(self.grouping, keys.iter().map(|key| key.to_datum()).collect());
                self.bytes += group.weight(&self.identity);
                self.groups.insert(&self.identity, group)
            }
        };
        for (accumulator, argument) in group.accumulators.iter_mut().zip(arguments) {
            accumulator.add(*argument, types, &mut self.bytes)?;
        }
        Ok(())
    }

    pub fn pack(self, packer: &mut Packer<'_>) {
        let groups = self.groups.into_pairs();
        packer.count(groups.len());
        for (identity, group) in groups {
            packer.slice(&identity);
            group.keys.iter().for_each(|key| packer.datum(key));
            group.accumulators.into_iter().for_each(|accumulator| accumulator.pack(packer));
        }
    }

    /// Takes in the next packed group.
    pub fn merge_one(&mut self, unpacker: &mut Unpacker<'_>) -> Result<()> {
        let identity = unpacker.slice()?;
        let keys =
            self.grouping.keys.iter().map(|_| unpacker.datum()).collect::<std::result::Result<_, _>>()?;
        let group = match self.groups.get_mut(identity) {
            Some(group) => group,
            None => {
                let group = Group::new(self.grouping, keys);
                self.bytes += group.weight(identity);
                self.groups.insert(identity, group)
            }
        };
        group.accumulators.iter_mut().try_for_each(|accumulator| accumulator.merge(unpacker, &mut self.bytes))
    }

    pub fn finish(self) -> impl Iterator<Item = Group> {
        let mut groups = self.groups;
        if self.grouping.keys.is_empty() && self.grouping.is_plain_count && groups.get_mut(&[]).is_none() {
            groups.insert(&[], Group::new(self.grouping, Vec::new()));
        }
        groups.into_pairs().map(|(_, group)| group)
    }
}

impl Group {
    fn new(grouping: &Grouping, keys: Vec<Datum>) -> Self {
        Self {
            keys,
            accumulators: grouping.aggregates.iter().map(|node| Accumulator::new(&node.op)).collect(),
        }
    }

    fn weight(&self, identity: &[u8]) -> usize {
        let keys: usize = self.keys.iter().map(Datum::weight).sum();
        ByteMap::<Self>::weight_of(identity) + keys + size_of_val(&*self.accumulators)
    }
}

/// Numbers group together whatever their types.
#[inline]
fn by_magnitude(value: Value<'_>) -> Value<'_> {
    match value {
        Value::Float(number) => by_magnitude(Value::Double(number.into())),
        Value::Double(number)
            if number.abs() < EXACT_DOUBLES && (number as i64 as f64).total_cmp(&number).is_eq() =>
        {
            Value::Long(number as i64)
        }
        _ => value.as_whole().map_or(value, Value::Long),
    }
}
