//! A member's standing connections to the locators.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use parking_lot::Mutex;
use tokio::sync::{oneshot, watch};
use tokio::time::{sleep, timeout};

use super::{
    Answer, ClusterId, FromLocator, Heartbeat, Hello, Purpose, Refusal, Request, Response, ToLocator, View,
    ViewUpdate,
};
use crate::frame::{self, Outbox, Reader};
use crate::{Address, PROTOCOL, Tasks};

const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(200);
const REDIAL_DELAY: Duration = Duration::from_millis(100);
const REMOVED_REDIAL_DELAY: Duration = Duration::from_secs(2);
const DIAL_TIMEOUT: Duration = Duration::from_secs(1);
const SILENCE_LIMIT: Duration = Duration::from_secs(3);
const RETRY_DELAY: Duration = Duration::from_millis(25);
/// Below the ten seconds after which a Geode client gives up.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(8);

pub struct SessionConfig {
    /// Peer addresses. One that answers is enough, since the catalog lists the rest.
    pub locators: Vec<Address>,
    /// The cluster that this member's data directory belongs to, if any.
    pub cluster: Option<ClusterId>,
}

/// Follows the catalog and sends requests to the leader, through restarts and changes of leader.
#[derive(Clone)]
pub struct Session(Arc<Shared>);

struct Shared {
    configured: Vec<Address>,
    cluster: Option<ClusterId>,
    view: watch::Sender<Arc<View>>,
    refusal: watch::Sender<Option<String>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    links: BTreeMap<Address, Link>,
    heartbeat: Heartbeat,
    last_request_id: u64,
}

struct Link {
    outbox: Outbox,
    /// The locator has answered, so it is of this member's cluster.
    is_accepted: bool,
    /// When the locator last claimed to lead, as a count of all claims. A deposed leader may not know it yet.
    leader_since: Option<u64>,
    waiting: BTreeMap<u64, oneshot::Sender<Result<Response, Refusal>>>,
}

impl Session {
    /// Returns at once; the connections are made and kept in the background, until `tasks` stop.
    pub fn start(tasks: &Tasks, config: SessionConfig) -> Self {
        let session = Self(Arc::new(Shared {
            configured: config.locators,
            cluster: config.cluster,
            view: watch::Sender::default(),
            refusal: watch::Sender::new(None),
            state: Mutex::default(),
        }));
        tasks.spawn(session.clone().follow_locators(tasks.clone()));
        session
    }

    pub fn view(&self) -> Arc<View> {
        self.0.view.borrow().clone()
    }

    pub fn watch(&self) -> watch::Receiver<Arc<View>> {
        self.0.view.subscribe()
    }

    /// Takes an update from a locator or from another server, if it is newer.
    pub fn offer(&self, update: ViewUpdate) {
        self.0.view.send_if_modified(|view| {
            let belongs = |new: &View| self.0.cluster.is_none_or(|cluster| cluster == new.cluster);
            view.updated(update).filter(belongs).map(|new| *view = Arc::new(new)).is_some()
        });
    }

    /// Resolves, with the reason, if a locator turns this member away and no other has taken it.
    pub async fn refused(&self) -> String {
        let mut refusal = self.0.refusal.subscribe();
        refusal.wait_for(Option::is_some).await.ok().and_then(|reason| reason.clone()).unwrap_or_default()
    }

    /// Changes what heartbeats say. A new version is sent at once, since requests wait for it.
    pub fn set_heartbeat(&self, heartbeat: Heartbeat) {
        let previous = std::mem::replace(&mut self.0.state.lock().heartbeat, heartbeat);
        if (previous.copy, previous.version) != (heartbeat.copy, heartbeat.version) {
            self.tell_all(&ToLocator::Heartbeat(heartbeat));
        }
    }

    /// Sends to every locator within reach, with no promise of delivery.
    pub fn tell_all(&self, message: &ToLocator) {
        for link in self.0.state.lock().links.values() {
            link.outbox.send_json(message);
        }
    }

    /// Asks the leader. On success, [`Session::view`] shows the request's effect.
    /// After [`Refusal::NoLeader`] the request may or may not have taken effect.
    pub async fn request(&self, request: Request) -> Result<Answer, Refusal> {
        let attempts = async {
            let response = loop {
                if let Some(pending) = self.send_to_leader(&request) {
                    match pending.await {
                        Ok(Err(Refusal::NoLeader)) | Err(_) => {}
                        Ok(result) => break result?,
                    }
                }
                sleep(RETRY_DELAY).await;
            };
            self.watch()
                .wait_for(|view| view.version >= response.version)
                .await
                .map_err(|_| Refusal::NoLeader)?;
            Ok(response.answer)
        };
        timeout(REQUEST_TIMEOUT, attempts).await.unwrap_or(Err(Refusal::NoLeader))
    }

    fn send_to_leader(&self, request: &Request) -> Option<oneshot::Receiver<Result<Response, Refusal>>> {
        let mut state = self.0.state.lock();
        state.last_request_id += 1;
        let id = state.last_request_id;
        let leaders = state.links.values_mut().filter(|link| link.leader_since.is_some());
        let link = leaders.max_by_key(|link| link.leader_since)?;
        let (sender, receiver) = oneshot::channel();
        link.waiting.retain(|_, waiter| !waiter.is_closed());
        link.waiting.insert(id, sender);
        link.outbox.send_json(&ToLocator::Request { id, request: request.clone() });
        Some(receiver)
    }

