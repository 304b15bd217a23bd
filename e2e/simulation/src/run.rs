//! One seed from start to verdict.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::Request;

use crate::catalog::Catalog;
use crate::cluster::{Cluster, Ending};
use crate::dice::Dice;
use crate::faults::Nemesis;
use crate::history::History;
use crate::operator::Operator;
use crate::recovery::{copies_agree, is_whole};
use crate::shape::Shape;
use crate::trace::{Totals, Trace};
use crate::verdict::Failure;
use crate::workload::Workload;

/// How long a cluster with no faults may take over any one thing.
const PATIENCE: Duration = Duration::from_secs(40);
/// How long a cluster must stay whole to count as recovered. Accusations made before the healing expire in this time.
const STEADY: Duration = Duration::from_secs(1);
/// Backups trail their primary by a heartbeat, and tombstones are still being collected.
const AGREEMENT_PATIENCE: Duration = Duration::from_secs(5);
const FOR_GOOD: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scenario {
    /// One cluster, whose clients' histories must be linearizable.
    Cluster,
    /// Two or three, which must end identical.
    Sites,
}

#[derive(Debug)]
pub struct Report {
    pub verdict: Result<(), Failure>,
    /// Of every event and every byte that a member read from the network, with their times.
    pub hash: u64,
    pub totals: Totals,
}

/// With `prints`, every event and the members' logs go to standard output.
pub fn run(scenario: Scenario, seed: u64, prints: bool) -> Report {
    let judge = if scenario == Scenario::Sites { crate::sites::judge } else { judge };
    let trace = Trace::default();
    let _printing = prints.then(|| trace.print());
    let verdict = catch_unwind(AssertUnwindSafe(|| judge(seed, &trace))).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(Failure::Broken(format!("a panic: {}", text.unwrap_or_default())))
    });
    trace.count("simulated seconds", trace.now().as_secs());
    Report { verdict, hash: trace.hash(), totals: trace.totals() }
}

fn judge(seed: u64, trace: &Trace) -> Result<(), Failure> {
    let mut dice = Dice::new(seed);
    let shape = Arc::new(Shape::draw(&mut dice));
    trace.note(format_args!("{}", shape.describe()));
    let mut cluster = Cluster::new(shape.clone(), trace.clone(), dice.fork());
    let mut run = Run {
        operator: Operator::start(&mut cluster, dice.fork()),
        cluster,
        workload: Workload::new(dice.fork()),
        catalog: Catalog::default(),
        history: History::default(),
    };
    let outcome = run.play(&mut dice);
    let history = run.finish();
    // A wrong answer says more than whatever followed from it.
    match (history.check(|key| shape.keys[key].name.clone()), outcome) {
        (Err(wrong @ Failure::Unsafe(_)), _) => Err(wrong),
        (checked, outcome) => outcome.and(checked),
    }
}

struct Run {
    cluster: Cluster,
    operator: Operator,
    workload: Workload,
    catalog: Catalog,
    history: History,
}

impl Run {
    fn play(&mut self, dice: &mut Dice) -> Result<(), Failure> {
        let shape = self.cluster.shape.clone();
        let early_servers = dice.between(1..=shape.servers.len());
        self.wait(|run| {
            require(run.catalog.view.servers.len() >= early_servers, "the cluster has not formed")
        })?;
        let (disk_stores, regions) =
            (vec![shape.store.clone()], shape.regions[..shape.first_regions].to_vec());
        self.operator.request(Request::Apply { disk_stores, regions });
        self.wait(|run| require(!run.catalog.view.regions.is_empty(), "the regions have not been made"))?;
        self.workload.write_every_key(&shape, shape.first_regions);
        self.wait_for_clients()?;

        self.workload.start_random_clients(&shape);
        let mut nemesis = Nemesis::new(dice.fork());
        let end = self.now() + dice.millis(6000..=18_000);
        while self.now() < end {
            nemesis.step(&mut self.cluster, &mut self.catalog, &self.operator);
            self.step()?;
        }
        nemesis.heal(&mut self.cluster);
        self.operator.tidy_up();
        self.wait_until_steady()?;
        self.catalog.check_expected_losses()?;
        self.workload.begin_no_more();
        self.wait_for_clients()?;

        self.check_every_copy()?;
        if shape.uses_disks() && dice.percent(40) {
            self.spoil_a_disk(dice)?;
        }
        if shape.uses_disks() && dice.percent(50) {
            self.restart_everything(dice)?;
        }

        // A cluster that has recovered can lose any one server for good, and fail no call.
        let ending = dice.one_of([Ending::Kill, Ending::Kill, Ending::Stop, Ending::PowerLoss]);
        let server = shape.servers.start + dice.between(0..=shape.servers.len() - 1);
        self.cluster.end(server, ending, FOR_GOOD);
        self.workload.write_every_key(&shape, shape.regions.len());
        self.wait_for_clients()?;
        self.workload.read_every_key_everywhere(&self.cluster);
        self.wait_for_clients()
    }

