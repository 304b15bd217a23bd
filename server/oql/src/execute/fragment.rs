//! Divides a select among the servers that hold its region, and merges what they find.
//!
//! A fragment names the select and its driver, and carries the shared values that it uses. The text goes beside it.

use std::collections::BTreeSet;

use bumpalo::Bump;
use bytes::BufMut;
use druzy_codec::{DecodeError, Reader};

use super::lookup::{Lookup, buckets_of};
use super::loops::go_on;
use super::sink::Sink;
use super::{Execution, Scope};
use crate::error::Result;
use crate::output::packing::{Packer, Unpacker, VERSION};
use crate::plan::{Plan, Reach, Reading};
use crate::program::{Op, Select, Slot};
use crate::{Cluster, Collection, Flow, Program, Share};

const MISFIT: DecodeError =
    DecodeError::Malformed("another server's part of the query does not fit its text");

impl Program {
    /// Whether [`Program::run_fragment`] can take one that this release, or another, has made.
    pub fn understands(fragment: &[u8]) -> bool {
        fragment.first() == Some(&VERSION)
    }

    /// The output for these buckets, for [`Share::Done`].
    pub fn run_fragment(&self, fragment: &[u8], buckets: &[u32], cluster: &dyn Cluster) -> Result<Vec<u8>> {
        let (arena, shapes) = (Bump::new(), &self.parts.shapes[..]);
        let execution = Execution::new(&self.parts, &self.hints, cluster, &arena);
        let mut unpacker = Unpacker { reader: Reader::new(fragment.get(1..).unwrap_or_default()), shapes };
        let select = self.parts.selects.get(unpacker.count()?).ok_or(MISFIT)?;
        let driver = Some(unpacker.count()?).filter(|driver| select.from.contains(driver)).ok_or(MISFIT)?;
        while !unpacker.reader.rest().is_empty() {
            execution.set_shared(unpacker.count()?, &unpacker.datum()?)?;
        }
        let plan = execution.planner.plan(select, Some(driver))?;
        let (mut sink, reading) = (Sink::new(&execution, select)?, plan.driver()?);
        if buckets.iter().any(|&bucket| bucket >= reading.table.buckets()) {
            return Err(MISFIT.into());
        }
        let lookups = execution.lookups(&reading.probes, &*reading.table, &Scope::root(&arena));
        let _ = execution.drive(select, &plan, &lookups, buckets, &mut sink)?;
        let mut packer = Packer { bytes: Vec::new(), shapes };
        sink.pack(&mut packer);
        Ok(packer.bytes)
    }
}

impl<'x> Plan<'x> {
    fn driver(&self) -> Result<&Reading<'x>> {
        match self.levels.first().map(|level| &level.reach) {
            Some(Reach::Region(reading)) => Ok(reading),
            _ => Err(MISFIT.into()),
        }
    }
}

impl<'x> Execution<'x> {
    /// A select that uses no iterator around it.
    pub(super) fn select_everywhere(&self, number: usize) -> Result<Collection> {
        let (select, arena) = (&self.parts.selects[number], Bump::new());
        let Some(driver) = self.planner.driver(select)? else {
            return self.select_within(number, &Scope::root(&arena));
        };
        let plan = self.planner.plan(select, Some(driver))?;
        let (mut sink, reading) = (Sink::new(self, select)?, plan.driver()?);
        let lookups = self.lookups(&reading.probes, &*reading.table, &Scope::root(&arena));
        let buckets =
            if sink.rows.flow().is_break() { Vec::new() } else { buckets_of(&lookups, &*reading.table) };
        self.planner.cluster.distribute(
            reading.path,
            buckets,
            &|| self.fragment(number, driver),
            &mut |share| match share {
                Share::Here(buckets) => self.drive(select, &plan, &lookups, buckets, &mut sink),
                Share::Done(output) => {
                    sink.merge(&mut Unpacker { reader: Reader::new(output), shapes: &self.parts.shapes })
                }
            },
        )?;
        sink.finish_within(&Scope::root(&arena))
    }

    fn fragment(&self, select: usize, driver: Slot) -> Vec<u8> {
        let mut packer = Packer { bytes: Vec::new(), shapes: &self.parts.shapes };
        packer.bytes.put_u8(VERSION);
        packer.count(select);
        packer.count(driver);
        let (mut selects, mut seen, mut shared) = (vec![select], BTreeSet::new(), BTreeSet::new());
        while let Some(select) = selects.pop() {
            for node in self.parts.nodes_of(&self.parts.selects[select]) {
                node.any(&mut |op| {
                    match *op {
                        Op::Shared(number) => _ = shared.insert(number),
                        Op::Select(inner) if seen.insert(inner) => selects.push(inner),
                        _ => {}
                    }
                    false
                });
            }
        }
        for (number, value) in
            shared.into_iter().filter_map(|number| Some((number, self.shared[number].value.get()?)))
        {
            packer.count(number);
            packer.datum(&value.to_datum());
        }
        packer.bytes
    }

    fn drive(
        &self,
        select: &Select,
        plan: &Plan<'x>,
        lookups: &[Lookup],
        buckets: &[u32],
        sink: &mut Sink<'_, 'x>,
    ) -> Result<Flow> {
        let (reading, arena) = (plan.driver()?, Bump::new());
        let sorted = select
            .order
            .first()
            .and_then(|(_, is_descending)| self.sorted(reading, *is_descending, &Scope::root(&arena)));
        for &bucket in buckets {
            self.meter.step()?;
            let scope = Scope::in_bucket(bucket, &arena);
            go_on!(match &sorted {
                Some(sorted) => self.read_sorted(reading, (sorted, lookups), &plan.levels, &scope, sink)?,
                None => reading.read(lookups, bucket, &mut |entries| self.loop_over_entries(
                    entries,
                    reading,
                    &plan.levels,
                    &scope,
                    sink
                ))?,
            });
        }
        Ok(Flow::Continue(()))
    }
}
