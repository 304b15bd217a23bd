//! The simulator relies on a seed giving the same run every time.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};

use druzy_peer::{Host, Moment, Stream};
use futures::future::BoxFuture;
use redb::backends::InMemoryBackend;
use tokio::runtime::{Builder, RngSeed};
use tokio::time::Instant;

use super::*;

/// Joins locators by pipes, where a port is an index, and notes the time of every dial.
struct Piped {
    seed: u64,
    draws: AtomicU64,
    started: Instant,
    locators: Mutex<Vec<Consensus<Counter>>>,
    trace: Mutex<Vec<String>>,
}

impl Piped {
    fn note(&self, event: String) {
        self.trace.lock().push(format!("{:?} {event}", self.now()));
    }
}

impl Host for Piped {
    fn now(&self) -> Moment {
        Moment::default() + self.started.elapsed()
    }

    fn unix_millis(&self) -> u64 {
        self.now().0 / 1000
    }

    fn random(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.seed, self.draws.fetch_add(1, Ordering::Relaxed)).hash(&mut hasher);
        hasher.finish()
    }

    fn spawn(&self, task: BoxFuture<'static, ()>) {
        tokio::spawn(task);
    }

    fn connect<'a>(&'a self, address: &'a Address) -> BoxFuture<'a, io::Result<Stream>> {
        Box::pin(async move {
            self.note(format!("dial {address}"));
            let locator = self.locators.lock().get(usize::from(address.port)).cloned();
            let [near, far] = <[_; 2]>::from(tokio::io::duplex(4096)).map(|end| {
                let (reader, writer) = tokio::io::split(end);
                Stream { reader: Box::new(reader), writer: Box::new(writer) }
            });
            accept(locator.ok_or(io::ErrorKind::ConnectionRefused)?, far);
            Ok(near)
        })
    }
}

/// Founds five locators, and stops each of the first two leaders.
async fn run(seed: u64) -> Vec<String> {
    let host = Arc::new(Piped {
        seed,
        draws: AtomicU64::new(0),
        started: Instant::now(),
        locators: Mutex::default(),
        trace: Mutex::default(),
    });
    let addresses: Vec<_> = (0..5).map(|port| Address::new("pipe", port)).collect();
    for me in addresses.clone() {
        let storage = Storage::Backend(Box::new(InMemoryBackend::new()));
        let config = ConsensusConfig { me, locators: addresses.clone(), storage };
        let locator = Consensus::start(&Tasks::new(host.clone()), config).await.unwrap();
        host.locators.lock().push(locator);
    }
    let locators = host.locators.lock().clone();
    for round in 1..=3 {
        let leader = eventually("a leader", || locators.iter().find(|one| *one.is_leader().borrow())).await;
        assert_eq!(leader.propose(1).await, Ok(round));
        host.note(format!("{} leads {:?}", leader.member.me, leader.cluster()));
        leader.member.tasks.stop();
        leader.shutdown().await;
    }
    host.trace.lock().clone()
}

#[test]
fn a_seed_replays_exactly() {
    let trace = |seed| {
        let mut builder = Builder::new_current_thread();
        builder.enable_time().start_paused(true).rng_seed(RngSeed::from_bytes(b"fixed"));
        builder.build().unwrap().block_on(run(seed))
    };
    let first = trace(1);
    assert_eq!(first, trace(1));
    assert_ne!(first, trace(2));
}
