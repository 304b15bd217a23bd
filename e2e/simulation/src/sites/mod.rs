//! One seed with two or three sites that all take writes, through faults within each and between them.

mod listener;
mod plan;
mod site;
mod traffic;
mod witness;

use std::sync::Arc;
use std::time::Duration;

use druzy_grid::Grid;
use druzy_peer::Listener;
use druzy_peer::catalog::QueueConfig;

use self::plan::Plan;
use self::site::Site;
use self::witness::Witness;
use crate::dice::Dice;
use crate::machine::{SiteId, Wan};
use crate::shape::Member;
use crate::trace::Trace;
use crate::verdict::Failure;

/// A sender that has backed off and has a small batch needs this long for a long backlog.
const PATIENCE: Duration = Duration::from_secs(120);
/// How long all must stay as it is to count as settled. A batch may still be on its way from a dead sender.
const STEADY: Duration = Duration::from_secs(2);
const CHECK_INTERVAL: Duration = Duration::from_millis(200);

/// What makes a cluster one of several sites.
#[derive(Clone)]
pub struct Outpost {
    pub id: SiteId,
    pub wan: Wan,
    queues: Vec<QueueConfig>,
    witness: Arc<Witness>,
}

impl Outpost {
    /// Starts what a server of this site runs beside its grid.
    pub fn staff(
        &self,
        grid: &Grid,
        receiver: Box<dyn Listener>,
        member: Member,
        regions: usize,
        dice: Dice,
    ) {
        listener::start_readers(grid, receiver, self);
        grid.tasks().spawn(traffic::write(grid.clone(), self.clone(), dice));
        grid.tasks().spawn(traffic::subscribe(grid.clone(), self.clone(), member, regions));
    }
}

struct World {
    sites: Vec<Site>,
    wan: Wan,
    links: Vec<(SiteId, SiteId)>,
    /// The ways that are cut, and until when.
    cuts: Vec<((SiteId, SiteId), Duration)>,
    witness: Arc<Witness>,
    trace: Trace,
}

pub fn judge(seed: u64, trace: &Trace) -> Result<(), Failure> {
    let dice = &mut Dice::new(seed);
    let (wan, witness) = (Wan::new(dice.fork()), Arc::<Witness>::default());
    let Plan { topology, shapes, links, spared_faults } = Plan::draw(dice, &wan, &witness);
    trace.count(topology, 1);
    let sites =
        shapes.into_iter().filter_map(|shape| Site::new(shape, &spared_faults, trace, dice)).collect();
    let mut world = World { sites, wan, links, cuts: Vec::new(), witness, trace: trace.clone() };
    let verdict = world.play(dice);
    trace.count("writes", world.witness.acknowledged_writes());
    world.sites.iter().for_each(Site::count_operations);
    verdict
}

impl World {
    fn play(&mut self, dice: &mut Dice) -> Result<(), Failure> {
        self.wait_for_sites(Failure::Stuck, Duration::ZERO, Site::has_formed)?;
        self.sites.iter().for_each(Site::apply_resources);
        self.wait_for_sites(Failure::Stuck, Duration::ZERO, Site::has_subscribers)?;

        self.witness.set_writing(true);
        let (start, mut next_cut) = (self.trace.now(), Duration::ZERO);
        let (last_write, end) = (start + dice.millis(5000..=12_000), start + dice.millis(12_000..=15_000));
        while self.trace.now() < end {
            self.witness.set_writing(self.trace.now() < last_write);
            if self.trace.now() >= next_cut {
                self.disturb_link(dice);
                next_cut = self.trace.now() + dice.millis(0..=5000);
            }
            self.step(true)?;
        }
        self.cuts.iter_mut().for_each(|(_, until)| *until = Duration::ZERO);
        self.sites.iter_mut().for_each(Site::heal);
        self.wait_for_sites(Failure::Stuck, STEADY, Site::has_drained)?;
        self.wait_for_sites(Failure::Unsafe, Duration::ZERO, Site::copies_agree)?;
        if self.sites.iter().any(Site::has_lost_data) {
            self.trace.count("runs not compared, since a site reported a loss", 1);
            return Ok(());
        }
        self.compare_sites().map_err(Failure::Unsafe)?;
        self.trace.count("runs whose sites ended identical", 1);
        self.wait(Failure::Unsafe, Duration::ZERO, |world| world.witness.check_events())
    }

