//! One site: a cluster with its own faults.

use std::collections::BTreeMap;
use std::sync::Arc;

use druzy_grid::{Content, Grid};
use druzy_peer::catalog::Request;

use super::Outpost;
use super::witness::{Held, Name};
use crate::catalog::Catalog;
use crate::cluster::Cluster;
use crate::dice::Dice;
use crate::faults::{Fault, Nemesis};
use crate::history::History;
use crate::operator::Operator;
use crate::recovery::{copies_agree, is_whole};
use crate::shape::Shape;
use crate::trace::Trace;
use crate::verdict::Failure;

pub struct Site {
    pub outpost: Outpost,
    pub cluster: Cluster,
    pub catalog: Catalog,
    operator: Operator,
    nemesis: Nemesis,
    /// The catalog notes losses there. Sites have no one order of writes to check.
    history: History,
}

impl Site {
    pub fn new(shape: Shape, spared_faults: &[Fault], trace: &Trace, dice: &mut Dice) -> Option<Self> {
        let outpost = shape.outpost.clone()?;
        trace.note(format_args!("site {}: {} {:?}", outpost.id, shape.describe(), outpost.queues));
        let mut cluster = Cluster::new(Arc::new(shape), trace.clone(), dice.fork());
        let operator = Operator::start(&mut cluster, dice.fork());
        let nemesis = Nemesis::new(dice.fork()).without(spared_faults);
        Some(Self {
            outpost,
            cluster,
            catalog: Catalog::default(),
            operator,
            nemesis,
            history: History::default(),
        })
    }

    pub fn step(&mut self, has_faults: bool) -> Result<(), Failure> {
        let _span = tracing::info_span!("site", id = self.outpost.id).entered();
        if has_faults {
            self.nemesis.step(&mut self.cluster, &mut self.catalog, &self.operator);
        }
        self.cluster.step()?;
        self.catalog.observe_all(&self.cluster, &self.operator, &mut self.history)
    }

    pub fn has_formed(&self) -> Result<(), String> {
        let is_complete = self.catalog.view.servers_up().count() == self.cluster.shape.servers.len();
        if is_complete { Ok(()) } else { Err("the cluster has not formed".into()) }
    }

    pub fn apply_resources(&self) {
        let Shape { store, regions, .. } = &*self.cluster.shape;
        let (disk_stores, queues) = (vec![store.clone()], self.outpost.queues.clone());
        self.operator.request(Request::ApplyWithQueues { disk_stores, queues, regions: regions.clone() });
    }

    pub fn has_subscribers(&self) -> Result<(), String> {
        let lacking = self
            .cluster
            .shape
            .servers
            .clone()
            .find(|&one| !self.outpost.witness.has_subscribed(self.outpost.id, one));
        lacking.map_or(Ok(()), |member| Err(format!("member {member} has not subscribed")))
    }

    pub fn heal(&mut self) {
        self.nemesis.heal(&mut self.cluster);
        self.operator.tidy_up();
    }

    pub fn is_whole(&self) -> Result<(), String> {
        is_whole(&self.cluster, &self.catalog.view)?;
        self.operator.running().map_or(Ok(()), |_| Err("an operation has not ended".into()))
    }

    /// Overlapping faults can lose a bucket that is in memory only.
    pub fn has_lost_data(&self) -> bool {
        self.catalog.view.tables.values().any(|table| table.buckets_lost > 0)
    }

    pub fn has_drained(&self) -> Result<(), String> {
        self.is_whole()?;
        for (metric, what) in [("druzy_queue_events", "wait"), ("druzy_queue_parked_events", "are parked")] {
            let events = self.cluster.sum_of(metric, |labels| !labels.contains(&"subscription"));
            if events > 0 {
                return Err(format!("{events} events {what}"));
            }
        }
        Ok(())
    }

    pub fn copies_agree(&self) -> Result<(), String> {
        copies_agree(&self.cluster, &self.catalog.view)
    }

    /// The keys that have values. A tombstone is left out, since each site collects its own.
    pub fn contents(&self) -> BTreeMap<Name, Held> {
        let mut contents = BTreeMap::new();
        for grid in self.grids() {
            for region in self.catalog.view.declared_regions() {
                let entries = grid.local_copies(region).into_iter().flat_map(|copy| copy.entries);
                for entry in entries.filter(|entry| entry.content() != Content::Tombstone) {
                    let (outline, stamp) =
                        (entry.evicted().as_ref().unwrap_or(&entry).outline(), entry.stamp());
                    let held = Held { outline, unix_millis: stamp.unix_millis, site_id: stamp.site_id };
                    contents.insert((region.config.path.clone(), entry.key().to_vec()), held);
                }
            }
        }
        contents
    }

    fn grids(&self) -> impl Iterator<Item = Grid> {
        self.cluster.shape.servers.clone().filter_map(|server| self.cluster.grid(server))
    }

    pub fn count_operations(&self) {
        self.operator.count_operations(&self.cluster.trace);
    }
}
