//! The nested loops of a select.

use bumpalo::Bump;
use druzy_store::{Content, Entry};

use super::sink::Sink;
use super::{Execution, Item, Scope};
use crate::error::Result;
use crate::plan::{Level, Reach, Reading};
use crate::program::{Node, Slot, Source, View};
use crate::{Collection, Flow};

/// Of each entry. That covers a typical small value.
const LINES_AHEAD: usize = 4;

/// Returns from the function once the query has all that it wants.
macro_rules! go_on {
    ($flow:expr) => {
        if $flow.is_break() {
            return Ok($crate::Flow::Break(()));
        }
    };
}
pub(super) use go_on;

impl<'x> Execution<'x> {
    /// A select that uses the iterators around it, or reads no region.
    pub(super) fn select_within(&self, number: usize, scope: &Scope<'_>) -> Result<Collection> {
        let select = &self.parts.selects[number];
        let plan = match self.plans[number].get() {
            Some(plan) => plan,
            None => {
                let plan = self.planner.plan(select, None)?;
                self.plans[number].get_or_init(|| plan)
            }
        };
        let mut sink = Sink::new(self, select)?;
        let _ = self.descend(&plan.levels, scope, &mut sink)?;
        sink.finish_within(scope)
    }

    #[inline]
    fn descend(&self, levels: &[Level<'x>], scope: &Scope<'_>, sink: &mut Sink<'_, 'x>) -> Result<Flow> {
        match levels.first().map(|level| &level.reach) {
            None => sink.take(scope),
            Some(Reach::Collection(source)) => self.loop_over_elements(source, levels, scope, sink),
            Some(Reach::Region(reading)) => self.join(levels[0].slot, reading, scope, &mut |entries| {
                self.loop_over_entries(entries, reading, levels, scope, sink)
            }),
        }
    }

    fn loop_over_elements(
        &self,
        source: &Node,
        levels: &[Level<'x>],
        scope: &Scope<'_>,
        sink: &mut Sink<'_, 'x>,
    ) -> Result<Flow> {
        let mut arena = Bump::new();
        for &element in self.range(source, scope)? {
            go_on!(self.try_item(Item::Element(element), levels, scope, &arena, sink)?);
            arena.reset();
        }
        Ok(Flow::Continue(()))
    }

    pub(super) fn loop_over_entries(
        &self,
        entries: &[Entry],
        reading: &Reading<'_>,
        levels: &[Level<'x>],
        scope: &Scope<'_>,
        sink: &mut Sink<'_, 'x>,
    ) -> Result<Flow> {
        let mut arena = Bump::new();
        for entry in Entry::read_ahead(entries.iter(), LINES_AHEAD).filter(|entry| reading.view.shows(entry))
        {
            go_on!(self.try_item(Item::Entry(entry), levels, scope, &arena, sink)?);
            arena.reset();
        }
        Ok(Flow::Continue(()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn try_item(
        &self,
        item: Item<'_>,
        levels: &[Level<'x>],
        outer: &Scope<'_>,
        arena: &Bump,
        sink: &mut Sink<'_, 'x>,
    ) -> Result<Flow> {
        let [level, inner @ ..] = levels else { return Ok(Flow::Continue(())) };
        let scope = outer.with(level.slot, item, arena);
        if self.meets(&level.conditions, &scope)? {
            self.descend(inner, &scope, sink)
        } else {
            Ok(Flow::Continue(()))
        }
    }

    #[inline]
    pub fn meets(&self, conditions: &[&Node], scope: &Scope<'_>) -> Result<bool> {
        self.meter.step()?;
        for condition in conditions {
            self.meter.pace(scope.arena)?;
            if self.test(condition, scope)? != Some(true) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Shows every combination of these iterators over collections.
    pub fn each_element(
        &self,
        slots: &[Slot],
        scope: &Scope<'_>,
        visit: &mut dyn FnMut(&Scope<'_>) -> Result<()>,
    ) -> Result<()> {
        self.meter.pace(scope.arena)?;
        let Some((&slot, Source::Collection(source))) =
            slots.first().map(|slot| (slot, &self.parts.sources[*slot]))
        else {
            return visit(scope);
        };
        for &element in self.range(source, scope)? {
            self.each_element(&slots[1..], &scope.with(slot, Item::Element(element), scope.arena), visit)?;
        }
        Ok(())
    }
}

impl View {
    #[inline]
    pub(super) fn shows(self, entry: &Entry) -> bool {
        match entry.content() {
            Content::Tombstone => false,
            Content::Invalid => self != Self::Values,
            Content::Value(..) | Content::Withheld => true,
        }
    }
}
