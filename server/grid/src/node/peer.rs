//! Another server, and what this one knows of it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};

use druzy_peer::catalog::{CopyId, ServerInfo};
use druzy_peer::data::{Answer, Envelope, Forward, PeerMessage, Replication, Reply, Step};
use druzy_peer::frame::Outbox;
use druzy_peer::{Address, Moment, Tasks};
use parking_lot::Mutex;
use prost::Message;
use tokio::sync::{Notify, oneshot};

use super::link::Connection;
use super::pressure::Pressure;
use crate::leases::LEASE;

pub struct Peer {
    pub id: CopyId,
    pub name: String,
    pub address: Address,
    /// They end when the catalog drops the peer.
    pub tasks: Tasks,
    pub pressure: Pressure,
    /// Heartbeats of ours since anything came from it. Counting beats, not time, hides our own pauses.
    pub silent_beats: AtomicU32,
    /// Its port refused the last dial, or another process answered.
    pub refused: AtomicBool,
    /// A connection that it dialled, waiting for the link's task.
    pub accepted: Mutex<Option<Connection>>,
    /// Tells the link's task to drop what it has and link again.
    pub relink: Notify,
    /// Tells the link's task that a dial would succeed now.
    pub reachable: Notify,
    lease_until: AtomicU64,
    /// Counts on across links, since an answer may come on a later link than its call.
    next_call: AtomicU64,
    link: Mutex<Option<Link>>,
}

struct Link {
    outbox: Outbox,
    calls: BTreeMap<u64, oneshot::Sender<Answer>>,
}

impl Peer {
    pub fn new(id: CopyId, info: &ServerInfo, tasks: Tasks) -> Self {
        Self {
            id,
            name: info.name.clone(),
            address: info.peer_address.clone(),
            tasks,
            pressure: Pressure::default(),
            silent_beats: AtomicU32::new(0),
            refused: AtomicBool::new(false),
            accepted: Mutex::default(),
            relink: Notify::new(),
            reachable: Notify::new(),
            lease_until: AtomicU64::new(0),
            next_call: AtomicU64::new(1),
            link: Mutex::default(),
        }
    }

    /// Replaces the link. Calls on the old one fail.
    pub fn set_link(&self, outbox: Option<Outbox>) {
        *self.link.lock() = outbox.map(|outbox| Link { outbox, calls: BTreeMap::new() });
    }

    pub fn is_linked(&self) -> bool {
        self.link.lock().is_some()
    }

    pub fn forget(&self) {
        self.tasks.stop();
        self.set_link(None);
    }

    /// Dropped if there is no link.
    pub fn send(&self, message: PeerMessage) {
        if let Some(link) = &*self.link.lock() {
            link.send(message);
        }
    }

    /// The receiver fails if there is no link, or when the link breaks.
    pub fn call(&self, forward: Forward) -> oneshot::Receiver<Answer> {
        let (sender, receiver) = oneshot::channel();
        if let Some(link) = &mut *self.link.lock() {
            let id = self.next_call.fetch_add(1, Ordering::Relaxed);
            link.calls.insert(id, sender);
            link.send(PeerMessage::Forward(Forward { id, ..forward }));
        }
        receiver
    }

    pub fn complete(&self, reply: Reply) {
        let call = self.link.lock().as_mut().and_then(|link| link.calls.remove(&reply.id));
        if let Some((call, answer)) = call.zip(reply.answer) {
            // The caller may have given up.
            let _ = call.send(answer);
        }
    }

    pub fn extend_lease(&self, until: Moment) {
        self.lease_until.fetch_max(until.0, Ordering::SeqCst);
    }

    /// Whether it has answered a ping that was sent at `moment` or later.
    pub fn has_answered_since(&self, moment: Moment) -> bool {
        (moment + LEASE).0 <= self.lease_until.load(Ordering::SeqCst)
    }

    pub fn has_leased(&self, now: Moment) -> bool {
        now.0 < self.lease_until.load(Ordering::SeqCst)
    }
}

impl Link {
    fn send(&self, message: PeerMessage) {
        let is_record =
            matches!(message, PeerMessage::Replication(Replication { step: Some(Step::Append(_)), .. }));
        let encode = |buffer: &mut Vec<u8>| {
            // Encoding into a vector cannot run out of room.
            let _ = Envelope { message: Some(message) }.encode(buffer);
        };
        // If a copy drops a record unanswered, the next ping in either direction frees those that wait.
        if is_record { self.outbox.ask(encode) } else { self.outbox.send(encode) }
    }
}
