//! The order of a select's iterators, where each condition is tested, and how each region is read.

mod explain;
mod path;
mod probe;

use std::sync::Arc;

use crate::error::Result;
use crate::program::{Node, Op, Parts, Select, Slot, Source, View};
use crate::syntax::Comparison;
use crate::{Cluster, IndexDefinition, Table};

pub use explain::explain;
pub use path::path_of;
pub use probe::{Branch, Probe, Target, Test};

/// The hint that says that entries which join are in the same bucket.
const COLOCATED: &str = "colocated";

/// Nested loops, the outermost first.
pub struct Plan<'x> {
    pub levels: Vec<Level<'x>>,
}

pub struct Level<'x> {
    pub slot: Slot,
    pub conditions: Vec<&'x Node>,
    pub reach: Reach<'x>,
}

pub enum Reach<'x> {
    Collection(&'x Node),
    Region(Box<Reading<'x>>),
}

pub struct Reading<'x> {
    pub path: &'x str,
    pub table: Box<dyn Table + 'x>,
    pub view: View,
    pub wants_values: bool,
    /// Those that use no iterator, the most promising first.
    pub probes: Vec<Probe<'x>>,
    /// Those that are tried for each row of the outer loops.
    pub joining_probes: Vec<Probe<'x>>,
    /// An equality of this region's entry with the outer loops, for when it is gathered in memory.
    pub join: Option<(&'x Node, &'x Node)>,
    /// The conditions on this region alone, which are tested as it is gathered.
    pub own_conditions: Vec<&'x Node>,
    /// Only the bucket that the outermost loop is in.
    pub is_colocated: bool,
    /// An index in the order of the first ORDER BY term, for a LIMIT.
    pub sorted_by: Option<Arc<IndexDefinition>>,
}

pub struct Planner<'x> {
    pub parts: &'x Parts,
    pub hints: &'x [String],
    pub cluster: &'x dyn Cluster,
}

impl<'x> Planner<'x> {
    /// The region whose buckets the work is divided by: a partitioned one if there is any, and one that a condition
    /// narrows down if there is a choice.
    pub fn driver(&self, select: &'x Select) -> Result<Option<Slot>> {
        let is_region = |slot: &&Slot| matches!(self.parts.sources[**slot], Source::Region { .. });
        let regions: Vec<Slot> = select.from.iter().filter(is_region).copied().collect();
        if regions.len() < 2 {
            return Ok(regions.first().copied());
        }
        let mut ranked = Vec::new();
        for slot in regions {
            if let Reach::Region(reading) = self.reach(select, slot, &select.from, None)? {
                ranked.push((reading.table.partitioning().is_none(), reading.probes.is_empty(), slot));
            }
        }
        Ok(ranked.into_iter().min().map(|(.., slot)| slot))
    }

    /// Without a driver, the select runs within the loops of another.
    pub fn plan(&self, select: &'x Select, driver: Option<Slot>) -> Result<Plan<'x>> {
        let others = select.from.iter().copied().filter(|&slot| Some(slot) != driver);
        let order: Vec<Slot> = driver.into_iter().chain(others).collect();
        let mut levels: Vec<Level<'x>> = Vec::new();
        for (place, &slot) in order.iter().enumerate() {
            let partitioning = match levels.first().map(|first| &first.reach) {
                Some(Reach::Region(first)) if driver.is_some() => first.table.partitioning(),
                _ => None,
            };
            let mut reach = self.reach(select, slot, &order[place..], partitioning)?;
            if let Reach::Region(reading) = &mut reach
                && Some(slot) == driver
            {
                reading.sorted_by = self.sorting_index(select, slot, &*reading.table);
            }
            levels.push(Level { slot, conditions: Vec::new(), reach });
        }
        for condition in &select.conditions {
            let place = order.iter().rposition(|&slot| condition.uses(|used| used == slot)).unwrap_or(0);
            levels[place].conditions.push(condition);
        }
        Ok(Plan { levels })
    }

    /// `unbound` are the iterators that have no value yet, this one included.
    fn reach(
        &self,
        select: &'x Select,
        slot: Slot,
        unbound: &[Slot],
        driven_by: Option<u32>,
    ) -> Result<Reach<'x>> {
        let (path, view, wants_values) = match &self.parts.sources[slot] {
            Source::Region { path, view, wants_values } => (path, *view, *wants_values),
            Source::Collection(node) => return Ok(Reach::Collection(node)),
            Source::Group => return Ok(Reach::Collection(&select.row)),
        };
        let table = self.cluster.table(path)?;
        let is_colocated = driven_by.is_some()
            && driven_by == table.partitioning()
            && self.hints.iter().any(|hint| hint == COLOCATED);
        let conditions: Vec<&Node> = select.conditions.iter().collect();
        let is_known = |node: &Node| !node.uses(|used| unbound.contains(&used));
        let is_own = |node: &Node| node.uses(|used| used == slot) && !node.uses(|used| used != slot);
        let all =
            probe::Finder { planner: self, slot, table: &*table, is_known: &is_known }.probes(&conditions);
        let (mut joining_probes, probes): (Vec<_>, Vec<_>) = all.into_iter().partition(Probe::uses_iterators);
        // An index is searched for one bucket at a time, and only where the bucket is.
        joining_probes.retain(|probe| probe.is_by_key() || is_colocated || table.partitioning().is_none());
        let join = conditions.iter().find_map(|condition| match (&condition.op, &condition.operands[..]) {
            (Op::Compare(Comparison::Equal), [left, right]) => [(left, right), (right, left)]
                .into_iter()
                .find(|(own, outer)| is_own(own) && is_known(outer) && outer.uses(|_| true)),
            _ => None,
        });
        let own_conditions = conditions.into_iter().filter(|condition| is_own(condition)).collect();
        let sorted_by = None;
        let reading = Reading {
            path,
            table,
            view,
            wants_values,
            probes,
            joining_probes,
            join,
            own_conditions,
            is_colocated,
            sorted_by,
        };
        Ok(Reach::Region(reading.into()))
    }

    fn sorting_index(&self, select: &Select, slot: Slot, table: &dyn Table) -> Option<Arc<IndexDefinition>> {
        let (first, _) =
            select.order.first().filter(|_| select.limit.is_some() && select.grouping.is_none())?;
        let path = path_of(first, slot, self.parts)?;
        table.indexes().iter().find(|index| index.is_sorted() && index.path == path).cloned()
    }
}
