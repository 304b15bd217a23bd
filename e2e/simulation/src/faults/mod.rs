//! Chooses faults, aims them, and ends them.

mod disks;
mod kind;
mod links;
mod operations;

use std::time::Duration;

use disks::Shortage;
pub use kind::Fault;
use links::Disturbance;

use crate::catalog::Catalog;
use crate::cluster::{Cluster, Ending};
use crate::dice::Dice;
use crate::machine::Fate;
use crate::operator::Operator;
use crate::shape::Member;

pub struct Nemesis {
    dice: Dice,
    /// This seed's faults, each as often as its weight. Leaving some out lets the rest meet more often.
    repertoire: Vec<Fault>,
    longest_calm_millis: u64,
    /// How often a change of the catalog brings the next fault forward, into the failover or transfer.
    ambush_percent: u32,
    next_at: Duration,
    seen_version: u64,
    has_wiped: bool,
    disturbances: Vec<Disturbance>,
    shortages: Vec<Shortage>,
}

impl Nemesis {
    pub fn new(mut dice: Dice) -> Self {
        let mut repertoire = vec![Fault::ServerKill, Fault::TwoWayPartition];
        for fault in Fault::ALL {
            let (percent, weight) = fault.odds();
            repertoire.extend(std::iter::repeat_n(fault, if dice.percent(percent) { weight } else { 0 }));
        }
        Self {
            repertoire,
            longest_calm_millis: dice.one_of([800, 2000, 4000]),
            ambush_percent: dice.one_of([0, 20, 50]),
            next_at: Duration::ZERO,
            seen_version: 0,
            has_wiped: false,
            disturbances: Vec::new(),
            shortages: Vec::new(),
            dice,
        }
    }

    pub fn without(mut self, faults: &[Fault]) -> Self {
        self.repertoire.retain(|fault| !faults.contains(fault));
        self
    }

    pub fn step(&mut self, cluster: &mut Cluster, catalog: &mut Catalog, operator: &Operator) {
        let now = cluster.trace.now();
        self.disturbances.extract_if(.., |one| one.until <= now).for_each(|one| one.end(cluster));
        for over in self.shortages.extract_if(.., |one| one.until <= now) {
            cluster.volume(over.server).leave_free(None);
        }
        let is_news = std::mem::replace(&mut self.seen_version, catalog.view.version) != catalog.view.version;
        if is_news && self.dice.percent(self.ambush_percent) {
            self.next_at = self.next_at.min(now + self.dice.millis(0..=120));
        }
        if now < self.next_at {
            return;
        }
        let Some(&fault) = self.dice.pick(&self.repertoire) else { return };
        if let Some(detail) = self.inflict(fault, cluster, catalog, operator) {
            cluster.trace.note(format_args!("{}: {detail}", fault.name()));
            cluster.trace.count(fault.name(), 1);
            self.next_at = now + self.dice.millis(0..=self.longest_calm_millis);
        }
    }

    pub fn heal(&mut self, cluster: &mut Cluster) {
        cluster.trace.note(format_args!("every fault ends"));
        self.disturbances.drain(..).for_each(|one| one.end(cluster));
        cluster.shape.servers.clone().for_each(|server| cluster.volume(server).mend());
        cluster.revive_all();
    }

    /// Shorter than a lease, shorter than it takes to be suspected, or long enough for a failover.
    fn duration(&mut self) -> Duration {
        let (least, most) = self.dice.one_of([(0, 600), (600, 3000), (3000, 5000), (4000, 8000)]);
        self.dice.millis(least..=most)
    }

