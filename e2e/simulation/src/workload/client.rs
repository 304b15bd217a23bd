//! One client thread. Like Geode's, it tries a call on one server after another, under one event id.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::time::Duration;

use druzy_grid::{EventId, GridError};
use tokio::sync::oneshot::{self, error::TryRecvError};

use super::attempt::{Activity, Attempt, Call, Reply};
use crate::cluster::Cluster;
use crate::dice::Dice;
use crate::history::{Event, Operation, Seen};
use crate::shape::{KeyId, Member};
use crate::trace::{Instant, Trace};
use crate::verdict::Failure;

/// How often the answer to a write is lost on its way, so that the write is tried again.
const LOST_REPLY_PERCENT: u32 = 3;

#[derive(Clone, Copy)]
pub struct Habits {
    /// The only server that it uses.
    pub pinned_to: Option<Member>,
    pub read_timeout: Duration,
    pub max_attempts: usize,
    /// Whether a server's refusal is a failure of the run.
    pub expects_health: bool,
}

pub struct Client {
    id: usize,
    habits: Habits,
    sequence: i64,
    running: Option<Running>,
}

struct Running {
    call: Call,
    called: Instant,
    began_at: Duration,
    last_active: Arc<AtomicI64>,
    servers_tried: Vec<Member>,
    waiting: Option<(oneshot::Receiver<Reply>, Duration)>,
    answers: Vec<Option<(Seen, Instant)>>,
}

impl Client {
    pub fn new(id: usize, habits: Habits) -> Self {
        Self { id, habits, sequence: 0, running: None }
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_none()
    }

    pub fn begin(&mut self, call: Call, cluster: &Cluster) {
        self.sequence += 1;
        self.running = Some(Running {
            answers: vec![None; call.keys.len()],
            call,
            called: cluster.trace.next_instant(),
            began_at: cluster.trace.now(),
            last_active: Arc::default(),
            servers_tried: Vec::new(),
            waiting: None,
        });
    }

    /// Returns the call's events when it has ended.
    pub fn step(&mut self, cluster: &Cluster, dice: &mut Dice) -> Result<Vec<(KeyId, Event)>, Failure> {
        let (Some(running), now) = (&mut self.running, cluster.trace.now()) else { return Ok(Vec::new()) };
        if let Some((receiver, deadline)) = &mut running.waiting {
            match receiver.try_recv() {
                Err(TryRecvError::Empty) if now < *deadline => return Ok(Vec::new()),
                Ok(_) if running.call.operation != Operation::Get && dice.percent(LOST_REPLY_PERCENT) => {}
                Ok(reply) => running.take(reply, self.habits, &cluster.trace)?,
                Err(_) => {}
            }
            running.waiting = None;
        }
        if running.answers.iter().all(Option::is_some)
            || running.servers_tried.len() >= self.habits.max_attempts
        {
            return Ok(self.end(cluster));
        }
        let others =
            cluster.shape.servers.clone().filter(|server| running.servers_tried.last() != Some(server));
        let Some(server) = self.habits.pinned_to.or_else(|| dice.pick(others)) else { return Ok(Vec::new()) };
        let (reply, receiver) = oneshot::channel();
        let attempt = Attempt {
            call: running.call.clone(),
            event: EventId::new(1 + self.id as u128, 1, self.sequence),
            reply,
            activity: Activity { trace: cluster.trace.clone(), last_active: running.last_active.clone() },
        };
        let path = cluster.shape.path_of(running.call.keys[0]);
        let knows_region = cluster.grid(server).is_some_and(|grid| grid.region(path).is_ok());
        if knows_region && cluster.process(server).is_some_and(|process| process.submit(attempt)) {
            cluster.trace.count("retries", (!running.servers_tried.is_empty()).into());
            running.servers_tried.push(server);
            running.waiting = Some((receiver, now + self.habits.read_timeout));
        }
        Ok(Vec::new())
    }

    /// Ends the call with the answers that it has.
    pub fn end(&mut self, cluster: &Cluster) -> Vec<(KeyId, Event)> {
        let Some(running) = self.running.take() else { return Vec::new() };
        let Some(&server) = running.servers_tried.last() else { return Vec::new() };
        let Running { call: Call { operation, keys }, called, began_at, last_active, answers, .. } = running;
        let label = format!(
            "{:.2}-{:.2} client-{} at {}",
            began_at.as_secs_f64(),
            cluster.trace.now().as_secs_f64(),
            self.id,
            cluster.shape.name(server)
        );
        let event = |(key, answer): (KeyId, Option<_>)| {
            let event =
                Event { operation, called, answer, last_active: last_active.clone(), label: label.clone() };
            cluster.trace.note(format_args!("{} {event}", cluster.shape.keys[key].name));
            let total = match (operation, answer) {
                (Operation::Get, Some(_)) => "reads",
                (Operation::Get, None) => "reads unanswered",
                (_, Some(_)) => "writes",
                (_, None) => "writes unanswered",
            };
            cluster.trace.count(total, 1);
            (key, event)
        };
        keys.into_iter().zip(answers).map(event).collect()
    }
}

impl Running {
    fn take(&mut self, reply: Reply, habits: Habits, trace: &Trace) -> Result<(), Failure> {
        if self.call.operation == Operation::Get {
            self.called = reply.began;
        }
        for (answer, result) in self.answers.iter_mut().zip(reply.results) {
            let reason = |error| format!("{:?} was refused: {error}", self.call);
            match result {
                Ok(seen) => *answer = answer.or(Some((seen, reply.ended))),
                Err(
                    error @ (GridError::Unavailable { .. } | GridError::DiskFull(_) | GridError::Damaged(_)),
                ) => {
                    if habits.expects_health {
                        return Err(Failure::Stuck(reason(error)));
                    }
                    trace.count(
                        "puts refused for a full disk",
                        matches!(error, GridError::DiskFull(_)).into(),
                    );
                }
                Err(error) => return Err(Failure::Broken(reason(error))),
            }
        }
        Ok(())
    }
}