    /// Keeps a connection to each locator that is configured, and to each other one while the catalog lists it.
    async fn follow_locators(self, tasks: Tasks) {
        let (mut views, mut followed) = (self.watch(), BTreeSet::new());
        let mut connections = FuturesUnordered::new();
        loop {
            let view = views.borrow_and_update().clone();
            let listed = view.locators.iter().map(|locator| &locator.peer_address);
            for address in self.0.configured.iter().chain(listed) {
                if followed.insert(address.clone()) {
                    connections.push(self.follow(&tasks, address.clone()));
                }
            }
            drop(view);
            tokio::select! {
                biased;
                Some(removed) = connections.next() => drop(followed.remove(&removed)),
                _ = views.changed() => {}
            }
        }
    }

    /// Gives the address back once there is no reason to dial it.
    async fn follow(&self, tasks: &Tasks, address: Address) -> Address {
        let (mut views, is_configured) = (self.watch(), self.0.configured.contains(&address));
        tokio::select! {
            biased;
            _ = views.wait_for(|view| !lists(view, &address)), if !is_configured => {}
            () = self.keep_connected(tasks, &address) => {}
        }
        self.0.state.lock().links.remove(&address);
        address
    }

    async fn keep_connected(&self, tasks: &Tasks, address: &Address) {
        let mut last_error = None;
        loop {
            let ending = self.converse(tasks, address).await;
            self.0.state.lock().links.remove(address);
            // An address from an old catalog may have passed to another cluster, which has no say here.
            if let Ok(reason) = &ending
                && self.0.configured.contains(address)
                && !self.is_accepted_elsewhere().await
            {
                self.0.refusal.send_replace(Some(format!("the locator at {address} refused: {reason}")));
            }
            let error = Some(ending.unwrap_or_else(|error| error.to_string()));
            if error != last_error {
                tracing::info!(locator = %address, reason = error, "no connection to a locator; retrying");
                last_error = error;
            }
            sleep(REDIAL_DELAY).await;
            if self.seems_removed(address) {
                timeout(REMOVED_REDIAL_DELAY, self.watch().wait_for(|view| lists(view, address))).await.ok();
            }
        }
    }

    /// Whether the catalog does not list the address, and another locator answers.
    fn seems_removed(&self, address: &Address) -> bool {
        let view = self.view();
        !view.locators.is_empty() && !lists(&view, address) && !self.0.state.lock().links.is_empty()
    }

    /// One locator may have lost its disk and founded a cluster of its own, while the others go on.
    async fn is_accepted_elsewhere(&self) -> bool {
        if self.0.configured.len() > 1 || self.view().locators.len() > 1 {
            sleep(DIAL_TIMEOUT + 2 * HEARTBEAT_INTERVAL).await;
        }
        self.0.state.lock().links.values().any(|link| link.is_accepted)
    }

    /// Ends with an error, or with the locator's reason for turning this member away.
    async fn converse(&self, tasks: &Tasks, address: &Address) -> io::Result<String> {
        let stream = timeout(DIAL_TIMEOUT, tasks.host().connect(address)).await??;
        let (reader, outbox, writer) = frame::split(stream);
        let view = self.view();
        outbox.send_json(&Hello {
            protocol: PROTOCOL,
            cluster: self.0.cluster.or((view.version > 0).then_some(view.cluster)),
            purpose: Purpose::Session { version: view.version },
        });
        let link =
            Link { outbox: outbox.clone(), is_accepted: false, leader_since: None, waiting: BTreeMap::new() };
        self.0.state.lock().links.insert(address.clone(), link);
        let beat = async {
            loop {
                let heartbeat = self.0.state.lock().heartbeat;
                outbox.send_json(&ToLocator::Heartbeat(heartbeat));
                sleep(HEARTBEAT_INTERVAL).await;
            }
        };
        tokio::select! {
            biased;
            result = self.listen(reader, address) => result,
            result = beat => result,
            result = writer.run() => result.and(Err(io::ErrorKind::BrokenPipe.into())),
        }
    }

    async fn listen(&self, mut reader: Reader, address: &Address) -> io::Result<String> {
        loop {
            match timeout(SILENCE_LIMIT, reader.next_json()).await?? {
                FromLocator::Heartbeat { leader } => self.0.state.lock().note_role(address, leader),
                FromLocator::Update(update) => self.offer(*update),
                FromLocator::Response { id, result } => {
                    let mut state = self.0.state.lock();
                    if let Some(waiter) =
                        state.links.get_mut(address).and_then(|link| link.waiting.remove(&id))
                    {
                        // The caller may have timed out.
                        let _ = waiter.send(result);
                    }
                }
                FromLocator::Refused { reason } => return Ok(reason),
            }
        }
    }
}

fn lists(view: &View, address: &Address) -> bool {
    view.locators.iter().any(|locator| locator.peer_address == *address)
}

impl State {
    fn note_role(&mut self, address: &Address, leader: bool) {
        let newest_claim = self.links.values().filter_map(|link| link.leader_since).max().unwrap_or(0);
        let Some(link) = self.links.get_mut(address) else { return };
        link.is_accepted = true;
        if link.leader_since.is_some() == leader {
            return;
        }
        link.leader_since = leader.then_some(newest_claim + 1);
        if leader {
            // Requests that wait on the old leader start again with this one.
            self.links
                .iter_mut()
                .filter(|(other, _)| *other != address)
                .for_each(|(_, link)| link.waiting.clear());
        }
    }
}
