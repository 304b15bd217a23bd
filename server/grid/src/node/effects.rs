//! Carries out what replicas ask for.

use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{Admission, CopyId, Refusal, Request};
use druzy_peer::data::{Answer, PeerMessage, Replication, Reply, Step};
use druzy_store::Entry;
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::sleep;

use super::Node;
use super::disk::Repair;
use super::routes::LocalCopy;
use crate::replica::{Caller, Effects, Fill, Replica};

const ROOM_POLL: Duration = Duration::from_millis(20);
const DELAY_AFTER_DAMAGE: Duration = Duration::from_secs(5);

struct BucketEffects<'a> {
    node: &'a Node,
    copy: &'a Arc<LocalCopy>,
}

impl Node {
    /// Runs one step of a replica. Its messages are queued under its lock, which keeps them in order.
    pub(super) fn drive<T>(
        &self,
        copy: &Arc<LocalCopy>,
        step: impl FnOnce(&mut Replica, &mut dyn Effects) -> T,
    ) -> T {
        let mut replica = copy.replica.lock();
        let result = step(&mut replica, &mut BucketEffects { node: self, copy });
        if let Some(store) = &copy.store {
            store.watch_for(copy, &replica);
        }
        result
    }

    pub(super) fn answer(&self, caller: Caller, answer: Answer) {
        match caller {
            // The caller may have given up.
            Caller::Local(sender) => drop(sender.send(answer)),
            Caller::Remote { server, call } => {
                self.send(server, PeerMessage::Reply(Reply { id: call, answer: Some(answer) }))
            }
        }
    }

    fn has_room_for(&self, copy: &LocalCopy) -> bool {
        self.has_room_for_transfers() && copy.store.as_ref().is_none_or(|store| !store.is_full())
    }

    fn is_at(&self, copy: &LocalCopy, epoch: u64) -> bool {
        self.routes().route(copy.bucket).is_some_and(|route| route.epoch == epoch)
    }

    /// A joiner must not go without an entry, so a damaged one holds the transfer up until it is replaced.
    async fn load_for_transfer(&self, copy: &Arc<LocalCopy>, fill: Fill, entries: Vec<Entry>) {
        while self.is_at(copy, fill.epoch) {
            match self.load_all(fill.region, copy.bucket.index, entries.clone(), Repair::FromPeers).await {
                Ok(loaded) => {
                    let loaded: Vec<Entry> = loaded.into_iter().flatten().collect();
                    return self.drive(copy, |replica, effects| replica.send_loaded(fill, &loaded, effects));
                }
                Err(error) => tracing::warn!(%error, "a transfer is held up"),
            }
            sleep(DELAY_AFTER_DAMAGE).await;
        }
    }

    fn send(&self, to: CopyId, message: PeerMessage) {
        if let Some(peer) = self.routes().peers.get(&to) {
            peer.send(message);
        }
    }
}

impl Effects for BucketEffects<'_> {
    fn send(&mut self, to: CopyId, epoch: u64, step: Step) {
        let (node, bucket, asks_for_more) =
            (self.node, self.copy.bucket, matches!(step, Step::ChunkStored(_)));
        let message = PeerMessage::Replication(Replication {
            table: bucket.table.0,
            bucket: bucket.index,
            epoch,
            step: Some(step),
        });
        if !asks_for_more || node.pacer.is_none() && node.has_room_for(self.copy) {
            return node.send(to, message);
        }
        // This one may overtake others or cross a new link: it names its epoch and round, and only asks for more.
        let debt = node.pacer.as_ref().map(|pacer| pacer.lock().debt(node.host().now()));
        let copy = self.copy.clone();
        node.spawn(|node| async move {
            sleep(debt.unwrap_or_default()).await;
            while !node.has_room_for(&copy) && node.is_at(&copy, epoch) {
                sleep(ROOM_POLL).await;
            }
            node.send(to, message);
        });
    }

    fn answer(&mut self, caller: Caller, answer: Answer) {
        self.node.answer(caller, answer);
    }

    fn admit(&mut self, epoch: u64, copy: CopyId) {
        self.node.admissions.add(Admission { bucket: self.copy.bucket, epoch, copy });
    }

    fn demote(&mut self, epoch: u64, copy: CopyId) {
        let bucket = self.copy.bucket;
        tracing::warn!(?bucket, %copy, "a copy lacks committed records, so its disk has lost writes; it will catch up");
        self.node.demotions.add(Admission { bucket, epoch, copy });
    }

    fn load(&mut self, fill: Fill, entries: Vec<Entry>) {
        let copy = self.copy.clone();
        self.node.spawn(|node| async move { node.load_for_transfer(&copy, fill, entries).await });
    }
}

/// Changes to buckets that the locators are to be asked for.
#[derive(Default)]
pub struct Petitions {
    new: Mutex<Vec<Admission>>,
    added: Notify,
}

impl Petitions {
    fn add(&self, petition: Admission) {
        self.new.lock().push(petition);
        self.added.notify_one();
    }
}

/// Sends petitions of one kind to the locators in batches, each until it is taken or its epoch has passed.
pub async fn petition(
    node: Arc<Node>,
    kind: fn(&Node) -> &Petitions,
    request: fn(Vec<Admission>) -> Request,
) {
    let mut pending: Vec<Admission> = Vec::new();
    loop {
        if pending.is_empty() {
            kind(&node).added.notified().await;
        }
        pending.append(&mut kind(&node).new.lock());
        let view = node.session.view();
        pending.retain(|admission| {
            view.assignment(admission.bucket).is_some_and(|now| now.epoch == admission.epoch)
        });
        if pending.is_empty() {
            continue;
        }
        match node.session.request(request(pending.clone())).await {
            Err(Refusal::NoLeader) => continue,
            Err(refusal) => {
                tracing::warn!(%refusal, "the locators refused to change which copies are in sync")
            }
            Ok(_) => {}
        }
        pending.clear();
    }
}
