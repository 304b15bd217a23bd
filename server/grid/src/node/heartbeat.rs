//! Signs of life: pings to the other servers, accusations of the silent ones, and asking to be counted as up again.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use druzy_peer::catalog::{Heartbeat, Request, ToLocator};
use druzy_peer::data::PeerMessage;
use tokio::time::sleep;

use super::Node;
use super::peer::Peer;
use crate::leases::LEASE;

const BEAT: Duration = Duration::from_millis(100);
const ANSWER_POLL: Duration = Duration::from_millis(2);
const SILENT_BEATS_TO_ACCUSE: u32 = 30;
/// A new connection gets its chance before the accusation, in case only the old one is broken.
const SILENT_BEATS_TO_RELINK: u32 = 15;
/// A server asks to rejoin after hearing every server that is up for this many beats in a row.
const CLEAR_BEATS_TO_REJOIN: u32 = 3;

pub async fn beat(node: Arc<Node>) {
    loop {
        sleep(BEAT).await;
        announce(&node);
        let routes = node.routes();
        for peer in routes.peers.values() {
            let silent_beats = peer.silent_beats.fetch_add(1, Ordering::Relaxed).saturating_add(1);
            if silent_beats % SILENT_BEATS_TO_RELINK == 0 && peer.is_linked() {
                peer.relink.notify_one();
            }
            if silent_beats >= SILENT_BEATS_TO_ACCUSE || peer.refused.load(Ordering::Relaxed) {
                accuse(&node, peer);
            }
        }
        for copy in routes.local_copies() {
            node.drive(copy, |replica, effects| replica.announce_commit(effects));
        }
    }
}

/// Tells the servers and the locators which catalog is in force here.
pub fn announce(node: &Node) {
    ping_all(node);
    // Under the lock, so that two callers cannot report versions out of order.
    let leases = node.leases.lock();
    let client_connections = node.client_connections.load(Ordering::Relaxed);
    node.session.set_heartbeat(Heartbeat {
        lacks_queues: false,
        copy: Some(node.me),
        version: leases.version(),
        client_connections,
    });
}

/// Returns once the servers that are up know which catalog is in force here. A server that exited before that would
/// leave them to wait out its leases, which is also why there is no use in waiting longer.
pub async fn announce_until_heard(node: &Node) {
    let asked = node.host().now();
    announce(node);
    let all_have_heard = || {
        let routes = node.routes();
        routes.peers.values().all(|peer| !routes.view.is_up(peer.id) || peer.has_answered_since(asked))
    };
    while !all_have_heard() && node.host().now().since(asked) < LEASE {
        sleep(ANSWER_POLL).await;
    }
}

/// Out of turn: a writer at full speed would fill the rest of the memory before the next heartbeat told of pressure.
pub fn ping_all(node: &Node) {
    node.routes().peers.values().for_each(|peer| ping(node, peer));
}

pub fn ping(node: &Node, peer: &Peer) {
    let version = node.leases.lock().version();
    peer.send(PeerMessage::Ping(node.pressure.ping(node.host().now().0, version)));
}

pub fn accuse(node: &Node, peer: &Peer) {
    if node.routes().view.is_up(peer.id) {
        node.session
            .tell_all(&ToLocator::Accuse { accused: peer.id, refused: peer.refused.load(Ordering::Relaxed) });
    }
}

/// A server that could not hear one of the others would only be removed again, so it waits until it hears them all.
pub async fn rejoin_when_heard(node: Arc<Node>) {
    let mut clear_beats = 0;
    loop {
        sleep(BEAT).await;
        clear_beats = if should_rejoin(&node) { clear_beats + 1 } else { 0 };
        if clear_beats >= CLEAR_BEATS_TO_REJOIN {
            clear_beats = 0;
            if let Err(refusal) = node.ask_catalog(Request::Rejoin { copy: node.me }).await {
                tracing::info!(%refusal, "cannot rejoin the cluster yet");
            }
        }
    }
}

fn should_rejoin(node: &Node) -> bool {
    let routes = node.routes();
    let is_heard =
        |peer: &Peer| peer.is_linked() && peer.silent_beats.load(Ordering::Relaxed) <= CLEAR_BEATS_TO_REJOIN;
    !node.leaving.load(Ordering::Relaxed)
        && routes.view.servers.contains_key(&node.me)
        && !routes.view.is_up(node.me)
        && routes.peers.values().all(|peer| !routes.view.is_up(peer.id) || is_heard(peer))
}