    /// Says what it did, or returns `None` if the fault does not fit the cluster as it is.
    fn inflict(
        &mut self,
        fault: Fault,
        cluster: &mut Cluster,
        catalog: &mut Catalog,
        operator: &Operator,
    ) -> Option<String> {
        let (shape, duration) = (cluster.shape.clone(), self.duration());
        let server = self.target(cluster, catalog)?;
        let locator = self.dice.pick(shape.locators.clone())?;
        let crash = self.dice.one_of([Ending::Kill, Ending::PowerLoss]);
        let (victims, ending): (Vec<Member>, _) = match fault {
            Fault::ServerKill => (vec![server], Ending::Kill),
            Fault::ServerPowerLoss => (vec![server], Ending::PowerLoss),
            Fault::ServerStop => (vec![server], Ending::Stop),
            Fault::ZoneLoss => {
                let zone = shape.zone(server)?;
                (shape.servers.clone().filter(|&other| shape.zone(other) == Some(zone)).collect(), crash)
            }
            Fault::BucketLoss => {
                let (bucket, assignment) = self.dice.pick(catalog.view.assignments())?;
                let (holders, born) = (catalog.holders(assignment, cluster), assignment.born);
                catalog.expect_loss(bucket, born);
                // At once, or one of them could still hand the bucket on.
                holders
                    .iter()
                    .filter_map(|&holder| cluster.process(holder))
                    .for_each(|one| one.gate.close_after(0));
                (holders, crash)
            }
            Fault::Blackout => (shape.uses_disks().then(|| shape.members().collect())?, crash),
            Fault::DiskError | Fault::DiskFull => {
                let detail = disks::inflict(fault, server, cluster, &mut self.dice)?;
                let shortage = Shortage { until: cluster.trace.now() + duration, server };
                self.shortages.extend((fault == Fault::DiskFull).then_some(shortage));
                return Some(detail);
            }
            Fault::LocatorKill => (vec![locator], Ending::Kill),
            Fault::LocatorPowerLoss => (vec![locator], Ending::PowerLoss),
            Fault::LocatorStop => (vec![locator], Ending::Stop),
            Fault::LocatorWipe => {
                // Raft survives the loss of one disk in three.
                let are_ready = shape.locators.clone().all(|locator| cluster.is_ready(locator));
                (shape.locators.len() > 1 && are_ready && !self.has_wiped).then(|| self.has_wiped = true)?;
                (vec![locator], Ending::Wipe)
            }
            Fault::AllLocatorsDown => (shape.locators.clone().collect(), crash),
            Fault::ServerPause | Fault::LocatorPause => {
                let member = if fault == Fault::ServerPause { server } else { locator };
                cluster.is_alive(member).then(|| cluster.pause(member, duration))?;
                return Some(format!("{} for {duration:?}", shape.name(member)));
            }
            Fault::ClockJump => {
                let millis = self.dice.one_of([-3_600_000, -2000, 2000, 3_600_000]);
                cluster.process(server)?.jump_wall_clock(millis);
                return Some(format!("{} by {millis} ms", shape.name(server)));
            }
            Fault::TwoWayPartition | Fault::OneWayPartition | Fault::SlowLinks => {
                let sides = links::draw_sides(&shape, server, &mut self.dice);
                let until = cluster.trace.now() + duration;
                self.disturbances.push(Disturbance::start(fault, &sides, until, cluster, &mut self.dice));
                return Some(format!("{} for {duration:?}", sides.describe(&shape)));
            }
            Fault::ConnectionReset | Fault::ConnectionForgotten => {
                let sides = links::draw_sides(&shape, server, &mut self.dice);
                let fate = if fault == Fault::ConnectionReset { Fate::Reset } else { Fate::Forgotten };
                sides.pairs().for_each(|(one, other)| cluster.network.strike(one, other, fate));
                return Some(sides.describe(&shape));
            }
            Fault::Rebalance
            | Fault::Restore
            | Fault::MoveBucket
            | Fault::MoveData
            | Fault::Drain
            | Fault::Cancel
            | Fault::Retire
            | Fault::Reconfigure => {
                let request = operations::draw(fault, &shape, &catalog.view, operator, &mut self.dice)?;
                let detail = format!("{request:?}");
                operator.request(request);
                return Some(detail);
            }
        };
        let is_affordable =
            matches!(fault, Fault::BucketLoss | Fault::Blackout) || catalog.can_spare(&victims, cluster);
        (is_affordable && victims.iter().any(|&victim| cluster.is_alive(victim))).then_some(())?;
        for &victim in &victims {
            let downtime = match fault {
                _ if self.dice.percent(20) => Duration::ZERO,
                Fault::Blackout => self.dice.millis(0..=duration.as_millis() as u64),
                _ => duration,
            };
            cluster.end(victim, ending, downtime);
        }
        Some(format!("{} for up to {duration:?}", links::names(&shape, &victims)))
    }

    /// A server, most often one that holds a bucket that has just changed.
    fn target(&mut self, cluster: &Cluster, catalog: &Catalog) -> Option<Member> {
        let newest = catalog.view.assignments().map(|(_, assignment)| assignment.epoch).max();
        let changed = catalog.view.assignments().filter(|(_, assignment)| Some(assignment.epoch) == newest);
        let involved =
            self.dice.pick(changed.flat_map(|(_, assignment)| catalog.holders(assignment, cluster)));
        involved.filter(|_| self.dice.percent(70)).or_else(|| self.dice.pick(cluster.shape.servers.clone()))
    }
}
