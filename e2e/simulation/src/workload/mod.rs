//! The clients of one run, and what they choose to do.

mod attempt;
mod client;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

pub use attempt::Attempt;
use attempt::Call;
use client::{Client, Habits};
use druzy_peer::catalog::View;

use crate::cluster::Cluster;
use crate::dice::Dice;
use crate::history::{Event, History, Operation};
use crate::shape::{KeyId, Member, Shape};
use crate::verdict::Failure;

const GEODE_READ_TIMEOUT: Duration = Duration::from_secs(10);
const HOT_PERCENT: u32 = 92;

enum Plan {
    Mixed,
    /// Reads from one server and soon gives up, so it is there when that server is cut off and others move on.
    Watch,
    Script(VecDeque<Call>),
}

struct Worker {
    client: Client,
    plan: Plan,
    rests_until: Duration,
}

pub struct Workload {
    workers: Vec<Worker>,
    clients_made: usize,
    chooser: Chooser,
}

struct Chooser {
    dice: Dice,
    last_value: u64,
    /// The value that was last seen under each key, so that conditions often hold.
    known: BTreeMap<KeyId, u64>,
    clears: bool,
    /// How many of the regions have been made.
    regions: usize,
}

impl Workload {
    pub fn new(mut dice: Dice) -> Self {
        let chooser =
            Chooser { clears: dice.percent(25), dice, last_value: 0, regions: 0, known: BTreeMap::new() };
        Self { workers: Vec::new(), clients_made: 0, chooser }
    }

    pub fn start_random_clients(&mut self, shape: &Shape) {
        for _ in 0..self.chooser.dice.between(3..=5) {
            let dice = &mut self.chooser.dice;
            let read_timeout = Duration::from_millis(dice.one_of([300, 700, 2000, 10_000]));
            let max_attempts = dice.between(5..=12);
            self.add(
                Plan::Mixed,
                Habits { pinned_to: None, read_timeout, max_attempts, expects_health: false },
            );
        }
        for server in shape.servers.clone() {
            let (pinned_to, read_timeout) = (Some(server), Duration::from_millis(100));
            self.add(Plan::Watch, Habits { pinned_to, read_timeout, max_attempts: 1, expects_health: false });
        }
    }

    pub fn write_every_key(&mut self, shape: &Shape, regions: usize) {
        for region in 0..regions {
            let call =
                Call { operation: Operation::Put(self.chooser.fresh_value()), keys: keys_of(shape, region) };
            self.add_script(None, [call].into());
        }
    }

    pub fn read_every_key_everywhere(&mut self, cluster: &Cluster) {
        let shape = &cluster.shape;
        for server in shape.servers.clone().filter(|&server| cluster.is_alive(server)) {
            let read = |region| Call { operation: Operation::Get, keys: keys_of(shape, region) };
            self.add_script(Some(server), (0..shape.regions.len()).map(read).collect());
        }
    }

    fn add_script(&mut self, pinned_to: Option<Member>, calls: VecDeque<Call>) {
        let habits = Habits {
            pinned_to,
            read_timeout: GEODE_READ_TIMEOUT,
            max_attempts: usize::MAX,
            expects_health: true,
        };
        self.add(Plan::Script(calls), habits);
    }

    fn add(&mut self, plan: Plan, habits: Habits) {
        self.workers.push(Worker {
            client: Client::new(self.clients_made, habits),
            plan,
            rests_until: Duration::ZERO,
        });
        self.clients_made += 1;
    }

    /// Calls that are under way go on.
    pub fn begin_no_more(&mut self) {
        self.workers.iter_mut().for_each(|worker| worker.plan = Plan::Script(VecDeque::new()));
    }

    pub fn is_done(&self) -> bool {
        self.workers.is_empty()
    }

    pub fn step(&mut self, cluster: &Cluster, view: &View, history: &mut History) -> Result<(), Failure> {
        self.chooser.regions = view.regions.len();
        let (chooser, now) = (&mut self.chooser, cluster.trace.now());
        for worker in &mut self.workers {
            if worker.client.is_idle() && worker.rests_until <= now {
                let (call, rest) = match &mut worker.plan {
                    Plan::Mixed => (Some(chooser.any_call(&cluster.shape)), chooser.dice.millis(0..=100)),
                    Plan::Watch => (Some(chooser.read(&cluster.shape)), chooser.dice.millis(0..=120)),
                    Plan::Script(calls) => (calls.pop_front(), Duration::ZERO),
                };
                worker.rests_until = now + rest;
                call.into_iter().for_each(|call| worker.client.begin(call, cluster));
            }
            for (key, event) in worker.client.step(cluster, &mut chooser.dice)? {
                chooser.learn(key, &event);
                history.record(key, event);
            }
        }
        let is_done = |worker: &Worker| matches!(&worker.plan, Plan::Script(calls) if calls.is_empty());
        self.workers.retain(|worker| !(worker.client.is_idle() && is_done(worker)));
        Ok(())
    }

    /// Records the calls that are still under way.
    pub fn abandon(&mut self, cluster: &Cluster, history: &mut History) {
        let events = self.workers.drain(..).flat_map(|mut worker| worker.client.end(cluster));
        events.for_each(|(key, event)| history.record(key, event));
    }
}

impl Chooser {
    fn fresh_value(&mut self) -> u64 {
        self.last_value += 1;
        self.last_value
    }

    fn learn(&mut self, key: KeyId, event: &Event) {
        let after = event.answer.and_then(|(seen, _)| event.operation.leads_to(seen.held, None));
        self.known.extend(after.flatten().map(|value| (key, value)));
    }

    /// One key, or for a bulk operation a few of one region.
    fn keys(&mut self, shape: &Shape, most: usize) -> Vec<KeyId> {
        let in_region = keys_of(shape, self.dice.between(0..=self.regions - 1));
        let mut keys = Vec::new();
        for _ in 0..most {
            let is_hot = self.dice.percent(HOT_PERCENT);
            let choices =
                in_region.iter().filter(|&&key| shape.keys[key].is_hot == is_hot && !keys.contains(&key));
            let key = self.dice.pick(choices.copied());
            keys.extend(key);
        }
        keys
    }

    fn read(&mut self, shape: &Shape) -> Call {
        Call { operation: Operation::Get, keys: self.keys(shape, 1) }
    }

    fn any_call(&mut self, shape: &Shape) -> Call {
        let mut keys = self.keys(shape, 4);
        let (old, new) = (self.known.get(&keys[0]).copied().unwrap_or(0), self.fresh_value());
        let (operation, is_bulk) = match self.dice.between(0..=199) {
            0 if self.clears => {
                return Call {
                    operation: Operation::Clear,
                    keys: keys_of(shape, shape.keys[keys[0]].region),
                };
            }
            0..30 => (Operation::Get, false),
            30..45 => (Operation::Get, true),
            45..90 => (Operation::Put(new), false),
            90..105 => (Operation::Put(new), true),
            105..125 => (Operation::PutIfAbsent(new), false),
            125..170 => (Operation::Replace { old, new }, false),
            170..182 => (Operation::Remove { old }, false),
            182..195 => (Operation::Destroy, false),
            _ => (Operation::Destroy, true),
        };
        if !is_bulk {
            keys.truncate(1);
        }
        Call { operation, keys }
    }
}

fn keys_of(shape: &Shape, region: usize) -> Vec<KeyId> {
    (0..shape.keys.len()).filter(|&key| shape.keys[key].region == region).collect()
}
