//! The machines of one run, and the supervisor that starts their processes again.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use druzy_grid::Grid;
use druzy_peer::catalog::ServerInfo;

use crate::dice::Dice;
use crate::machine::{Disk, Exit, Fate, Network, Process, Program, Volume, boot};
use crate::shape::{Member, Shape};
use crate::storage::Survives;
use crate::trace::{Instant, Trace};
use crate::verdict::Failure;

/// Machines take turns, each running for this long. A packet arrives in a later turn than it left.
const TICK: Duration = Duration::from_millis(10);
const MIN_LATENCY: Duration = Duration::from_millis(1);
/// A crash that waits for a poll or a write to disk comes after this long at the latest.
const CRASH_DEADLINE: Duration = Duration::from_secs(1);
const MAX_SEGMENTS_IN_FLIGHT: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The kernel closes its connections and refuses dials.
    Kill,
    /// The machine falls silent, and its disk may tear a write.
    PowerLoss,
    /// A kill, after which the disk is empty.
    Wipe,
    /// It is asked to stop, and exits when it is done.
    Stop,
}

#[derive(Clone, Copy)]
pub struct Death {
    pub at: Instant,
    /// What a copy must be able to survive to have lost nothing.
    severity: Survives,
}

/// Metrics that a run adds to the totals.
const COUNTED: [(&str, &str); 8] = [
    ("druzy_queue_delivered_total", "events delivered"),
    ("druzy_queue_conflated_total", "events conflated"),
    ("druzy_gateway_received_total", "changes received from other sites"),
    ("druzy_gateway_discarded_total", "changes that lost a conflict"),
    ("druzy_tombstone_gc_total", "tombstones collected"),
    ("druzy_disk_compactions_total", "compactions"),
    ("druzy_disk_values_read_total", "values read from disk"),
    ("druzy_disk_damage_total", "damage found"),
];

#[derive(Clone, Copy)]
enum Life {
    Running,
    Paused {
        until: Duration,
    },
    /// It ends as soon as its gate closes.
    Doomed {
        ending: Ending,
        deadline: Duration,
        downtime: Duration,
    },
    Down {
        until: Duration,
        has_power: bool,
    },
}

struct Machine {
    life: Life,
    program: Rc<RefCell<Program>>,
    disk: Disk,
    volume: Volume,
}

pub struct Cluster {
    pub shape: Arc<Shape>,
    pub network: Network,
    pub trace: Trace,
    pub sim: turmoil::Sim<'static>,
    machines: Vec<Machine>,
    /// By run.
    deaths: Vec<(Member, Option<Death>)>,
    dice: Dice,
}

impl Cluster {
    /// The members start by themselves, in any order.
    pub fn new(shape: Arc<Shape>, trace: Trace, mut dice: Dice) -> Self {
        let mut sim = turmoil::Builder::new()
            .rng_seed(dice.number())
            .epoch(UNIX_EPOCH)
            .tick_duration(TICK)
            .simulation_duration(Duration::MAX)
            .min_message_latency(MIN_LATENCY)
            .max_message_latency(shape.max_latency)
            .tcp_capacity(MAX_SEGMENTS_IN_FLIGHT)
            .enable_random_order()
            .build();
        let network = Network::new(shape.outpost.as_ref().map(|outpost| (outpost.wan.clone(), outpost.id)));
        let mut add_machine = |member| {
            let program = Rc::new(RefCell::new(None));
            let (next, shape, net) = (program.clone(), shape.clone(), network.clone());
            network.attach(sim.lookup(shape.name(member)));
            sim.host(shape.name(member), move || {
                boot(member, next.borrow().clone(), shape.clone(), net.clone())
            });
            let life = Life::Down { until: dice.millis(0..=700), has_power: true };
            Machine { life, program, disk: Disk::default(), volume: Volume::new(trace.clone(), dice.fork()) }
        };
        let machines = shape.members().map(&mut add_machine).collect();
        Self { shape, network, trace, sim, machines, deaths: Vec::new(), dice }
    }

    pub fn process(&self, member: Member) -> Option<Arc<Process>> {
        self.machines[member].program.borrow().clone()
    }

    pub fn grid(&self, server: Member) -> Option<Grid> {
        self.process(server)?.grid()
    }

