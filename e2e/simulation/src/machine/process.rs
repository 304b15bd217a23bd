//! One run of a member, as the [`Host`] that its code sees.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, Ordering};

use druzy_grid::Grid;
use druzy_locator::Locator;
use druzy_peer::{Address, Host, Moment, Stream};
use futures::future::BoxFuture;
use parking_lot::Mutex;
use tokio::sync::{Notify, mpsc};
use tokio::time::Instant;

use super::gate::Gate;
use super::socket::Interface;
use super::{Disk, Network, Volume};
use crate::dice::Dice;
use crate::shape::Member;
use crate::trace::Trace;
use crate::workload::Attempt;

/// Leases allow two clocks to differ by a tenth. Machines take turns a tick at a time, which uses some of that.
const MAX_DRIFT_PER_MILLE: u64 = 30;
const FIRST_UNIX_MILLIS: i64 = 1_800_000_000_000;

pub struct Process {
    /// Counts the runs of all members.
    pub run: u16,
    pub gate: Gate,
    /// Asks for a planned stop.
    pub terminate: Notify,
    pub(super) interface: Interface,
    pub(super) disk: Disk,
    pub(super) volume: Volume,
    pub(super) dice: Mutex<Dice>,
    pub(super) service: Mutex<Option<Service>>,
    pub(super) exit: OnceLock<Exit>,
    started: OnceLock<Instant>,
    clock_per_mille: u64,
    wall_clock_error_millis: AtomicI64,
}

/// What a process offers once it has started.
pub(super) enum Service {
    Locator(Locator),
    Server(Grid, mpsc::UnboundedSender<Attempt>),
}

#[derive(Clone, Debug)]
pub enum Exit {
    Stopped,
    /// The cluster turned this run away, and a supervisor would start another.
    Refused(String),
    /// It stopped with writes that its disk had not taken.
    DiskFailed(String),
    Failed(String),
}

impl Process {
    pub fn new(
        run: u16,
        member: Member,
        network: Network,
        (disk, volume): (Disk, Volume),
        trace: Trace,
        mut dice: Dice,
    ) -> Self {
        Self {
            run,
            gate: Gate::new(dice.fork()),
            terminate: Notify::new(),
            interface: Interface { member, network, trace },
            disk,
            volume,
            service: Mutex::default(),
            exit: OnceLock::new(),
            started: OnceLock::new(),
            clock_per_mille: dice.one_of([1000 - MAX_DRIFT_PER_MILLE, 1000, 1000 + MAX_DRIFT_PER_MILLE]),
            wall_clock_error_millis: AtomicI64::new(0),
            dice: Mutex::new(dice),
        }
    }

    pub fn drifts(&self) -> bool {
        self.clock_per_mille != 1000
    }

    pub fn jump_wall_clock(&self, millis: i64) {
        self.wall_clock_error_millis.fetch_add(millis, Ordering::Relaxed);
    }

    /// The process stands still in the middle of its next write to disk.
    pub fn freeze_at_next_sync(&self) {
        self.disk.fail_at_next_sync(self.gate.clone());
    }

    pub fn exit(&self) -> Option<&Exit> {
        self.exit.get()
    }

    pub fn grid(&self) -> Option<Grid> {
        match &*self.service.lock() {
            Some(Service::Server(grid, _)) => Some(grid.clone()),
            _ => None,
        }
    }

    pub fn is_ready(&self) -> bool {
        match &*self.service.lock() {
            Some(Service::Server(grid, _)) => grid.is_ready(),
            Some(Service::Locator(locator)) => locator.is_ready(),
            None => false,
        }
    }

    /// False if the server does not take requests yet. Clients are outside the network, so no cut keeps them away.
    pub fn submit(&self, attempt: Attempt) -> bool {
        matches!(&*self.service.lock(), Some(Service::Server(_, attempts)) if attempts.send(attempt).is_ok())
    }

    /// Breaks the cycle between the process and the code that runs on it.
    pub fn release(&self) {
        self.service.lock().take();
    }
}

impl Host for Process {
    fn now(&self) -> Moment {
        let elapsed = self.started.get_or_init(Instant::now).elapsed();
        Moment(elapsed.as_micros() as u64 * self.clock_per_mille / 1000)
    }

    fn unix_millis(&self) -> u64 {
        let error = self.wall_clock_error_millis.load(Ordering::Relaxed);
        (FIRST_UNIX_MILLIS + self.interface.trace.now().as_millis() as i64 + error) as u64
    }

    fn random(&self) -> u64 {
        self.dice.lock().number()
    }

    fn spawn(&self, task: BoxFuture<'static, ()>) {
        tokio::spawn(self.gate.clone().guard(task));
    }

    fn connect<'a>(&'a self, address: &'a Address) -> BoxFuture<'a, io::Result<Stream>> {
        Box::pin(self.interface.dial(address, self.dice.lock().fork()))
    }
}
