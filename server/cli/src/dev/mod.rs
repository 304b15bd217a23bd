//! `druzy dev`: a locator and its servers in one process.

mod restart;
mod shape;

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use druzy_crds::Resource;
use druzy_events::subscriptions::Hub;
use druzy_grid::{Grid, GridConfig};
use druzy_http::{Process, Role};
use druzy_locator::{Locator, LocatorConfig, Storage};
use druzy_peer::catalog::{LocatorInfo, ServerInfo, Session, SessionConfig};
use druzy_peer::{Address, Tasks};
use futures::future::{join_all, select_all, try_join_all};
use tokio::net::TcpListener;

use self::shape::{MAX_SERVERS, Shape};
use crate::directory::Directory;
use crate::failure::{Context, Failure};
use crate::network::{Network, Port};
use crate::process::{Services, Signals, notice, say};
use crate::server::Tuning;
use crate::{locator, memory, resources, server};

/// Short, since a person is waiting at the terminal.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub struct Flags {
    /// A file or folder of resources to apply, or - for standard input; repeatable
    #[arg(short, long, env = "DRUZY_FILENAME", value_name = "PATH")]
    filename: Vec<PathBuf>,

    /// The number of servers [default: that of a CacheCluster among the resources, else 1]
    #[arg(long, env = "DRUZY_SERVERS", value_name = "NUMBER", value_parser = clap::value_parser!(u16).range(1..=i64::from(MAX_SERVERS)))]
    servers: Option<u16>,

    /// The directory that keeps the catalog and the persistent regions between runs [default: a temporary one]
    #[arg(long, env = "DRUZY_DIR")]
    dir: Option<PathBuf>,

    /// The locator's port for Geode clients
    #[arg(long, env = "DRUZY_PORT", default_value_t = 10334)]
    port: u16,

    /// The first server's port for Geode clients; the others follow it
    #[arg(long, env = "DRUZY_SERVER_PORT", value_name = "PORT", default_value_t = 40404)]
    server_port: u16,

    /// The port for REST, management, metrics and health checks
    #[arg(long, env = "DRUZY_HTTP_PORT", value_name = "PORT", default_value_t = 7070)]
    http_port: u16,

    /// The first server's port for other sites' gateway senders; the others follow it [default: that of a CacheCluster's gatewayReceiver, else no receiver]
    #[arg(long, env = "DRUZY_GATEWAY_PORT", value_name = "PORT")]
    gateway_port: Option<u16>,

    /// Tells this cluster's writes from those of other sites, from 0 to 255 [default: that of a CacheCluster among the resources, else 0]
    #[arg(long, env = "DRUZY_SITE_ID", value_name = "NUMBER")]
    site_id: Option<u8>,

    #[command(flatten)]
    pub tuning: Tuning,

    #[command(flatten)]
    network: Network,
}

/// A server whose ports are bound.
struct Planned {
    config: GridConfig,
    /// For clients, and for peers.
    listeners: [TcpListener; 2],
}

struct Cluster {
    tasks: Tasks,
    services: Services,
    session: Session,
    process: Process,
    locator: Locator,
    info: LocatorInfo,
    /// Their directories stay locked until their disk stores are closed.
    servers: OnceLock<Vec<(Hub, Directory)>>,
}

pub async fn run(mut flags: Flags) -> Result<(), Failure> {
    let mut resources = resources::read(&flags.filename)?;
    // The flag wins, so that one file can serve several sites.
    for resource in &mut resources {
        if let (Resource::CacheCluster(cluster), Some(site_id)) = (resource, flags.site_id) {
            cluster.spec.site_id = site_id;
        }
    }
    let shape = Shape::of(&resources, flags.servers)?;
    flags.tuning.fall_back_on(&shape.queries).map_err(Failure::new)?;
    resources.retain(|resource| !matches!(resource, Resource::RedundancyZone(_)));
    let mut signals = Signals::catch()?;
    let clients = flags.network.bind(flags.port, "--port")?;
    let http = flags.network.bind(flags.http_port, "--http-port")?;
    let bind_nth = |first, index, flag| flags.network.bind(nth_port(first, index, flag)?, flag);
    let (mut bound, mut gateways) = (Vec::new(), Vec::new());
    for (index, zone) in (0..).zip(shape.servers) {
        bound.push((bind_nth(flags.server_port, index, "--server-port")?, zone));
        if let Some(first) = flags.gateway_port.or(shape.gateway_port) {
            gateways.push(bind_nth(first, index, "--gateway-port")?);
        }
    }
    // The peer ports come last, so that they cannot take a port that was asked for by number.
    let peers = Network::bind_privately()?;
    let servers = plan(&flags.tuning, bound, &http.address)?;

    let temporary;
    let directory = Directory::lock(match &flags.dir {
        Some(chosen) => chosen,
        None => {
            temporary = tempfile::Builder::new()
                .prefix("druzy-")
                .tempdir()
                .context("cannot make a temporary directory")?;
            temporary.path()
        }
    })?;
    shape.notices.iter().for_each(notice);

    let info = LocatorInfo {
        name: "locator".into(),
        peer_address: peers.address,
        client_address: clients.address,
        http_address: http.address,
    };
    let host = memory::host(memory::limit(flags.tuning.max_memory)?, servers.len() as u64);
    let (tasks, services) = (Tasks::new(host), Services::default());
    let locators = vec![info.peer_address.clone()];
    let session = Session::start(&tasks, SessionConfig { locators: locators.clone(), cluster: None });
    let process = Process::new(Role::Dev, session.clone());
    services.spawn(|stop| druzy_http::serve(http.listener, process.clone(), stop));
    let storage = Storage::Directory(directory.path().join(&info.name));
    let site_id = flags.site_id.unwrap_or(shape.site_id);
    let config = LocatorConfig { info: info.clone(), locators, site_id, storage };
    let locator = locator::start(&tasks, &services, config, clients.listener, peers.listener).await?;
    let cluster = Cluster { tasks, services, session, process, locator, info, servers: OnceLock::new() };

    let ended = signals.interrupt(async {
        tokio::select! {
            biased;
            error = cluster.locator.failed() => shape::explain(error),
            Err(failure) = cluster.serve(servers, gateways, directory.path(), &resources) => failure,
        }
    });
    let failure = ended.await;
    cluster.services.drain(DRAIN_TIMEOUT).await;
    let grids = cluster.servers.get().into_iter().flatten();
    signals.interrupt(join_all(grids.map(|(hub, _)| server::close(hub.grid())))).await;
    signals.interrupt(cluster.locator.shutdown()).await;
    cluster.tasks.stop();
    failure.map_or(Ok(()), Err)
}