    /// Whether it has a process that is not about to end.
    pub fn is_alive(&self, member: Member) -> bool {
        matches!(self.machines[member].life, Life::Running | Life::Paused { .. })
    }

    pub fn is_ready(&self, member: Member) -> bool {
        self.is_alive(member) && self.process(member).is_some_and(|process| process.is_ready())
    }

    /// The server that registered so, if that run of it is alive.
    pub fn member_of(&self, info: &ServerInfo) -> Option<Member> {
        let runs =
            |&server: &Member| self.process(server).is_some_and(|now| now.run == info.client_address.port);
        self.shape.servers.clone().find(runs).filter(|&server| self.is_alive(server))
    }

    pub fn death_of(&self, info: &ServerInfo) -> Option<Death> {
        self.deaths[usize::from(info.client_address.port) - 1].1
    }

    /// Of that run, and of its server's later ones.
    pub fn worst_death_since(&self, info: &ServerInfo) -> Survives {
        let runs = &self.deaths[usize::from(info.client_address.port) - 1..];
        let own = runs.iter().filter(|(member, _)| *member == runs[0].0);
        own.filter_map(|(_, death)| Some(death.as_ref()?.severity)).max().unwrap_or(Survives::Nothing)
    }

    /// Of a gauge's series on all servers whose label values are wanted.
    pub fn sum_of(&self, gauge: &str, is_wanted: impl Fn(&[&str]) -> bool) -> u64 {
        let grids = self.shape.servers.clone().filter_map(|server| self.grid(server));
        let families: Vec<_> = grids.flat_map(|grid| grid.gather_metrics()).collect();
        let series = families.iter().filter(|one| one.name() == gauge).flat_map(|one| one.get_metric());
        let wanted = series
            .filter(|one| is_wanted(&one.get_label().iter().map(|label| label.value()).collect::<Vec<_>>()));
        wanted.map(|one| one.get_gauge().get_value()).sum::<f64>() as u64
    }

    pub fn volume(&self, server: Member) -> &Volume {
        &self.machines[server].volume
    }

    pub fn pause(&mut self, member: Member, duration: Duration) {
        if let Some(process) = self.process(member).filter(|_| self.is_alive(member)) {
            process.gate.close_after(self.dice.between(0..=12));
            self.machines[member].life = Life::Paused { until: self.trace.now() + duration };
        }
    }

    /// A crash comes a few polls from now, or in the middle of a write to disk.
    pub fn end(&mut self, member: Member, ending: Ending, downtime: Duration) {
        let Some(process) = self.process(member).filter(|_| self.is_alive(member)) else { return };
        let mut deadline = self.trace.now() + CRASH_DEADLINE;
        match ending {
            Ending::Stop => {
                process.gate.open();
                process.terminate.notify_one();
                deadline = Duration::MAX;
            }
            Ending::PowerLoss if self.shape.locators.contains(&member) && process.is_ready() => {
                process.freeze_at_next_sync();
            }
            _ if self.volume(member).is_used() && self.dice.percent(60) => {
                self.volume(member).die_soon(process.gate.clone());
            }
            _ => process.gate.close_after(self.dice.between(0..=12)),
        }
        self.machines[member].life = Life::Doomed { ending, deadline, downtime };
    }

    /// Ends every pause and downtime.
    pub fn revive_all(&mut self) {
        for machine in &mut self.machines {
            match &mut machine.life {
                Life::Paused { until } | Life::Down { until, .. } => *until = Duration::ZERO,
                Life::Doomed { downtime, .. } => *downtime = Duration::ZERO,
                Life::Running => {}
            }
        }
    }

    pub fn step(&mut self) -> Result<(), Failure> {
        self.shape.members().try_for_each(|member| self.supervise(member))?;
        self.sim.step().map_err(|error| Failure::Broken(error.to_string()))?;
        self.trace.advance_to(self.sim.elapsed());
        Ok(())
    }

