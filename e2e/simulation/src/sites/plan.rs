//! The sites, links and queues that a seed draws.

use std::sync::Arc;
use std::time::Duration;

use druzy_grid::TombstonePolicy;
use druzy_peer::catalog::{
    Consumer, DiskUse, ListenerConfig, OrderPolicy, QueueConfig, RemoteSite, Sink, SyncPolicy,
};

use super::Outpost;
use super::witness::Witness;
use crate::dice::Dice;
use crate::faults::Fault;
use crate::machine::{SiteId, Wan};
use crate::shape::Shape;

pub const KEYS: usize = 24;

pub struct Plan {
    pub topology: &'static str,
    pub shapes: Vec<Shape>,
    /// From, and to.
    pub links: Vec<(SiteId, SiteId)>,
    pub spared_faults: Vec<Fault>,
}

impl Plan {
    pub fn draw(dice: &mut Dice, wan: &Wan, witness: &Arc<Witness>) -> Self {
        let (topology, sites, links) = match dice.between(0..=4) {
            0 | 1 => ("two sites", 2, vec![(1, 2), (2, 1)]),
            2 => ("three sites in a ring", 3, vec![(1, 2), (2, 3), (3, 1)]),
            3 => ("three sites in a star", 3, vec![(1, 2), (2, 1), (1, 3), (3, 1)]),
            _ => ("three sites in a mesh", 3, vec![(1, 2), (2, 1), (1, 3), (3, 1), (2, 3), (3, 2)]),
        };
        let (is_persistent, collects_tombstones) = (dice.percent(60), dice.percent(60));
        let mut spared_faults = Vec::new();
        // Sites stay alike only while none loses data, and while their clocks differ by less than a tombstone's life.
        spared_faults.extend([Fault::BucketLoss, Fault::Blackout].iter().filter(|_| !is_persistent));
        spared_faults.extend(collects_tombstones.then_some(Fault::ClockJump));
        let regions = Shape::draw(dice).regions.len();
        let site = |id| {
            let mut shape = loop {
                let shape = Shape::draw(dice);
                if shape.regions.len() == regions
                    && shape.regions.iter().all(|one| one.path != "items" || regions == 3)
                {
                    break shape;
                }
            };
            let remotes = links.iter().filter(|link| link.0 == id).map(|link| link.1);
            let mut queues: Vec<_> = remotes.map(|remote| draw_sender(remote, dice)).collect();
            queues.push(draw_listener(dice));
            shape.store.sync = SyncPolicy::Always;
            for region in &mut shape.regions {
                let disk =
                    DiskUse { store: shape.store.name.clone(), persistent: is_persistent, synchronous: true };
                region.disk = (is_persistent || region.overflows()).then_some(disk);
                region.queues = queues.iter().map(QueueConfig::id).collect();
            }
            let eager = TombstonePolicy {
                timeout: dice.millis(300..=3000),
                collection_threshold: 1,
                memory_percent: 70,
            };
            shape.tombstones = if collects_tombstones { eager } else { TombstonePolicy::default() };
            // A limit that suits a few keys would never let a backlog through.
            shape.transfer_rate = None;
            shape.first_regions = shape.regions.len();
            shape.outpost = Some(Outpost { id, queues, wan: wan.clone(), witness: witness.clone() });
            shape
        };
        Self { topology, shapes: (1..=sites).map(site).collect(), links, spared_faults }
    }
}

fn draw_sender(site_id: SiteId, dice: &mut Dice) -> QueueConfig {
    let remote = Consumer::Site(RemoteSite { site_id, address: Wan::address(site_id) });
    QueueConfig { conflation: dice.percent(30), ..draw_queue(&format!("to-{site_id}"), remote, dice) }
}

fn draw_listener(dice: &mut Dice) -> QueueConfig {
    let sink = Sink::Http { url: "simulated".into(), bearer_token_env: None };
    let timeout = Duration::from_secs(5);
    let listener = ListenerConfig { sink, timeout, forward_expiration_destroy: false, projection: None };
    draw_queue("audit", Consumer::Listener(listener), dice)
}

/// Its memory may be tiny, so that packing and overflow meet the faults.
fn draw_queue(name: &str, consumer: Consumer, dice: &mut Dice) -> QueueConfig {
    let parallel = dice.percent(65);
    let last_policy = if parallel { OrderPolicy::Key } else { OrderPolicy::Thread };
    QueueConfig {
        parallel,
        batch_size: dice.one_of([7, 100]),
        batch_interval: dice.millis(0..=100),
        max_memory: dice.one_of([4 << 10, 4 << 10, QueueConfig::DEFAULT_MAX_MEMORY]),
        dispatchers: dice.one_of([1, 5]),
        order: dice.one_of([OrderPolicy::Key, OrderPolicy::Partition, last_policy]),
        ..QueueConfig::new(name, consumer)
    }
}
