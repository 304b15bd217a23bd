//! The one connection between a pair of servers.
//!
//! The server with the lower id dials it. While there is none, the other dials too, but only to learn whether its
//! peer is alive and to say that it is.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use druzy_peer::data::{Envelope, Greeting, GreetingReply};
use druzy_peer::frame::{self, Outbox, Reader, Writer};
use druzy_peer::{Listener, PROTOCOL, Stream};
use futures::FutureExt;
use prost::Message;
use tokio::time::{sleep, timeout};

use super::inbound::Inbound;
use super::peer::Peer;
use super::{Node, heartbeat};

const GREETING_TIMEOUT: Duration = Duration::from_secs(1);
const REDIAL_DELAY: Duration = Duration::from_millis(50);
/// A server that is down dials us when it returns.
const REDIAL_DELAY_WHEN_DOWN: Duration = Duration::from_secs(1);

pub struct Connection {
    reader: Reader,
    outbox: Outbox,
    writer: Writer,
}

impl Connection {
    fn new(stream: Stream) -> Self {
        let (reader, outbox, writer) = frame::split(stream);
        Self { reader, outbox, writer }
    }
}

pub async fn accept(node: Arc<Node>, listener: Box<dyn Listener>) {
    loop {
        match listener.accept().await {
            Ok(stream) => {
                node.tasks.spawn(timeout(GREETING_TIMEOUT, welcome(node.clone(), stream)).map(drop))
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a peer connection");
                sleep(REDIAL_DELAY).await;
            }
        }
    }
}

async fn welcome(node: Arc<Node>, stream: Stream) -> io::Result<()> {
    let mut connection = Connection::new(stream);
    let greeting: Greeting = connection.reader.next_json().await?;
    let (cluster, peer) = {
        let routes = node.routes();
        (routes.view.cluster, routes.peers.get(&greeting.from).cloned())
    };
    let refused = |reason| GreetingReply::Refused { reason };
    let reply = match (PROTOCOL.agree(greeting.protocol), peer) {
        (Err(reason), _) => refused(reason),
        _ if greeting.cluster != cluster => {
            refused("this address belongs to a server of another cluster".into())
        }
        _ if greeting.to != node.me => {
            refused("this address belongs to another server, or a later run of it".into())
        }
        (Ok(protocol), Some(peer)) if peer.id < node.me => {
            connection.outbox.send_json(&GreetingReply::Linked { protocol });
            *peer.accepted.lock() = Some(connection);
            peer.relink.notify_one();
            return Ok(());
        }
        (Ok(_), peer) => {
            peer.inspect(|peer| peer.reachable.notify_one());
            GreetingReply::Later
        }
    };
    connection.outbox.send_json(&reply);
    connection.outbox.close();
    connection.writer.run().await
}

/// One task reads all of a peer's connections in turn, so no message from an old one follows one from a new one.
pub async fn keep_linked(node: Arc<Node>, peer: Arc<Peer>) {
    loop {
        let accepted = peer.accepted.lock().take();
        let link = async {
            let connection = match accepted {
                Some(connection) => connection,
                None => dial_until_linked(&node, &peer).await,
            };
            converse(&node, &peer, connection).await
        };
        tokio::select! {
            biased;
            () = peer.relink.notified() => {}
            result = link => tracing::debug!(server = peer.name, ?result, "a peer link ended"),
        }
        peer.set_link(None);
        // A wake-up for the connection that is about to be taken must not then interrupt it.
        peer.relink.notified().now_or_never();
    }
}

async fn dial_until_linked(node: &Node, peer: &Peer) -> Connection {
    loop {
        let refusal = match timeout(GREETING_TIMEOUT, dial(node, peer)).await {
            Ok(Ok((GreetingReply::Linked { .. }, connection))) => return connection,
            Ok(Ok((GreetingReply::Refused { reason }, _))) => Some(reason),
            Ok(Err(error)) if error.kind() == io::ErrorKind::ConnectionRefused => Some(error.to_string()),
            Ok(Ok((GreetingReply::Later, _)) | Err(_)) | Err(_) => None,
        };
        let was_refused = peer.refused.swap(refusal.is_some(), Ordering::Relaxed);
        if let Some(reason) = refusal.filter(|_| !was_refused) {
            tracing::info!(server = peer.name, address = %peer.address, reason, "a server refuses connections");
            heartbeat::accuse(node, peer);
        }
        let delay = if node.routes().view.is_up(peer.id) { REDIAL_DELAY } else { REDIAL_DELAY_WHEN_DOWN };
        // Either the delay or the peer's own dial ends the wait.
        let _ = timeout(delay, peer.reachable.notified()).await;
    }
}

async fn dial(node: &Node, peer: &Peer) -> io::Result<(GreetingReply, Connection)> {
    let mut connection = Connection::new(node.host().connect(&peer.address).await?);
    let cluster = node.routes().view.cluster;
    connection.outbox.send_json(&Greeting { protocol: PROTOCOL, cluster, from: node.me, to: peer.id });
    connection.writer.flush().await?;
    Ok((connection.reader.next_json().await?, connection))
}

async fn converse(node: &Node, peer: &Peer, connection: Connection) -> io::Result<()> {
    peer.set_link(Some(connection.outbox.clone()));
    peer.refused.store(false, Ordering::Relaxed);
    heartbeat::ping(node, peer);
    for copy in node.routes().local_copies() {
        node.drive(copy, |replica, effects| replica.relinked(peer.id, effects));
    }
    tokio::select! {
        // The writer goes first, or a flood of input would use up the task's turn before any answer left.
        biased;
        result = connection.writer.run() => result,
        result = listen(node, peer, connection.reader, &connection.outbox) => result,
    }
}

async fn listen(node: &Node, peer: &Peer, mut reader: Reader, outbox: &Outbox) -> io::Result<()> {
    let mut inbound = Inbound::new(node, peer);
    loop {
        while let Some(frame) = reader.buffered()? {
            if let Some(message) = Envelope::decode(frame)?.message {
                inbound.handle(message);
            }
        }
        reader.fill().await?;
        outbox.heard();
        peer.silent_beats.store(0, Ordering::Relaxed);
    }
}