    fn supervise(&mut self, member: Member) -> Result<(), Failure> {
        let (now, life) = (self.trace.now(), self.machines[member].life);
        let Some(process) = self.process(member) else {
            if let Life::Down { until, has_power } = life
                && until <= now
            {
                self.start(member, has_power);
            }
            return Ok(());
        };
        match (life, process.exit()) {
            (_, Some(Exit::Failed(reason))) => {
                return Err(Failure::Broken(format!("{} exited: {reason}", self.shape.name(member))));
            }
            (_, Some(Exit::Refused(reason))) => {
                self.trace.note(format_args!("{} exits: {reason}", self.shape.name(member)));
                self.trace.count("servers turned away", 1);
                self.bury(member, &process, Ending::Kill, Duration::from_secs(1));
            }
            (life, Some(Exit::DiskFailed(reason))) => {
                self.trace.note(format_args!("{} exits: {reason}", self.shape.name(member)));
                let (ending, downtime) = match life {
                    Life::Doomed { ending: Ending::Stop, downtime, .. } => (Ending::Kill, downtime),
                    Life::Doomed { ending, downtime, .. } => (ending, downtime),
                    _ => (Ending::Kill, self.dice.millis(0..=1000)),
                };
                self.bury(member, &process, ending, downtime);
            }
            (Life::Doomed { ending, deadline, downtime }, _)
                if process.gate.is_closed() || deadline <= now =>
            {
                self.bury(member, &process, ending, downtime);
            }
            (Life::Paused { until }, _) if until <= now => {
                self.trace.note(format_args!("{} resumes", self.shape.name(member)));
                process.gate.open();
                self.machines[member].life = Life::Running;
            }
            _ => {}
        }
        Ok(())
    }

    fn start(&mut self, member: Member, has_power: bool) {
        for other in self.others(member).filter(|_| !has_power) {
            // The new kernel knows nothing of the old connections.
            self.network.strike(other, member, Fate::Reset);
            self.network.mend(member, other);
        }
        self.deaths.push((member, None));
        let (run, machine) = (self.deaths.len() as u16, &mut self.machines[member]);
        let (network, disks) = (self.network.clone(), (machine.disk.clone(), machine.volume.clone()));
        let process = Process::new(run, member, network, disks, self.trace.clone(), self.dice.fork());
        self.trace.count("drifting clocks", process.drifts().into());
        self.trace.note(format_args!("{} starts", self.shape.name(member)));
        machine.program.replace(Some(Arc::new(process)));
        machine.life = Life::Running;
        self.sim.bounce(self.shape.name(member));
    }

    fn bury(&mut self, member: Member, process: &Process, ending: Ending, downtime: Duration) {
        self.trace.note(format_args!("{} is gone ({ending:?})", self.shape.name(member)));
        let severity = match ending {
            Ending::Stop => Survives::PlannedStop,
            Ending::Kill => Survives::Kill,
            Ending::PowerLoss | Ending::Wipe => Survives::PowerLoss,
        };
        self.deaths[usize::from(process.run) - 1].1 = Some(Death { at: self.trace.next_instant(), severity });
        let has_power = ending != Ending::PowerLoss;
        self.others(member).filter(|_| !has_power).for_each(|other| self.network.cut(member, other));
        self.network.orphan(member);
        let machine = &mut self.machines[member];
        machine.disk.detach();
        machine.volume.detach();
        match ending {
            Ending::PowerLoss => {
                self.trace.count("locators' writes lost", machine.disk.lose_power(&mut self.dice) as u64);
                machine.volume.lose_power();
            }
            Ending::Wipe => {
                machine.disk.wipe();
                machine.volume.wipe();
            }
            Ending::Kill | Ending::Stop => {}
        }
        machine.life = Life::Down { until: self.trace.now() + downtime, has_power };
        machine.program.replace(None);
        self.release(process);
        self.sim.bounce(self.shape.name(member));
    }

    fn release(&self, process: &Process) {
        let families = process.grid().map(|grid| grid.gather_metrics()).unwrap_or_default();
        for (metric, total) in COUNTED {
            let series = families.iter().filter(|one| one.name() == metric).flat_map(|one| one.get_metric());
            self.trace.count(total, series.map(|one| one.get_counter().get_value()).sum::<f64>() as u64);
        }
        process.release();
    }

    /// The operator's machine included.
    fn others(&self, member: Member) -> impl Iterator<Item = Member> + use<> {
        (0..=self.machines.len()).filter(move |&other| other != member)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.machines.iter().for_each(|machine| machine.disk.detach());
        self.shape
            .members()
            .filter_map(|member| self.process(member))
            .for_each(|process| self.release(&process));
    }
}
