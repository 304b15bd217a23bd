//! Reads a region within the loops of a select: by key or index for each row, or else gathered in memory once.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use bumpalo::Bump;
use druzy_store::Entry;

use super::lookup::buckets_of;
use super::loops::go_on;
use super::{Execution, Item, Scope};
use crate::error::Result;
use crate::index::TermTable;
use crate::plan::Reading;
use crate::program::Slot;
use crate::{Flow, Visitor};

#[derive(Default)]
pub struct Sides(RefCell<BTreeMap<Slot, Rc<Side>>>);

#[derive(Default)]
struct Side {
    /// If it has only one.
    bucket: Option<u32>,
    entries: Vec<Entry>,
    by_term: TermTable,
    bytes: usize,
}

impl Execution<'_> {
    pub(super) fn join(
        &self,
        slot: Slot,
        reading: &Reading<'_>,
        scope: &Scope<'_>,
        visit: &mut Visitor<'_>,
    ) -> Result<Flow> {
        let (only, arena) = (reading.is_colocated.then_some(scope.bucket), Bump::new());
        let scope = &scope.with_arena(&arena);
        let lookups = self.lookups(&reading.joining_probes, &*reading.table, scope);
        match lookups.first() {
            Some(first) if first.searches.is_empty() => {
                for bucket in buckets_of(&lookups, &*reading.table) {
                    if only.is_none_or(|only| only == bucket) {
                        go_on!(reading.read(&lookups, bucket, visit)?);
                    }
                }
                return Ok(Flow::Continue(()));
            }
            Some(_) => {
                if let Some(flow) = reading.look_up(&lookups, only.unwrap_or(0), visit) {
                    return flow;
                }
            }
            None => {}
        }
        let side = self.side(slot, reading, only)?;
        let Some((_, outer)) = reading.join.filter(|_| !side.entries.is_empty()) else {
            return visit(&side.entries);
        };
        let places = side.by_term.places(self.operand(outer, scope)?, self.types)?;
        visit(&places.into_iter().map(|place| side.entries[place].clone()).collect::<Vec<_>>())
    }

    fn side(&self, slot: Slot, reading: &Reading<'_>, only: Option<u32>) -> Result<Rc<Side>> {
        let known = self.sides.0.borrow_mut().remove(&slot);
        let side = match known {
            Some(side) if side.bucket == only => side,
            other => {
                self.meter.release(other.map_or(0, |side| side.bytes));
                Rc::new(self.gather(slot, reading, only)?)
            }
        };
        self.sides.0.borrow_mut().insert(slot, side.clone());
        Ok(side)
    }

    fn gather(&self, slot: Slot, reading: &Reading<'_>, only: Option<u32>) -> Result<Side> {
        let (lasting, mut arena) = (Bump::new(), Bump::new());
        let (root, mut side) = (Scope::root(&lasting), Side { bucket: only, ..Side::default() });
        let lookups = self.lookups(&reading.probes, &*reading.table, &root);
        for bucket in buckets_of(&lookups, &*reading.table)
            .into_iter()
            .filter(|&bucket| only.is_none_or(|only| only == bucket))
        {
            let is_resident = reading.table.is_resident(bucket);
            let _ = reading.read(&lookups, bucket, &mut |entries| {
                for entry in entries.iter().filter(|entry| reading.view.shows(entry)) {
                    arena.reset();
                    let scope = root.with(slot, Item::Entry(entry), &arena);
                    if self.meets(&reading.own_conditions, &scope)? {
                        let mut bytes =
                            2 * size_of::<Entry>() + if is_resident { 0 } else { entry.footprint() };
                        if let Some((own, _)) = reading.join {
                            bytes += side.by_term.add(
                                self.operand(own, &scope)?,
                                side.entries.len(),
                                self.types,
                            )?;
                        }
                        self.meter.hold_for_good(bytes)?;
                        side.bytes += bytes;
                        side.entries.push(entry.clone());
                    }
                }
                Ok(Flow::Continue(()))
            })?;
        }
        side.by_term = side.by_term.sorted();
        Ok(side)
    }
}
