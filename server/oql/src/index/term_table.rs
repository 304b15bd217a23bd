//! An index that lasts for one query, for joins and long IN lists.

use druzy_codec::TypeRegistry;

use super::Spans;
use super::posting::write_term;
use crate::error::Result;
use crate::syntax::Comparison;
use crate::value::Value;

#[derive(Default)]
pub struct TermTable(Vec<(Box<[u8]>, usize)>);

impl TermTable {
    /// Returns about the memory that this took.
    pub fn add(&mut self, value: Value<'_>, place: usize, types: &dyn TypeRegistry) -> Result<usize> {
        let mut term = Vec::new();
        write_term(value, true, types, &mut term)?;
        let bytes = 2 * size_of::<(Box<[u8]>, usize)>() + term.len();
        self.0.push((term.into(), place));
        Ok(bytes)
    }

    pub fn sorted(mut self) -> Self {
        self.0.sort_unstable();
        self
    }

    /// The places whose values may equal this one, each once.
    pub fn places(&self, value: Value<'_>, types: &dyn TypeRegistry) -> Result<Vec<usize>> {
        let mut places = Vec::new();
        for span in Spans::passing(Comparison::Equal, value, true, types)?.unwrap_or_default().iter() {
            let rest = &self.0[self.0.partition_point(|(term, _)| **term < *span.start)..];
            places.extend(rest.iter().take_while(|(term, _)| **term < *span.end).map(|(_, place)| place));
        }
        Ok(places)
    }
}