    fn check_every_copy(&mut self) -> Result<(), Failure> {
        self.workload.read_every_key_everywhere(&self.cluster);
        self.wait_for_clients()?;
        self.wait_for_agreement()
    }

    /// While the other copies are sound, damage costs nothing, before a restart or after it.
    fn spoil_a_disk(&mut self, dice: &mut Dice) -> Result<(), Failure> {
        let Some(server) = dice.pick(self.cluster.shape.servers.clone()) else { return Ok(()) };
        if let Some(place) = self.cluster.volume(server).rot() {
            self.cluster.trace.note(format_args!("rot on {}: {place}", self.cluster.shape.name(server)));
        }
        self.check_every_copy()?;
        let ending = dice.one_of([Ending::Kill, Ending::Kill, Ending::Stop, Ending::Wipe]);
        self.cluster.end(server, ending, dice.millis(0..=1500));
        self.wait_until_steady()?;
        self.check_every_copy()
    }

    /// Shows what the disks have, which memory has hidden so far.
    fn restart_everything(&mut self, dice: &mut Dice) -> Result<(), Failure> {
        self.cluster.trace.count("last restarts of the whole cluster", 1);
        let ending = dice.one_of([Ending::Kill, Ending::PowerLoss, Ending::PowerLoss, Ending::Stop]);
        for member in self.cluster.shape.members() {
            self.cluster.end(member, ending, dice.millis(0..=2500));
        }
        self.wait_until_steady()?;
        self.check_every_copy()
    }

    /// Ends every process, so that the history knows when each write was last worked on.
    fn finish(mut self) -> History {
        self.operator.count_operations(&self.cluster.trace);
        self.workload.abandon(&self.cluster, &mut self.history);
        self.history
    }

    fn now(&self) -> Duration {
        self.cluster.trace.now()
    }

    fn step(&mut self) -> Result<(), Failure> {
        self.workload.step(&self.cluster, &self.catalog.view, &mut self.history)?;
        self.cluster.step()?;
        self.catalog.observe_all(&self.cluster, &self.operator, &mut self.history)
    }

    /// Steps until `check` passes. After `patience`, its complaint becomes a `failure`.
    fn wait_at_most(
        &mut self,
        patience: Duration,
        failure: fn(String) -> Failure,
        mut check: impl FnMut(&Self) -> Result<(), String>,
    ) -> Result<(), Failure> {
        let deadline = self.now() + patience;
        while let Err(complaint) = check(self) {
            if self.now() >= deadline {
                return Err(failure(format!("after {patience:?} with no faults, {complaint}")));
            }
            self.step()?;
        }
        Ok(())
    }

    fn wait(&mut self, check: impl FnMut(&Self) -> Result<(), String>) -> Result<(), Failure> {
        self.wait_at_most(PATIENCE, Failure::Stuck, check)
    }

    fn wait_for_clients(&mut self) -> Result<(), Failure> {
        self.wait(|run| require(run.workload.is_done(), "a client has no answer"))
    }

    fn wait_until_steady(&mut self) -> Result<(), Failure> {
        let mut since = self.now();
        self.wait(|run| {
            is_whole(&run.cluster, &run.catalog.view).inspect_err(|_| since = run.now())?;
            require(run.operator.running().is_none(), "an operation has not ended")
                .inspect_err(|_| since = run.now())?;
            require(run.now() >= since + STEADY, "the cluster does not stay whole")
        })
    }

    fn wait_for_agreement(&mut self) -> Result<(), Failure> {
        self.wait(|run| is_whole(&run.cluster, &run.catalog.view))?;
        self.wait_at_most(AGREEMENT_PATIENCE, Failure::Unsafe, |run| {
            copies_agree(&run.cluster, &run.catalog.view)
        })
    }
}

fn require(holds: bool, complaint: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint.to_owned()) }
}
