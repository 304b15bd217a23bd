//! `druzy server`.

use std::collections::BTreeMap;
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::NonEmptyStringValueParser;
use druzy_crds::queries::{self, Queries};
use druzy_crds::{Invalid, quantity};
use druzy_events::subscriptions::Hub;
use druzy_grid::{DiskConfig, Grid, GridConfig, QueryLimits, TombstonePolicy};
use druzy_http::{Process, Role};
use druzy_peer::catalog::{ServerInfo, Session, SessionConfig};
use druzy_peer::{Address, Tasks};
use tokio::net::TcpListener;

use crate::directory::Directory;
use crate::failure::Failure;
use crate::memory;
use crate::network::{MemberNetwork, Port};
use crate::process::{DRAIN_TIMEOUT, Services, Signals, host_name, say};
use crate::store_dirs::{self, StoreDir};

/// The client protocol counts a server's groups in one signed byte.
const MAX_GROUPS: usize = 127;
const MAX_GROUP_BYTES: usize = 255;
const CLOSE_TIMEOUT: Duration = Duration::from_secs(15);
/// Less is surely a missing unit, and no transfer would ever end.
const SLOWEST_TRANSFER_RATE: u64 = 1 << 10;

#[derive(clap::Args)]
pub struct Flags {
    /// This server's name, which no other has and which it keeps across restarts [default: the host name]
    #[arg(long, env = "DRUZY_NAME", value_parser = NonEmptyStringValueParser::new())]
    name: Option<String>,

    /// This server's own directory
    #[arg(long, env = "DRUZY_DIR")]
    dir: PathBuf,

    /// Keeps a disk store in a folder of its own, and moves there what it has in --dir. Repeat it, or separate by commas
    #[arg(long, env = "DRUZY_DISK_STORE_DIR", value_name = "NAME=PATH", value_delimiter = ',', value_parser = store_dirs::parse)]
    disk_store_dir: Vec<StoreDir>,

    /// The port for Geode clients
    #[arg(long, env = "DRUZY_PORT", default_value_t = 40404)]
    port: u16,

    /// The port for other members
    #[arg(long, env = "DRUZY_PEER_PORT", value_name = "PORT", default_value_t = 40405)]
    peer_port: u16,

    /// The port for REST, management, metrics and health checks
    #[arg(long, env = "DRUZY_HTTP_PORT", value_name = "PORT", default_value_t = 7070)]
    http_port: u16,

    /// The port for other sites' gateway senders [default: no receiver]
    #[arg(long, env = "DRUZY_GATEWAY_PORT", value_name = "PORT")]
    gateway_port: Option<u16>,

    /// The locators, separated by commas; one that is up is enough to find the rest
    #[arg(
        long,
        env = "DRUZY_LOCATORS",
        value_name = "HOST:PEER_PORT",
        value_delimiter = ',',
        default_value = "127.0.0.1:10335"
    )]
    locators: Vec<Address>,

    /// Names a group of servers that may fail together, so that a bucket's copies are put in different ones
    #[arg(long, env = "DRUZY_REDUNDANCY_ZONE", value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    redundancy_zone: Option<String>,

    /// The machine that this server runs on, so that a bucket's copies avoid sharing one [default: the host name]
    #[arg(long, env = "DRUZY_HOST", value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    host: Option<String>,

    /// Server groups that client pools may ask for, separated by commas
    #[arg(long, env = "DRUZY_GROUPS", value_name = "NAME", value_delimiter = ',', value_parser = parse_group)]
    groups: Vec<String>,

    /// Store nothing, and forward every request
    #[arg(long, env = "DRUZY_ACCESSOR")]
    accessor: bool,

    #[command(flatten)]
    pub tuning: Tuning,

    #[command(flatten)]
    network: MemberNetwork,
}

/// The flags that `druzy dev` has too.
#[derive(clap::Args)]
pub struct Tuning {
    /// The most memory that this process may use, such as 512Mi [default: the cgroup's limit, else the machine's memory]
    #[arg(long, env = "DRUZY_MAX_MEMORY", value_name = "SIZE", value_parser = memory::parse_limit)]
    pub max_memory: Option<u64>,

    /// How many threads serve requests [default: one fewer than the cores that the process may use, and at least 1]
    #[arg(long, env = "DRUZY_THREADS", value_name = "NUMBER", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,

    /// How long a destroyed key's tombstone is kept at least [default: 10m]
    #[arg(long, env = "DRUZY_TOMBSTONE_TIMEOUT", value_name = "DURATION", value_parser = quantity::parse_duration)]
    tombstone_timeout: Option<Duration>,