fn nth_port(first: u16, index: u16, flag: &str) -> Result<u16, Failure> {
    let port = if first == 0 { Some(0) } else { first.checked_add(index) };
    port.ok_or_else(|| {
        Failure::usage(format!("{flag} {first} leaves too few ports above it; choose a lower one"))
    })
}

fn plan(
    tuning: &Tuning,
    client_ports: Vec<(Port, Option<String>)>,
    http: &Address,
) -> Result<Vec<Planned>, Failure> {
    let max_memory = memory::limit(tuning.max_memory)? / client_ports.len() as u64;
    let mut planned = Vec::new();
    for (index, (clients, redundancy_zone)) in client_ports.into_iter().enumerate() {
        let peers = Network::bind_privately()?;
        let server = ServerInfo {
            client_address: clients.address,
            http_address: http.clone(),
            redundancy_zone,
            host: crate::process::host_name(),
            ..ServerInfo::new(&format!("server-{index}"), &peers.address, max_memory)
        };
        let config = tuning.configure(server);
        planned.push(Planned { config, listeners: [clients.listener, peers.listener] });
    }
    Ok(planned)
}

impl Cluster {
    /// Starts the servers and applies the resources, and then waits for a failure.
    async fn serve(
        &self,
        servers: Vec<Planned>,
        gateways: Vec<Port>,
        root: &Path,
        resources: &[Resource],
    ) -> Result<Infallible, Failure> {
        let names: Vec<String> = servers.iter().map(|planned| planned.config.server.name.clone()).collect();
        restart::dismiss_earlier_servers(&self.session, &names).await?;
        let running = try_join_all(servers.into_iter().map(|planned| self.join(planned, root))).await?;
        let running = self.servers.get_or_init(|| running);
        let hubs: Vec<Hub> = running.iter().map(|(hub, _)| hub.clone()).collect();
        let grids: Vec<Grid> = hubs.iter().map(|hub| hub.grid().clone()).collect();
        restart::forget_missing_servers(&self.session).await?;
        if !resources.is_empty() {
            let mut response = druzy_http::apply(&self.session, resources).await.map_err(Failure::new)?;
            response.resources.retain(|applied| applied.kind != "CacheCluster");
            resources::report(&response);
            response.notices.iter().filter(|text| !text.starts_with("CacheCluster")).for_each(notice);
        }
        let (locator, watched) = (self.locator.clone(), grids.clone());
        self.process.started(hubs, move || locator.is_ready() && watched.iter().all(Grid::is_ready));
        // Not before the regions exist, or other sites would park their events.
        let mut receivers = Vec::new();
        for (grid, Port { listener, address }) in grids.iter().zip(gateways) {
            druzy_events::gateway::receive(grid, Box::new(listener));
            receivers.push(address.to_string());
        }
        self.announce(&grids, &receivers);
        let ending = async |grid: &Grid| {
            tokio::select! {
                reason = grid.expelled() => Failure::new(reason),
                reason = grid.failed() => server::disk_failure(&reason),
            }
        };
        Err(select_all(grids.iter().map(|grid| Box::pin(ending(grid)))).await.0)
    }

    async fn join(
        &self,
        Planned { config, listeners }: Planned,
        root: &Path,
    ) -> Result<(Hub, Directory), Failure> {
        let directory = Directory::lock(&root.join(&config.server.name))?;
        let session = server::session(&self.tasks, vec![self.info.peer_address.clone()], &directory)?;
        Ok((
            server::join(
                &self.tasks,
                &self.services,
                config,
                session,
                &directory,
                Default::default(),
                listeners,
            )
            .await?,
            directory,
        ))
    }

    fn announce(&self, servers: &[Grid], receivers: &[String]) {
        let addresses: Vec<_> = servers.iter().map(|grid| grid.info().client_address.to_string()).collect();
        let mut regions: Vec<_> =
            self.session.view().declared_regions().map(|region| format!("/{}", region.config.path)).collect();
        regions.sort();
        say(format!("locator  {}", self.info.client_address));
        say(format!("servers  {}", addresses.join(", ")));
        if !receivers.is_empty() {
            say(format!("gateway  {}", receivers.join(", ")));
        }
        say(format!("REST     http://{}/geode/v1", self.info.http_address));
        say(format!(
            "regions  {}",
            if regions.is_empty() {
                "none; add some with `druzy apply -f`".into()
            } else {
                regions.join(", ")
            }
        ));
        say("Druzy is ready. Ctrl-C stops it.");
    }
}
