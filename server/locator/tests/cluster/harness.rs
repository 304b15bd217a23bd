//! Real locators on loopback, and servers that hold no data.

use std::sync::Arc;
use std::time::Duration;

use druzy_locator::{Locator, LocatorConfig, Storage};
use druzy_peer::catalog::{
    Admission, Answer, BucketUsage, CopyId, Heartbeat, Layout, LocatorInfo, Refusal, RegionConfig, Request,
    ServerInfo, Session, SessionConfig, ToLocator,
};
use druzy_peer::{Address, SystemHost, Tasks};
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

pub const PATIENCE: Duration = Duration::from_secs(60);

pub async fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let wait = async {
        while !holds() {
            sleep(Duration::from_millis(20)).await;
        }
    };
    timeout(PATIENCE, wait).await.unwrap_or_else(|_| panic!("gave up waiting until {what}"));
}

/// Asks until there is a leader to answer.
pub async fn ask(session: &Session, request: Request) -> Result<Answer, Refusal> {
    let attempts = async {
        loop {
            match session.request(request.clone()).await {
                Err(Refusal::NoLeader) => {}
                result => return result,
            }
        }
    };
    timeout(PATIENCE, attempts).await.expect("no leader")
}

pub fn region(name: &str, layout: Layout) -> RegionConfig {
    RegionConfig::new(name, layout)
}

pub fn server_info(name: &str) -> ServerInfo {
    let address = |port| Address::new(name, port);
    ServerInfo {
        client_address: address(2),
        http_address: address(3),
        ..ServerInfo::new(name, &address(1), 1 << 30)
    }
}

pub struct Cluster {
    pub tasks: Tasks,
    pub addresses: Vec<Address>,
    pub locators: Vec<Locator>,
    /// A permit for each round of transfers that the servers may still finish.
    pub transfers: Arc<Semaphore>,
    /// Kept bound, so that nobody else takes a port while its locator is stopped.
    ports: Vec<std::net::TcpListener>,
    directory: TempDir,
}

impl Cluster {
    pub async fn start(count: usize) -> Self {
        let ports: Vec<_> = (0..count).map(|_| std::net::TcpListener::bind("127.0.0.1:0").unwrap()).collect();
        let addresses =
            ports.iter().map(|port| Address::new("127.0.0.1", port.local_addr().unwrap().port())).collect();
        let (tasks, directory) = (Tasks::new(SystemHost::shared()), TempDir::new().unwrap());
        let transfers = Arc::new(Semaphore::new(1 << 20));
        let mut cluster = Self { tasks, addresses, locators: Vec::new(), transfers, ports, directory };
        for index in 0..count {
            let locator = cluster.start_locator(index, 5).await;
            cluster.locators.push(locator);
        }
        eventually("all are ready", || cluster.locators.iter().all(Locator::is_ready)).await;
        cluster
    }

    /// The locator's name is its index.
    pub async fn start_locator(&self, index: usize, site_id: u8) -> Locator {
        let name = index.to_string();
        let storage = Storage::Directory(self.directory.path().join(&name));
        let info = LocatorInfo {
            peer_address: self.addresses[index].clone(),
            client_address: Address::new(&name, 2),
            http_address: Address::new(&name, 3),
            name,
        };
        let port = self.ports[index].try_clone().unwrap();
        port.set_nonblocking(true).unwrap();
        // A port that was really closed would not have kept what the others sent meanwhile.
        while port.accept().is_ok() {}
        let config = LocatorConfig { info, locators: self.addresses.clone(), site_id, storage };
        Locator::start(&self.tasks, config, Box::new(TcpListener::from_std(port).unwrap())).await.unwrap()
    }

    pub fn session(&self, tasks: &Tasks) -> Session {
        Session::start(tasks, SessionConfig { locators: self.addresses.clone(), cluster: None })
    }

    pub async fn server(&self, name: &str) -> Result<Server, Refusal> {
        let tasks = self.tasks.child();
        let session = self.session(&tasks);
        let register = Request::Register {
            recovered: Default::default(),
            nonce: tasks.host().random(),
            server: server_info(name),
        };
        let Answer::Registered(copy) = ask(&session, register).await? else { panic!("not a registration") };
        tasks.spawn(follow(session.clone(), copy, self.transfers.clone()));
        Ok(Server { tasks, session, copy })
    }
}

pub struct Server {
    pub tasks: Tasks,
    pub session: Session,
    pub copy: CopyId,
}

impl Server {
    /// Says that each of its buckets has this many entries, of 1,000 bytes each.
    pub fn keep_reporting(&self, entries: u64) {
        let session = self.session.clone();
        self.tasks.spawn(async move {
            loop {
                let view = session.view();
                let report = view.regions.values().flat_map(|region| {
                    let buckets = view.assignments().filter(|(bucket, _)| bucket.table == region.table);
                    buckets.map(|(bucket, _)| BucketUsage {
                        bucket,
                        region: region.id,
                        entries,
                        bytes: entries * 1000,
                    })
                });
                session.tell_all(&ToLocator::Usage(report.collect()));
                sleep(Duration::from_millis(100)).await;
            }
        });
    }

    pub fn keep_accusing(&self, accused: CopyId) {
        let session = self.session.clone();
        self.tasks.spawn(async move {
            loop {
                session.tell_all(&ToLocator::Accuse { accused, refused: false });
                sleep(Duration::from_millis(100)).await;
            }
        });
    }
}

/// Puts each view into force, and as primary admits every joiner, as far as there are permits.
async fn follow(session: Session, copy: CopyId, transfers: Arc<Semaphore>) {
    let mut views = session.watch();
    loop {
        let view = views.borrow_and_update().clone();
        session.set_heartbeat(Heartbeat {
            copy: Some(copy),
            version: view.version,
            client_connections: 7,
            lacks_queues: false,
        });
        let led = view.assignments().filter(|(_, assignment)| assignment.primary() == Some(copy));
        let admissions: Vec<_> = led
            .flat_map(|(bucket, now)| {
                now.joining.iter().map(move |&copy| Admission { bucket, epoch: now.epoch, copy })
            })
            .collect();
        if !admissions.is_empty() && transfers.try_acquire().map(|permit| permit.forget()).is_err() {
            sleep(Duration::from_millis(20)).await;
        } else if admissions.is_empty() || session.request(Request::Admit(admissions)).await.is_ok() {
            views.changed().await.unwrap();
        }
    }
}
