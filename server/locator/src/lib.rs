//! The locator: it holds the catalog with Raft, serves it to the members, and as leader keeps it right.
//!
//! A [`druzy_peer::catalog::Session`] is the only way to read or change the catalog.

mod accusations;
mod administration;
mod catalog;
mod connection;
mod consensus;
mod defining;
mod disks;
mod limits;
mod locators;
mod node;
mod planner;
mod presence;
mod requests;
mod revoking;
mod supervisor;
mod usage;

use std::sync::Arc;

use druzy_peer::catalog::{LocatorInfo, Refusal};
use druzy_peer::{Address, Listener, Tasks};

use crate::connection::Port;
use crate::consensus::{Consensus, ConsensusConfig};
pub use crate::consensus::{ConsensusError, Storage};
use crate::node::Node;
use crate::presence::Hearing;

#[derive(Debug)]
pub struct LocatorConfig {
    /// Its `peer_address` must be written as it is in `locators`.
    pub info: LocatorInfo,
    /// The peer address of every locator, itself included. One that has state goes by that instead.
    pub locators: Vec<Address>,
    pub site_id: u8,
    pub storage: Storage,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LocatorError {
    #[error(transparent)]
    Consensus(#[from] ConsensusError),
    #[error(transparent)]
    Invalid(Refusal),
    #[error(
        "--site-id is {given}, but the cluster was founded with {founded}; it cannot change, so pass --site-id {founded}"
    )]
    SiteIdChanged { given: u8, founded: u8 },
}

/// A running locator. It runs until [`Locator::shutdown`], or until its tasks stop.
#[derive(Clone)]
pub struct Locator(Arc<Node>);

impl Locator {
    /// Returns once storage is open. Founding or joining the cluster goes on in the background.
    pub async fn start(
        tasks: &Tasks,
        config: LocatorConfig,
        peers: Box<dyn Listener>,
    ) -> Result<Self, LocatorError> {
        let LocatorConfig { info, locators, site_id, storage } = config;
        limits::check_locator(&info).map_err(LocatorError::Invalid)?;
        let tasks = tasks.child();
        let config = ConsensusConfig { me: info.peer_address.clone(), locators, storage };
        let consensus = Consensus::start(&tasks, config).await?;
        let node = Arc::new(Node::new(tasks, consensus, info, site_id));
        node.tasks.spawn(Port::new(peers, &node).serve(node.clone()));
        supervisor::start(&node);
        Ok(Self(node))
    }

    /// Whether it has joined the other locators, and the catalog is founded.
    pub fn is_ready(&self) -> bool {
        let catalog = self.0.catalog();
        self.0.consensus.is_member() && catalog.is_founded() && catalog.view.site_id == self.0.site_id
    }

    /// The client address and connection count of each server that is up and heard. This needs no leader.
    pub fn servers_for_clients(&self) -> Vec<(Address, u32)> {
        let (catalog, now) = (self.0.catalog(), self.0.now());
        let presence = self.0.presence.lock();
        let (mut heard, mut unknown) = (Vec::new(), Vec::new());
        for (copy, server) in catalog.view.servers_up() {
            let address = server.info.client_address.clone();
            match presence.hearing(copy, now) {
                Hearing::Heard(contact) => heard.push((address, contact.client_connections)),
                Hearing::Unknown => unknown.push((address, 0)),
                Hearing::Disconnected | Hearing::Silent => {}
            }
        }
        // A locator that has just started or woken has heard nobody yet, and "no servers" would fail the client.
        if heard.is_empty() { unknown } else { heard }
    }

    /// The client address of each server in the group that is up.
    pub fn servers_in(&self, group: &str) -> Vec<Address> {
        let catalog = self.0.catalog();
        let servers = catalog.view.servers_up().map(|(_, server)| &server.info);
        let members = servers.filter(|info| info.groups.iter().any(|own| own == group));
        members.map(|info| info.client_address.clone()).collect()
    }

    /// The client address of every present locator. A removed one leaves itself out.
    pub fn locators_for_clients(&self) -> Vec<Address> {
        let (catalog, present) = (self.0.catalog(), self.0.consensus.locators());
        let others =
            catalog.view.locators.iter().filter(|other| other.peer_address != self.0.info.peer_address);
        let locators = others.chain([&self.0.info]).filter(|one| present.contains(&one.peer_address));
        let mut addresses: Vec<_> = locators.map(|one| one.client_address.clone()).collect();
        addresses.sort();
        addresses
    }

    /// Resolves if this locator cannot go on. It never resolves for a shutdown.
    pub async fn failed(&self) -> LocatorError {
        let given = self.0.site_id;
        let wrong_site = async {
            match self.0.founded().await.view.site_id {
                founded if founded == given => std::future::pending().await,
                founded => LocatorError::SiteIdChanged { given, founded },
            }
        };
        tokio::select! {
            biased;
            error = self.0.consensus.failed() => error.into(),
            error = wrong_site => error,
        }
    }

    /// Hands leadership over, stops, and releases the directory and the peer port.
    pub async fn shutdown(&self) {
        self.0.consensus.shutdown().await;
        self.0.tasks.stop();
        self.0.port_users.closed().await;
    }
}