    fn disturb_link(&mut self, dice: &mut Dice) {
        let Some(&(one, other)) = dice.pick(&self.links) else { return };
        if dice.percent(30) {
            self.trace.note(format_args!("the connections between sites {one} and {other} are reset"));
            self.trace.count("fault: connections between sites reset", 1);
            return self.wan.reset(one, other);
        }
        let ways =
            dice.one_of([&[(one, other)][..], &[(other, one)], &[(one, other), (other, one)]]).to_vec();
        let duration = dice.millis(200..=9000);
        self.trace.note(format_args!("the ways {ways:?} between sites are cut for {duration:?}"));
        self.trace.count("fault: link between sites cut", 1);
        self.cuts.extend(ways.into_iter().map(|way| (way, self.trace.now() + duration)));
    }

    fn step(&mut self, has_faults: bool) -> Result<(), Failure> {
        let now = self.trace.now();
        self.cuts
            .extract_if(.., |(_, until)| *until <= now)
            .for_each(|(way, _)| self.wan.set_cut(way, false));
        self.cuts.iter().for_each(|&(way, _)| self.wan.set_cut(way, true));
        self.wan.step(now);
        // The sites share a clock, which each moves on at the end of its turn.
        self.sites.iter_mut().try_for_each(|site| {
            self.trace.advance_to(now);
            site.step(has_faults)
        })
    }

    fn compare_sites(&self) -> Result<(), String> {
        let contents: Vec<_> = self.sites.iter().map(|site| (site.outpost.id, site.contents())).collect();
        for ((one, ours), (other, theirs)) in contents.iter().zip(contents.iter().skip(1)) {
            if let Some(name) =
                ours.keys().chain(theirs.keys()).find(|name| ours.get(name) != theirs.get(name))
            {
                let (key, ours, theirs) = (name.1.escape_ascii(), ours.get(name), theirs.get(name));
                return Err(format!(
                    "for {key} in /{}, site {one} has {ours:?} and site {other} {theirs:?}",
                    name.0
                ));
            }
        }
        contents.first().map_or(Ok(()), |(_, contents)| self.witness.check_winners(contents))
    }

    fn wait_for_sites(
        &mut self,
        failure: fn(String) -> Failure,
        steady: Duration,
        check: fn(&Site) -> Result<(), String>,
    ) -> Result<(), Failure> {
        let at =
            |site: &Site| check(site).map_err(|complaint| format!("at site {} {complaint}", site.outpost.id));
        self.wait(failure, steady, |world| world.sites.iter().try_for_each(at))
    }

    /// Steps until `check` has passed for `steady`. If it takes too long, its complaint becomes a `failure`.
    fn wait(
        &mut self,
        failure: fn(String) -> Failure,
        steady: Duration,
        check: impl Fn(&Self) -> Result<(), String>,
    ) -> Result<(), Failure> {
        let (deadline, mut since) = (self.trace.now() + PATIENCE, self.trace.now());
        loop {
            let now = self.trace.now();
            match check(self) {
                Ok(()) if now >= since + steady => return Ok(()),
                Ok(()) => {}
                Err(complaint) if now >= deadline => {
                    return Err(failure(format!("after {PATIENCE:?} with no faults, {complaint}")));
                }
                Err(_) => since = now,
            }
            while self.trace.now() < now + CHECK_INTERVAL {
                self.step(false)?;
            }
        }
    }
}
