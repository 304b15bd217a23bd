//! Carries out what replicas ask for.

use std::sync::Arc;

use druzy_peer::catalog::{Admission, BucketId, CopyId, Refusal, Request};
use druzy_peer::data::{Answer, PeerMessage, Replication, Reply, Step};
use tokio::time::sleep;

use super::Node;
use super::routes::LocalCopy;
use crate::replica::{Caller, Effects, Replica};

struct BucketEffects<'a> {
    node: &'a Node,
    bucket: BucketId,
}

impl Node {
    /// Runs one step of a replica. Its messages are queued under its lock, which keeps them in order.
    pub(super) fn drive<T>(
        &self,
        copy: &LocalCopy,
        step: impl FnOnce(&mut Replica, &mut dyn Effects) -> T,
    ) -> T {
        step(&mut copy.replica.lock(), &mut BucketEffects { node: self, bucket: copy.bucket })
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

    fn send(&self, to: CopyId, message: PeerMessage) {
        if let Some(peer) = self.routes().peers.get(&to) {
            peer.send(message);
        }
    }
}

impl Effects for BucketEffects<'_> {
    fn send(&mut self, to: CopyId, epoch: u64, step: Step) {
        let pacer = self.node.pacer.as_ref().filter(|_| matches!(step, Step::ChunkStored(_)));
        let message =
            Replication { table: self.bucket.table.0, bucket: self.bucket.index, epoch, step: Some(step) };
        let Some(pacer) = pacer else { return self.node.send(to, PeerMessage::Replication(message)) };
        // This one may overtake others or cross a new link: it names its epoch and round, and only asks for more.
        let debt = pacer.lock().debt(self.node.host().now());
        if let Some(peer) = self.node.routes().peers.get(&to).cloned() {
            peer.tasks.clone().spawn(async move {
                sleep(debt).await;
                peer.send(PeerMessage::Replication(message));
            });
        }
    }

    fn answer(&mut self, caller: Caller, answer: Answer) {
        self.node.answer(caller, answer);
    }

    fn admit(&mut self, epoch: u64, copy: CopyId) {
        self.node.admissions.lock().push(Admission { bucket: self.bucket, epoch, copy });
        self.node.admission_added.notify_one();
    }
}

/// Sends admissions to the locators in batches, each until it is taken or its epoch has passed.
pub async fn request_admissions(node: Arc<Node>) {
    let mut pending: Vec<Admission> = Vec::new();
    loop {
        if pending.is_empty() {
            node.admission_added.notified().await;
        }
        pending.append(&mut node.admissions.lock());
        let view = node.session.view();
        pending.retain(|admission| {
            view.assignment(admission.bucket).is_some_and(|now| now.epoch == admission.epoch)
        });
        if pending.is_empty() {
            continue;
        }
        match node.session.request(Request::Admit(pending.clone())).await {
            Err(Refusal::NoLeader) => continue,
            Err(refusal) => tracing::warn!(%refusal, "the locators refused to admit joining copies"),
            Ok(_) => {}
        }
        pending.clear();
    }
}
