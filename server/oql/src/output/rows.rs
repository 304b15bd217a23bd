//! Rows under DISTINCT, ORDER BY and LIMIT.

use super::byte_map::ByteMap;
use super::packing::{Packer, Unpacker};
use crate::error::Result;
use crate::{CollectionKind, Datum, Flow};

pub struct Rows {
    kind: CollectionKind,
    limit: usize,
    rows: Vec<Row>,
    /// By identity, if they are distinct.
    places: ByteMap<usize>,
    /// Once the limit's worth of rows is at or before this sort key, no other row is wanted.
    last: Option<Box<[u8]>>,
    bytes: usize,
}

struct Row {
    sort_key: Box<[u8]>,
    identity: Box<[u8]>,
    datum: Datum,
}

impl Row {
    fn weight(&self) -> usize {
        let place = if self.identity.is_empty() { 0 } else { ByteMap::<usize>::weight_of(&self.identity) };
        size_of::<Self>() + self.sort_key.len() + self.identity.len() + place + self.datum.weight()
    }
}

impl Rows {
    pub fn new(is_distinct: bool, is_sorted: bool, limit: usize) -> Self {
        let kind = match (is_distinct, is_sorted) {
            (false, false) => CollectionKind::Bag,
            (true, false) => CollectionKind::Set,
            (false, true) => CollectionKind::List,
            (true, true) => CollectionKind::OrderedSet,
        };
        Self { kind, limit, rows: Vec::new(), places: ByteMap::default(), last: None, bytes: 0 }
    }

    fn is_sorted(&self) -> bool {
        matches!(self.kind, CollectionKind::List | CollectionKind::OrderedSet)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn flow(&self) -> Flow {
        let is_full = self.limit == 0 || !self.is_sorted() && self.rows.len() >= self.limit;
        if is_full { Flow::Break(()) } else { Flow::Continue(()) }
    }

    #[inline]
    pub fn wants(&self, sort_key: &[u8]) -> bool {
        self.last.as_deref().is_none_or(|last| sort_key < last)
    }

    /// Whether no row whose sort key starts with `term`, or is later, could be wanted.
    pub fn is_complete_before(&mut self, term: &[u8]) -> bool {
        self.trim();
        !self.wants(term)
    }

    pub fn add(&mut self, sort_key: &[u8], identity: &[u8], datum: impl FnOnce() -> Datum) -> Flow {
        self.flow()?;
        if self.kind.is_set() {
            // Of equal rows with different sort keys the first counts, whichever came first.
            if let Some(&mut place) = self.places.get_mut(identity) {
                let row = &mut self.rows[place];
                if sort_key < &*row.sort_key {
                    self.bytes = self.bytes - row.sort_key.len() + sort_key.len();
                    row.sort_key = sort_key.into();
                }
                return Flow::Continue(());
            }
            self.places.insert(identity, self.rows.len());
        }
        let row = Row { sort_key: sort_key.into(), identity: identity.into(), datum: datum() };
        self.bytes += row.weight();
        self.rows.push(row);
        if self.is_sorted() && self.rows.len() / 2 > self.limit {
            self.trim();
        }
        self.flow()
    }

    fn trim(&mut self) {
        let Some(last) = self.limit.checked_sub(1).filter(|&last| self.is_sorted() && last < self.rows.len())
        else {
            return;
        };
        self.last = Some(
            self.rows.select_nth_unstable_by(last, |a, b| a.sort_key.cmp(&b.sort_key)).1.sort_key.clone(),
        );
        self.bytes -= self.rows.drain(self.limit..).map(|row| row.weight()).sum::<usize>();
        if self.kind.is_set() {
            self.places = ByteMap::default();
            self.rows
                .iter()
                .enumerate()
                .for_each(|(place, row)| _ = self.places.insert(&row.identity, place));
        }
    }

    pub fn pack(mut self, packer: &mut Packer<'_>) {
        self.trim();
        packer.count(self.rows.len());
        for row in self.rows {
            packer.slice(&row.sort_key);
            packer.slice(&row.identity);
            packer.datum(&row.datum);
        }
    }

    /// Takes in the next packed row.
    pub fn merge_one(&mut self, unpacker: &mut Unpacker<'_>) -> Result<Flow> {
        let (sort_key, identity, datum) = (unpacker.slice()?, unpacker.slice()?, unpacker.datum()?);
        Ok(if self.wants(sort_key) { self.add(sort_key, identity, || datum) } else { Flow::Continue(()) })
    }

    pub fn finish(mut self) -> (CollectionKind, Vec<Datum>) {
        self.trim();
        if self.is_sorted() {
            self.rows.sort_unstable_by(|a, b| a.sort_key.cmp(&b.sort_key));
        }
        (self.kind, self.rows.into_iter().map(|row| row.datum).collect())
    }
}
