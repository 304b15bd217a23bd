//! What a server does with each message from a peer. Nothing here waits.

use std::sync::Arc;

use druzy_peer::catalog::{BucketId, RegionId, TableId};
use druzy_peer::data::{Answer, Forward, PeerMessage, Ping, Rejection, Replication, Request, Step};
use prost::Message;

use super::Node;
use super::peer::Peer;
use super::querying::OpenParts;
use crate::replica::{Caller, rejected};

/// A peer that shows the same old catalog this many times is sent the new one.
const PINGS_BEFORE_CATALOG_HELP: u32 = 3;

pub struct Inbound<'a> {
    node: &'a Node,
    peer: &'a Peer,
    peer_version: u64,
    pings_while_behind: u32,
    query_parts: Arc<OpenParts>,
}

impl<'a> Inbound<'a> {
    pub fn new(node: &'a Node, peer: &'a Peer) -> Self {
        Self { node, peer, peer_version: 0, pings_while_behind: 0, query_parts: Arc::default() }
    }

    pub fn handle(&mut self, message: PeerMessage) {
        match message {
            PeerMessage::Ping(ping) => self.ping(ping),
            PeerMessage::Grant(grant) => {
                if let Some(until) = self.node.leases.lock().accept(&grant) {
                    self.peer.extend_lease(until);
                }
            }
            PeerMessage::CatalogUpdate(json) => match serde_json::from_slice(&json) {
                Ok(update) => self.node.session.offer(update),
                Err(error) => tracing::warn!(server = self.peer.name, %error, "cannot read a catalog update"),
            },
            PeerMessage::Replication(message) => self.replication(message),
            PeerMessage::Forward(forward) => self.forward(forward),
            PeerMessage::Reply(reply) => self.peer.complete(reply),
        }
    }

    fn ping(&mut self, ping: Ping) {
        let (node, peer) = (self.node, self.peer);
        let grant = node.leases.lock().grant(peer.id, &ping, node.host().now());
        peer.send(PeerMessage::Grant(grant));
        peer.pressure.adopt(&ping);
        if ping.version != self.peer_version {
            (self.peer_version, self.pings_while_behind) = (ping.version, 0);
            node.peer_caught_up.notify_one();
        }
        if ping.version < grant.version {
            self.pings_while_behind += 1;
            // Without the catalog it cannot use our leases, and the locators may all be down.
            if self.pings_while_behind == PINGS_BEFORE_CATALOG_HELP
                && let Ok(json) = serde_json::to_vec(&node.session.view().update_since(ping.version))
            {
                peer.send(PeerMessage::CatalogUpdate(json.into()));
            }
        }
    }

    fn replication(&self, Replication { table, bucket, epoch, step }: Replication) {
        let routes = self.node.routes();
        let route = routes.route(BucketId { table: TableId(table), index: bucket });
        if let Some((copy, step)) = route.and_then(|route| route.local.as_ref()).zip(step) {
            let now = self.node.host().now();
            if let Step::Chunk(chunk) = &step {
                self.node.disks.count_received(chunk.entries.len());
                self.node.pacer.iter().for_each(|pacer| pacer.lock().charge(chunk.encoded_len(), now));
            }
            self.node
                .drive(copy, |replica, effects| replica.receive(self.peer.id, epoch, step, now, effects));
        }
    }

    fn forward(&self, Forward { id, region, bucket, request }: Forward) {
        let (region, caller) = (RegionId(region), Caller::Remote { server: self.peer.id, call: id });
        let answer = match request {
            Some(Request::Write(batch)) => return self.node.submit(region, bucket, &batch, caller),
            Some(Request::Read(read)) => match self.node.read_locally(region, bucket, &read) {
                Some(fetched) if fetched.lacks_values(&read) => {
                    return self.node.spawn(|node| async move {
                        let answer = match node.complete(region, bucket, &read, fetched).await {
                            Ok(Some(fetched)) => Answer::Found(fetched.into_message(&read)),
                            Ok(None) => rejected(Rejection::Retry),
                            Err(_) => rejected(Rejection::Damaged),
                        };
                        node.answer(caller, answer);
                    });
                }
                Some(fetched) => Answer::Found(fetched.into_message(&read)),
                None => rejected(Rejection::Retry),
            },
            Some(Request::Accesses(told)) => self.node.answer_accesses(region, bucket, &told),
            Some(Request::QueryPart(part)) => {
                return self.node.start_query_part(&self.query_parts, part, caller);
            }
            Some(Request::QueryMore(more)) => {
                return self.node.continue_query_part(&self.query_parts, more, caller);
            }
            Some(Request::ReadEvents(read)) => {
                return self.node.spawn(|node| async move {
                    node.answer(caller, Answer::EventRuns(node.read_events(region, &read).await));
                });
            }
            None => rejected(Rejection::Malformed),
        };
        self.node.answer(caller, answer);
    }
}
