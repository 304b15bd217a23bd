//! Locators that replicate a counter, over loopback sockets and real directories.

mod founding;
mod recovery;
mod refusals;
mod replay;
mod resizing;
mod storage;

use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::Hello;
use druzy_peer::{Address, Listener, Stream, SystemHost, Tasks, frame};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::time::{sleep, timeout};

use super::{Consensus, ConsensusConfig, ConsensusError, StateMachine, Storage};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Counter(u64);

impl StateMachine for Counter {
    type Command = u64;
    type Output = u64;

    fn apply(&mut self, amount: u64) -> u64 {
        self.0 += amount;
        self.0
    }
}

fn total(consensus: &Consensus<Counter>) -> u64 {
    consensus.state().borrow().0
}

async fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let polling = async {
        loop {
            if let Some(found) = check() {
                return found;
            }
            sleep(Duration::from_millis(10)).await;
        }
    };
    timeout(PATIENCE, polling).await.unwrap_or_else(|_| panic!("never happened: {what}"))
}

async fn start(
    me: &Address,
    locators: &[Address],
    storage: Storage,
) -> Result<Consensus<Counter>, ConsensusError> {
    let config = ConsensusConfig { me: me.clone(), locators: locators.to_vec(), storage };
    Consensus::start(&Tasks::new(SystemHost::shared()), config).await
}

fn in_directory(directory: &TempDir) -> Storage {
    Storage::Directory(directory.path().to_owned())
}

fn accept(consensus: Consensus<Counter>, stream: Stream) {
    let (mut reader, outbox, writer) = frame::split(stream);
    tokio::spawn(writer.run());
    tokio::spawn(async move {
        match reader.next_json::<Hello>().await {
            Ok(hello) => consensus.serve(hello, reader, outbox).await,
            Err(_) => outbox.close(),
        }
    });
}

/// A locator's port and directory. The port stays bound between runs, so that nothing else can take it.
struct Seat {
    address: Address,
    directory: TempDir,
    running: Arc<Mutex<Option<Consensus<Counter>>>>,
}

impl Seat {
    async fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = Address::new("127.0.0.1", listener.local_addr().unwrap().port());
        let seat = Self { address, directory: TempDir::new().unwrap(), running: Arc::default() };
        let running = seat.running.clone();
        tokio::spawn(async move {
            while let Ok(stream) = Listener::accept(&listener).await {
                let Some(consensus) = running.lock().clone() else { continue };
                accept(consensus, stream);
            }
        });
        seat
    }
}

/// Seats are in address order, so the first is the founder's.
struct Cluster {
    seats: Vec<Seat>,
}

impl Cluster {
    async fn stopped(size: usize) -> Self {
        let mut seats = futures::future::join_all((0..size).map(|_| Seat::new())).await;
        seats.sort_by_key(|seat| seat.address.clone());
        Self { seats }
    }

    async fn founded(size: usize) -> Self {
        let cluster = Self::stopped(size).await;
        cluster.start_all().await;
        cluster.settle(0).await;
        cluster
    }

    fn addresses(&self) -> Vec<Address> {
        self.seats.iter().map(|seat| seat.address.clone()).collect()
    }

    fn at(&self, index: usize) -> Consensus<Counter> {
        self.seats[index].running.lock().clone().unwrap()
    }

    fn running(&self) -> impl Iterator<Item = (usize, Consensus<Counter>)> {
        self.seats.iter().enumerate().filter_map(|(index, seat)| Some((index, seat.running.lock().clone()?)))
    }

    async fn start(&self, index: usize) {
        self.start_listing(index, &self.addresses()).await;
    }

    async fn start_listing(&self, index: usize, locators: &[Address]) {
        let seat = &self.seats[index];
        let consensus = start(&seat.address, locators, in_directory(&seat.directory)).await.unwrap();
        *seat.running.lock() = Some(consensus);
    }

    async fn start_all(&self) {
        for index in 0..self.seats.len() {
            self.start(index).await;
        }
    }

    /// Stops a locator with no word to the others.
    async fn crash(&self, index: usize) {
        let consensus = self.seats[index].running.lock().take().unwrap();
        consensus.member.tasks.stop();
        consensus.shutdown().await;
    }

    async fn crash_all(&self) {
        for (index, _) in self.running() {
            self.crash(index).await;
        }
    }

    async fn wipe(&mut self, index: usize) {
        self.crash(index).await;
        self.seats[index].directory = TempDir::new().unwrap();
    }

    async fn leader(&self) -> usize {
        eventually("a leader", || self.running().find(|(_, one)| *one.is_leader().borrow())).await.0
    }

    /// Brings the counter to `goal` through whoever leads. A refused proposal may have counted all the same.
    async fn count_to(&self, goal: u64) {
        let counting = async {
            loop {
                let leader = self.at(self.leader().await);
                if let Ok(now) = leader.propose(0).await
                    && let Ok(reached) = leader.propose(goal - now).await
                {
                    assert_eq!((reached, total(&leader)), (goal, goal));
                    return;
                }
                sleep(Duration::from_millis(10)).await;
            }
        };
        timeout(PATIENCE, counting).await.unwrap();
    }

    /// Waits until every running locator is a member that shows `expected`.
    async fn settle(&self, expected: u64) {
        let settled = || self.running().all(|(_, one)| one.is_member() && total(&one) == expected);
        eventually("every locator is a member, up to date", || settled().then_some(())).await;
    }
}
