//! The peer port, and the locator's side of each session.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{
    Answer, ClusterId, CopyId, DiskReport, FromLocator, Heartbeat, Hello, Purpose, Refusal, Response,
    ToLocator,
};
use druzy_peer::frame::{self, Outbox, Reader};
use druzy_peer::{Listener, PROTOCOL, Stream};
use futures::StreamExt;
use futures::stream::FuturesUnordered;
use tokio::sync::{Semaphore, watch};
use tokio::time::{Instant, sleep, sleep_until, timeout};

use crate::node::Node;
use crate::presence::SessionId;
use crate::{limits, requests};

const MAX_CONNECTIONS: usize = 8192;
const MAX_REQUESTS_IN_A_SESSION: usize = 256;
const SILENCE_LIMIT: Duration = Duration::from_secs(5);
/// How long a connection that is ending may take to deliver its last frames.
const LINGER: Duration = Duration::from_secs(1);
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(100);

pub(crate) struct Port {
    listener: Box<dyn Listener>,
    /// Dropped after the listener, which tells a shutdown that the port is free.
    _in_use: watch::Receiver<()>,
}

impl Port {
    pub fn new(listener: Box<dyn Listener>, node: &Node) -> Self {
        Self { listener, _in_use: node.port_users.subscribe() }
    }

    pub async fn serve(self, node: Arc<Node>) {
        let room = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        for id in (0..u64::MAX).map(SessionId) {
            let Ok(place) = room.clone().acquire_owned().await else { return };
            match self.listener.accept().await {
                Ok(stream) => {
                    let connection = serve_connection(node.clone(), id, stream);
                    node.tasks.spawn(async move {
                        connection.await;
                        drop(place);
                    });
                }
                Err(error) => {
                    tracing::warn!(%error, "the peer port cannot accept a connection");
                    sleep(ACCEPT_RETRY_DELAY).await;
                }
            }
        }
    }
}

async fn serve_connection(node: Arc<Node>, id: SessionId, stream: Stream) {
    let (reader, outbox, writer) = frame::split(stream);
    let conversation = async {
        if let Err(error) = converse(&node, id, reader, &outbox).await {
            tracing::debug!(%error, "a peer connection has ended");
        }
        outbox.close();
        sleep(LINGER).await;
    };
    tokio::select! {
        biased;
        () = conversation => {}
        _ = writer.run() => {}
    }
}

async fn converse(node: &Node, id: SessionId, mut reader: Reader, outbox: &Outbox) -> io::Result<()> {
    let hello: Hello = timeout(SILENCE_LIMIT, reader.next_json()).await??;
    let Purpose::Session { version } = hello.purpose else {
        node.consensus.serve(hello, reader, outbox.clone()).await;
        return Ok(());
    };
    let reason = match PROTOCOL.agree(hello.protocol) {
        Ok(_) => {
            let cluster = hello.cluster;
            let session =
                Session { node, id, outbox, cluster, version, is_checked: false, copy: None, leader: false };
            session.run(&mut reader).await?
        }
        Err(reason) => reason,
    };
    tracing::debug!(reason, "refusing a member");
    outbox.send_json(&FromLocator::Refused { reason });
    // Closing with frames unread would reset the connection, and could lose the reason.
    timeout(LINGER, async { while reader.next().await.is_ok() {} }).await?;
    Ok(())
}

struct Session<'a> {
    node: &'a Node,
    id: SessionId,
    outbox: &'a Outbox,
    /// The cluster that the member says it belongs to.
    cluster: Option<ClusterId>,
    /// The member holds this version of the view, or a later one.
    version: u64,
    /// Whether the member is known to belong here, which cannot be told before the catalog is founded.
    is_checked: bool,
    copy: Option<CopyId>,
    /// What the member was last told.
    leader: bool,
}