    /// How many expired tombstones a server holds before it collects them [default: 100000]
    #[arg(long, env = "DRUZY_TOMBSTONE_COLLECTION_THRESHOLD", value_name = "NUMBER")]
    tombstone_collection_threshold: Option<u64>,

    /// The share of --max-memory in use from which every expired tombstone is collected [default: 70]
    #[arg(long, env = "DRUZY_TOMBSTONE_MEMORY_PERCENT", value_name = "PERCENT", value_parser = clap::value_parser!(u8).range(0..=100))]
    tombstone_memory_percent: Option<u8>,

    /// How many buckets a server receives at a time
    #[arg(
        long,
        env = "DRUZY_MAX_TRANSFERS",
        value_name = "NUMBER",
        default_value_t = ServerInfo::DEFAULT_MAX_TRANSFERS,
        value_parser = clap::value_parser!(u32).range(1..=1024)
    )]
    max_transfers: u32,

    /// The most that a server receives a second while copies are made or moved, such as 50Mi [default: no limit]
    #[arg(long, env = "DRUZY_TRANSFER_RATE", value_name = "SIZE", value_parser = parse_rate)]
    transfer_rate: Option<NonZeroU64>,

    /// How long a query may run [default: 5m]
    #[arg(long, env = "DRUZY_QUERY_TIMEOUT", value_name = "DURATION", value_parser = queries::parse_timeout)]
    query_timeout: Option<Duration>,

    /// The most memory that one query may use on a server, such as 256Mi [default: an eighth of the server's, up to 1Gi]
    #[arg(long, env = "DRUZY_QUERY_MEMORY", value_name = "SIZE", value_parser = queries::parse_memory)]
    query_memory: Option<u64>,

    /// The most that a server keeps of one region's events for its subscribers, before the slowest must reload [default: 1Gi]
    #[arg(long, env = "DRUZY_SUBSCRIPTION_LAG_LIMIT", value_name = "SIZE", value_parser = parse_lag_limit)]
    subscription_lag_limit: Option<u64>,
}

impl Tuning {
    /// The last core is left to the kernel's network work. A thread there would mostly be woken to find nothing.
    pub fn threads(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        self.threads.map_or((cores - 1).max(1), usize::from)
    }

    /// A flag wins over a CacheCluster's setting.
    pub fn fall_back_on(&mut self, queries: &Queries) -> Result<(), Invalid> {
        self.query_timeout = self.query_timeout.or(queries.stated_timeout()?);
        self.query_memory = self.query_memory.or(queries.stated_memory()?);
        Ok(())
    }

    pub fn configure(&self, server: ServerInfo) -> GridConfig {
        let default = TombstonePolicy::default();
        let tombstones = TombstonePolicy {
            timeout: self.tombstone_timeout.unwrap_or(default.timeout),
            collection_threshold: self.tombstone_collection_threshold.unwrap_or(default.collection_threshold),
            memory_percent: self.tombstone_memory_percent.unwrap_or(default.memory_percent),
        };
        let server = ServerInfo { max_transfers: self.max_transfers, ..server };
        let timeout = self.query_timeout.unwrap_or(QueryLimits::default().timeout);
        let queries = QueryLimits { timeout, memory_bytes: self.query_memory };
        let default = GridConfig::new(server);
        let subscription_lag_bytes = self.subscription_lag_limit.unwrap_or(default.subscription_lag_bytes);
        GridConfig {
            tombstones,
            queries,
            transfer_rate: self.transfer_rate,
            subscription_lag_bytes,
            ..default
        }
    }
}

fn parse_group(text: &str) -> Result<String, String> {
    let name = Some(text.trim()).filter(|name| (1..=MAX_GROUP_BYTES).contains(&name.len()));
    name.map(Into::into).ok_or(format!("a group's name has 1 to {MAX_GROUP_BYTES} characters"))
}

fn parse_rate(text: &str) -> Result<NonZeroU64, &'static str> {
    let rate =
        NonZeroU64::new(quantity::parse_size(text)?).filter(|rate| rate.get() >= SLOWEST_TRANSFER_RATE);
    rate.ok_or("that is less than 1Ki a second; add a unit, as in 50Mi, or leave the flag out for no limit")
}

fn parse_lag_limit(text: &str) -> Result<u64, &'static str> {
    Some(quantity::parse_size(text)?)
        .filter(|&limit| limit >= 1 << 20)
        .ok_or("that is less than 1Mi; add a unit, as in 512Mi")
}

