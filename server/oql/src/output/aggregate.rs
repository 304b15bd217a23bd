//! COUNT, SUM, AVG, MIN and MAX, which all skip NULL and UNDEFINED.

use bumpalo::Bump;
use bytes::BufMut;

use super::byte_map::ByteMap;
use super::packing::{Packer, Unpacker};
use crate::error::Result;
use crate::program::Op;
use crate::syntax::AggregateFunction;
use crate::value::Value;
use crate::value::order::invert;
use crate::{Datum, ErrorKind, Types};

pub struct Accumulator {
    function: AggregateFunction,
    state: State,
}

enum State {
    Total(Total),
    /// The least sort key so far, inverted for MAX, and its value.
    Extreme {
        best: Option<(Vec<u8>, Datum)>,
        scratch: Vec<u8>,
    },
    /// By identity. They are added up at the end.
    Distinct(ByteMap<Datum>),
}

/// Whole numbers add up exactly, and others keep their rounding error, so the order of the rows hardly matters.
#[derive(Default)]
struct Total {
    count: i64,
    whole: i128,
    real: f64,
    error: f64,
}

impl Accumulator {
    pub fn new(op: &Op) -> Self {
        let (function, is_distinct) = match *op {
            Op::Aggregate(function, is_distinct) => (function, is_distinct),
            _ => (AggregateFunction::Count, false),
        };
        let state = match function {
            AggregateFunction::Min | AggregateFunction::Max => {
                State::Extreme { best: None, scratch: Vec::new() }
            }
            _ if is_distinct => State::Distinct(ByteMap::default()),
            _ => State::Total(Total::default()),
        };
        Self { function, state }
    }

    #[inline]
    pub fn add(&mut self, value: Value<'_>, types: &dyn Types, bytes: &mut usize) -> Result<()> {
        match &mut self.state {
            _ if value.is_absent() => {}
            State::Total(total) => total.add(self.function, value, types)?,
            State::Extreme { best, scratch } => {
                scratch.clear();
                value.write_sort_key(types, scratch)?;
                if self.function == AggregateFunction::Max {
                    invert(scratch);
                }
                offer(best, scratch, || value.to_datum(), bytes);
            }
            State::Distinct(seen) => {
                let mut identity = Vec::new();
                value.write_identity(types, &mut identity)?;
                let kept = if self.function == AggregateFunction::Count { Value::Undefined } else { value };
                remember(seen, &identity, || kept.to_datum(), bytes);
            }
        }
        Ok(())
    }

    pub fn pack(self, packer: &mut Packer<'_>) {
        let pairs: Vec<(Box<[u8]>, Datum)> = match self.state {
            State::Total(Total { count, whole, real, error }) => {
                packer.bytes.put_i64(count);
                packer.bytes.put_i128(whole);
                packer.bytes.put_f64(real);
                return packer.bytes.put_f64(error);
            }
            State::Extreme { best, .. } => best.map(|(key, datum)| (key.into(), datum)).into_iter().collect(),
            State::Distinct(seen) => seen.into_pairs().collect(),
        };
        packer.count(pairs.len());
        for (key, datum) in pairs {
            packer.slice(&key);
            packer.datum(&datum);
        }
    }

    pub fn merge(&mut self, unpacker: &mut Unpacker<'_>, bytes: &mut usize) -> Result<()> {
        if let State::Total(total) = &mut self.state {
            total.count = total.count.saturating_add(unpacker.reader.i64()?);
            total.whole = total.whole.saturating_add(unpacker.reader.u128()? as i128);
            total.add_real(unpacker.reader.f64()?);
            total.error += unpacker.reader.f64()?;
            return Ok(());
        }
        for _ in 0..unpacker.count()? {
            let (key, datum) = (unpacker.slice()?, unpacker.datum()?);
            match &mut self.state {
                State::Extreme { best, .. } => offer(best, key, || datum, bytes),
                State::Distinct(seen) => remember(seen, key, || datum, bytes),
                State::Total(_) => {}
            }
        }
        Ok(())
    }

    pub fn finish(self, types: &dyn Types) -> Result<Datum> {
        let total = match self.state {
            State::Total(total) => total,
            State::Extreme { best, .. } => return Ok(best.map_or(Value::Null.to_datum(), |(_, datum)| datum)),
            State::Distinct(seen) => {
                let (mut total, mut arena) = (Total::default(), Bump::new());
                for (_, datum) in seen.into_pairs() {
                    total.add(self.function, Value::of_datum(&datum, &[], &arena)?, types)?;
                    arena.reset();
                }
                total
            }
        };
        let result = match self.function {
            AggregateFunction::Sum => total.sum(),
            AggregateFunction::Avg => narrowed(total.sum().as_double().unwrap_or(0.0) / total.count as f64),
            _ => Value::narrowed_whole(total.count),
        };
        Ok(result.to_datum())
    }
}

fn offer(best: &mut Option<(Vec<u8>, Datum)>, key: &[u8], datum: impl FnOnce() -> Datum, bytes: &mut usize) {
    if best.as_ref().is_none_or(|(least, _)| *key < **least) {
        let weight = |(key, datum): &(Vec<u8>, Datum)| 2 * key.len() + datum.weight();
        let better = (key.to_vec(), datum());
        *bytes += weight(&better);
        *bytes -= best.replace(better).as_ref().map_or(0, weight);
    }
}

fn remember(seen: &mut ByteMap<Datum>, identity: &[u8], datum: impl FnOnce() -> Datum, bytes: &mut usize) {
    if seen.get_mut(identity).is_none() {
        *bytes += ByteMap::<Datum>::weight_of(identity) + seen.insert(identity, datum()).weight();
    }
}

impl Total {
    #[inline(always)]
    fn add(&mut self, function: AggregateFunction, value: Value<'_>, types: &dyn Types) -> Result<()> {
        self.count += 1;
        if function == AggregateFunction::Count {
        } else if let Some(number) = value.as_whole() {
            self.whole += i128::from(number);
        } else if let Some(number) = value.as_double() {
            self.add_real(number);
        } else {
            value.require_readable(types)?;
            let class = value.class_name(types);
            return Err(ErrorKind::TypeMismatch.because(format!("SUM and AVG take numbers, not {class}")));
        }
        Ok(())
    }

    #[inline]
    fn add_real(&mut self, number: f64) {
        let sum = self.real + number;
        let taken = sum - self.real;
        self.error += (self.real - (sum - taken)) + (number - taken);
        self.real = sum;
    }

    fn sum(&self) -> Value<'static> {
        let mut total = Self { real: self.real, error: self.error, ..Self::default() };
        match i64::try_from(self.whole) {
            Ok(whole) if self.real == 0.0 && self.error == 0.0 => return Value::narrowed_whole(whole),
            _ => total.add_real(self.whole as f64),
        }
        narrowed(if total.real.is_finite() { total.real + total.error } else { total.real })
    }
}

/// Geode's result types: an Integer or a Long if it is whole, else a Float if it is positive and fits one.
fn narrowed(number: f64) -> Value<'static> {
    if number.fract() == 0.0 {
        i64::try_from(number as i128).map_or(Value::Double(number), Value::narrowed_whole)
    } else if (f64::from(f32::from_bits(1))..=f64::from(f32::MAX)).contains(&number) {
        Value::Float(number as f32)
    } else {
        Value::Double(number)
    }
}