impl Session<'_> {
    /// Ends with an error, or with the reason why the member is refused.
    async fn run(mut self, reader: &mut Reader) -> io::Result<String> {
        let (node, session) = (self.node, self.id);
        let mut changes = node.changes();
        let mut requests = FuturesUnordered::new();
        let mut finished = None;
        let mut deadline = Instant::now() + SILENCE_LIMIT;
        loop {
            if let Err(reason) = self.bring_up_to_date() {
                return Ok(reason);
            }
            if let Some((id, result)) = finished.take() {
                self.respond(id, result);
            }
            let message = tokio::select! {
                biased;
                Some(response) = requests.next() => {
                    finished = Some(response);
                    continue;
                }
                () = changes.next() => continue,
                message = reader.next_json() => message?,
                () = sleep_until(deadline) => return Err(io::ErrorKind::TimedOut.into()),
            };
            deadline = Instant::now() + SILENCE_LIMIT;
            match message {
                ToLocator::Heartbeat(heartbeat) => self.take_heartbeat(heartbeat),
                ToLocator::Disks(report) => self.take_disk_report(report),
                ToLocator::Queues(reports) => {
                    if let Some(copy) = self.copy {
                        node.usage.lock().record_queues(&node.catalog().view, copy, reports);
                    }
                }
                ToLocator::Usage(report) => {
                    if let Some(copy) = self.copy {
                        node.usage.lock().record(&node.catalog().view, copy, report, node.now());
                    }
                }
                ToLocator::Accuse { accused, refused } => self.take_accusation(accused, refused),
                ToLocator::Request { id, request }
                    if self.leader && requests.len() < MAX_REQUESTS_IN_A_SESSION =>
                {
                    requests.push(async move { (id, requests::serve(node, session, request).await) });
                }
                // The member asks again. Reading must go on, since requests wait for its heartbeats.
                ToLocator::Request { id, .. } => self.respond(id, Err(Refusal::NoLeader)),
            }
        }
    }

    fn bring_up_to_date(&mut self) -> Result<(), String> {
        let catalog = self.node.catalog();
        let view = &catalog.view;
        if let (Some(theirs), Some(ours)) = (self.cluster, self.node.consensus.cluster())
            && theirs != ours
        {
            return Err(format!(
                "this member belongs to cluster {theirs}, and the locator to cluster {ours}; check --locators, or \
                 empty the member's --dir and restart it to join this cluster"
            ));
        }
        self.is_checked = catalog.is_founded();
        if view.version > self.version {
            self.outbox.send_json(&FromLocator::Update(Box::new(view.update_since(self.version))));
            self.version = view.version;
        }
        let leader = self.is_checked && self.node.leads();
        if std::mem::replace(&mut self.leader, leader) != leader {
            self.outbox.send_json(&FromLocator::Heartbeat { leader });
        }
        Ok(())
    }

    fn respond(&mut self, id: u64, result: Result<Response, Refusal>) {
        if let Ok(Response { answer: Answer::Registered(copy), .. }) = result {
            self.copy = Some(copy);
        }
        self.outbox.send_json(&FromLocator::Response { id, result });
    }

    fn take_heartbeat(&mut self, heartbeat: Heartbeat) {
        self.outbox.send_json(&FromLocator::Heartbeat { leader: self.leader });
        self.copy = heartbeat.copy.or(self.copy).filter(|_| self.is_checked);
        if let Some(copy) = self.copy {
            self.node.presence.lock().heard(self.id, copy, heartbeat, self.node.now());
            self.node.presence_changed.notify_waiters();
        }
    }

    fn take_disk_report(&self, report: DiskReport) {
        match (self.copy, limits::check_disk_report(&report)) {
            (Some(copy), Ok(())) => {
                self.node.usage.lock().disks.record(&self.node.catalog().view, copy, report)
            }
            (Some(copy), Err(reason)) => tracing::warn!(%copy, %reason, "a server's disk report is dropped"),
            (None, _) => {}
        }
    }

    fn take_accusation(&self, accused: CopyId, refused: bool) {
        let Some(accuser) = self.copy else { return };
        let catalog = self.node.catalog();
        if self.node.accusations.lock().record(&catalog.view, accuser, accused, self.node.now()) {
            tracing::debug!(%accuser, %accused, refused, "a server cannot reach another");
            self.node.evidence.notify_one();
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        self.node.presence.lock().closed(self.id);
        self.node.presence_changed.notify_waiters();
        self.node.evidence.notify_one();
    }
}
