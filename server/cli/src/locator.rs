//! `druzy locator`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::builder::NonEmptyStringValueParser;
use druzy_http::{Process, Role};
use druzy_locator::{ConsensusError, Locator, LocatorConfig, LocatorError, Storage};
use druzy_peer::catalog::{LocatorInfo, Session, SessionConfig};
use druzy_peer::{Address, SystemHost, Tasks};
use tokio::net::TcpListener;

use crate::directory::Directory;
use crate::failure::Failure;
use crate::network::{MemberNetwork, is_same_host};
use crate::process::{DRAIN_TIMEOUT, Services, Signals, host_name, say};

#[derive(clap::Args)]
pub struct Flags {
    /// This locator's name, which no other has [default: the host name]
    #[arg(long, env = "DRUZY_NAME", value_parser = NonEmptyStringValueParser::new())]
    name: Option<String>,

    /// The directory that holds this locator's copy of the catalog
    #[arg(long, env = "DRUZY_DIR")]
    dir: PathBuf,

    /// The port on which Geode clients ask for servers
    #[arg(long, env = "DRUZY_PORT", default_value_t = 10334)]
    port: u16,

    /// The port for other members
    #[arg(long, env = "DRUZY_PEER_PORT", value_name = "PORT", default_value_t = 10335)]
    peer_port: u16,

    /// The port for management, metrics and health checks
    #[arg(long, env = "DRUZY_HTTP_PORT", value_name = "PORT", default_value_t = 7070)]
    http_port: u16,

    /// Every locator, this one included, separated by commas. Once --dir has state, that decides [default: this one alone]
    #[arg(long, env = "DRUZY_LOCATORS", value_name = "HOST:PEER_PORT", value_delimiter = ',')]
    locators: Vec<Address>,

    /// Tells this cluster's writes from those of other sites, from 0 to 255; fixed when it is founded
    #[arg(long, env = "DRUZY_SITE_ID", value_name = "NUMBER", default_value_t = 0)]
    site_id: u8,

    #[command(flatten)]
    network: MemberNetwork,
}

pub async fn run(flags: Flags) -> Result<(), Failure> {
    let mut signals = Signals::catch()?;
    let clients = flags.network.bind_for_clients(flags.port, "--port")?;
    let peers = flags.network.bind_for_peers(flags.peer_port)?;
    let http = flags.network.bind_for_clients(flags.http_port, "--http-port")?;
    let locators = if flags.locators.is_empty() { vec![peers.address.clone()] } else { flags.locators };
    let info = LocatorInfo {
        name: flags.name.unwrap_or_else(host_name),
        peer_address: find_self(&peers.address, &locators)?,
        client_address: clients.address,
        http_address: http.address,
    };
    let directory = Directory::lock(&flags.dir)?;
    say(format!(
        "locator {}: clients {}, peers {}, HTTP http://{}",
        info.name, info.client_address, info.peer_address, info.http_address
    ));

    let (tasks, services) = (Tasks::new(SystemHost::shared()), Services::default());
    let session = Session::start(&tasks, SessionConfig { locators: locators.clone(), cluster: None });
    let process = Process::new(Role::Locator, session);
    services.spawn(|stop| druzy_http::serve(http.listener, process.clone(), stop));
    let storage = Storage::Directory(directory.path().to_owned());
    let config = LocatorConfig { info, locators, site_id: flags.site_id, storage };
    let locator = start(&tasks, &services, config, clients.listener, peers.listener).await?;
    let watched = locator.clone();
    process.started(Vec::new(), move || watched.is_ready());

    let failure = signals.interrupt(locator.failed()).await;
    tracing::info!("stopping");
    // Management requests in flight may need this locator, so it stops after them.
    signals.interrupt(services.drain(DRAIN_TIMEOUT)).await;
    signals.interrupt(locator.shutdown()).await;
    failure.map_or(Ok(()), |error| Err(Failure::new(error)))
}

/// Starts a locator, and serves Geode's clients from it.
pub async fn start(
    tasks: &Tasks,
    services: &Services,
    config: LocatorConfig,
    clients: TcpListener,
    peers: TcpListener,
) -> Result<Locator, Failure> {
    let locator = Locator::start(tasks, config, Box::new(peers)).await.map_err(explain)?;
    services.spawn(|stop| druzy_wire::serve_discovery(clients, Arc::new(Discovery(locator.clone())), stop));
    Ok(locator)
}

struct Discovery(Locator);

impl druzy_wire::Directory for Discovery {
    fn servers(&self) -> Vec<(Address, u32)> {
        self.0.servers_for_clients()
    }

    fn servers_in(&self, group: &str) -> Vec<Address> {
        self.0.servers_in(group)
    }

    fn locators(&self) -> Vec<Address> {
        self.0.locators_for_clients()
    }
}

/// This locator's entry in the list, spelt as the others will dial it.
fn find_self(own: &Address, locators: &[Address]) -> Result<Address, Failure> {
    let mut matches =
        locators.iter().filter(|listed| listed.port == own.port && is_same_host(&listed.host, &own.host));
    match (matches.next(), matches.next()) {
        (Some(found), None) => Ok(found.clone()),
        (Some(_), Some(_)) => {
            Err(Failure::usage(format!("--locators lists {own} twice; list each locator once")))
        }
        // A locator that has state needs no entry, since it may have joined or left after the list was written.
        (None, _) => Ok(own.clone()),
    }
}

fn explain(error: LocatorError) -> Failure {
    match error {
        LocatorError::Consensus(ConsensusError::NotListed(own)) => Failure::usage(format!(
            "--locators does not list this locator, which is {own}; list every locator by its peer port, and set \
             --hostname-for-peers and --peer-port to this one's entry"
        )),
        error => Failure::new(error),
    }
}