pub async fn run(flags: Flags) -> Result<(), Failure> {
    if flags.groups.len() > MAX_GROUPS {
        return Err(Failure::usage(format!("--groups takes at most {MAX_GROUPS} names")));
    }
    let own_folders = store_dirs::by_name(flags.disk_store_dir, &flags.dir)?;
    let mut signals = Signals::catch()?;
    let clients = flags.network.bind_for_clients(flags.port, "--port")?;
    let peers = flags.network.bind_for_peers(flags.peer_port)?;
    let Port { listener, address } = flags.network.bind_for_clients(flags.http_port, "--http-port")?;
    let gateway = flags.gateway_port.map(|port| flags.network.bind_for_clients(port, "--gateway-port"));
    let gateway = gateway.transpose()?;
    let directory = Directory::lock(&flags.dir)?;
    let name = flags.name.unwrap_or_else(host_name);
    let info = ServerInfo {
        client_address: clients.address,
        http_address: address,
        redundancy_zone: flags.redundancy_zone,
        host: flags.host.unwrap_or_else(host_name),
        groups: flags.groups,
        accessor: flags.accessor,
        ..ServerInfo::new(&name, &peers.address, memory::limit(flags.tuning.max_memory)?)
    };
    let receiver = gateway.as_ref().map(|port| format!("gateway {}, ", port.address)).unwrap_or_default();
    say(format!(
        "server {}: clients {}, peers {}, {receiver}HTTP http://{}",
        info.name, info.client_address, info.peer_address, info.http_address
    ));

    let (tasks, services) = (Tasks::new(memory::host(info.max_memory, 1)), Services::default());
    let session = session(&tasks, flags.locators, &directory)?;
    let process = Process::new(Role::Server, session.clone());
    services.spawn(|stop| druzy_http::serve(listener, process.clone(), stop));
    let config = flags.tuning.configure(info);
    let listeners = [clients.listener, peers.listener];
    let joining = join(&tasks, &services, config, session, &directory, own_folders, listeners);
    let Some(hub) = signals.interrupt(joining).await.transpose()? else { return Ok(()) };
    let grid = hub.grid().clone();
    if let Some(port) = gateway {
        druzy_events::gateway::receive(&grid, Box::new(port.listener));
    }
    let watched = grid.clone();
    process.started(vec![hub], move || watched.is_ready());
    tracing::info!(cluster = %grid.view().cluster, max_memory = grid.info().max_memory, "joined the cluster");

    let ending = async {
        tokio::select! {
            biased;
            reason = grid.expelled() => Err(Failure::new(reason)),
            reason = grid.failed() => Ok(disk_failure(&reason)),
        }
    };
    let failure = signals.interrupt(ending).await.transpose()?;
    tracing::info!("stopping");
    if let Some(Err(error)) = signals.interrupt(grid.leave()).await {
        tracing::warn!(%error, "stopping without a handover; other copies will take over once they notice");
    }
    signals.interrupt(services.drain(DRAIN_TIMEOUT)).await;
    signals.interrupt(close(&grid)).await;
    failure.map_or(Ok(()), Err)
}

pub fn disk_failure(reason: &str) -> Failure {
    Failure::new(format!(
        "{reason}; the server has stopped, since it cannot keep what it is given. Mend the disk, and start it again"
    ))
}

pub async fn close(grid: &Grid) {
    if tokio::time::timeout(CLOSE_TIMEOUT, grid.close()).await.is_err() {
        tracing::warn!("the disk stores could not be synced in time; their next start is as after a crash");
    }
}

/// A session that only the directory's own cluster will accept.
pub fn session(tasks: &Tasks, locators: Vec<Address>, directory: &Directory) -> Result<Session, Failure> {
    Ok(Session::start(tasks, SessionConfig { locators, cluster: directory.cluster()? }))
}

/// Puts the disk stores in their folders, joins the cluster, and then delivers its queues and serves Geode's clients.
pub async fn join(
    tasks: &Tasks,
    services: &Services,
    mut config: GridConfig,
    session: Session,
    directory: &Directory,
    own_folders: BTreeMap<String, PathBuf>,
    [clients, peers]: [TcpListener; 2],
) -> Result<Hub, Failure> {
    config.server.member = directory.member(|| tasks.host().random())?;
    let path = std::path::absolute(directory.path()).map_err(Failure::new)?;
    let settling = tokio::task::spawn_blocking(move || DiskConfig::settle(&path, own_folders));
    config.disk = Some(settling.await.map_err(Failure::new)?.map_err(Failure::new)?);
    let grid = Grid::start(tasks, config, session, Box::new(peers)).await.map_err(Failure::new)?;
    if directory.cluster()?.is_none() {
        directory.record_cluster(grid.info().member, grid.view().cluster)?;
    }
    let hub = Hub::start(&grid).map_err(Failure::new)?;
    services.spawn(|stop| druzy_wire::serve_clients(clients, grid.clone(), hub.clone(), stop));
    druzy_events::dispatch::start(&grid, druzy_plugins::listeners());
    Ok(hub)
}
