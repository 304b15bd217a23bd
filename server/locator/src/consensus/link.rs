//! Calls to another locator, over a connection that is dialled when it is needed.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{ClusterId, Hello, Purpose};
use druzy_peer::{Address, Host, PROTOCOL, Tasks, frame};
use futures::future::BoxFuture;
use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout};

use super::message::{Reply, Request};

/// A call gets this long to dial and be answered, and a second more for each megabyte that it carries.
const CALL_DEADLINE: Duration = Duration::from_secs(2);
/// The caller hangs up on a connection that it has not used for this long.
pub const IDLE: Duration = Duration::from_secs(300);
const WARNING_INTERVAL: Duration = Duration::from_secs(30);
const MAX_RECENT_WARNINGS: usize = 64;

/// Logs a warning now and then, where its cause repeats with every heartbeat.
#[derive(Clone, Default)]
pub struct Warnings(Arc<Mutex<BTreeMap<String, Instant>>>);

impl Warnings {
    pub fn warn(&self, text: String) {
        let mut recent = self.0.lock();
        recent.retain(|_, logged| logged.elapsed() < WARNING_INTERVAL);
        if recent.len() < MAX_RECENT_WARNINGS && !recent.contains_key(&text) {
            tracing::warn!("{text}");
            recent.insert(text, Instant::now());
        }
    }
}

#[derive(Clone)]
pub struct Dialer {
    pub tasks: Tasks,
    pub cluster: Option<ClusterId>,
    pub warnings: Warnings,
}

type PendingCall = (Request, oneshot::Sender<io::Result<Reply>>);

/// A task owns the connection, because openraft abandons a heartbeat sooner than a slow dial may finish.
pub struct Link(mpsc::Sender<PendingCall>);

impl Link {
    pub async fn call(&self, request: Request) -> io::Result<Reply> {
        let stopping = || io::Error::other("this locator is stopping");
        let (caller, reply) = oneshot::channel();
        self.0.send((request, caller)).await.map_err(|_| stopping())?;
        reply.await.map_err(|_| stopping())?
    }
}

impl Dialer {
    pub fn link(&self, address: &Address) -> Link {
        let (link, calls) = mpsc::channel(1);
        self.tasks.spawn(self.clone().carry(address.clone(), calls));
        Link(link)
    }

    async fn carry(self, address: Address, mut calls: mpsc::Receiver<PendingCall>) {
        let mut connection: Option<Connection> = None;
        loop {
            let call = match &mut connection {
                None => calls.recv().await,
                Some(open) => tokio::select! {
                    biased;
                    _ = timeout(IDLE, open.reader.next()) => {
                        connection = None;
                        continue;
                    }
                    call = calls.recv() => call,
                },
            };
            let Some((request, caller)) = call else { return };
            if caller.is_closed() {
                continue;
            }
            let reply = match self.exchange(&address, &mut connection, &request).await {
                Ok(Reply::Unavailable { reason }) => Err(io::Error::other(reason)),
                Ok(Reply::Refused { reason }) => {
                    self.warnings.warn(format!("the locator at {address} refuses this one: {reason}"));
                    Err(io::Error::other(reason))
                }
                Ok(reply) => Ok(reply),
                Err(error) => {
                    self.warnings.warn(format!("cannot reach the locator at {address}: {error}"));
                    Err(error)
                }
            };
            caller.send(reply).ok();
        }
    }

    /// Leaves `connection` empty after a failure, so that a late reply is never taken for the next one.
    async fn exchange(
        &self,
        address: &Address,
        connection: &mut Option<Connection>,
        request: &Request,
    ) -> io::Result<Reply> {
        let json = serde_json::to_vec(request)?;
        let deadline = CALL_DEADLINE + Duration::from_micros(json.len() as u64);
        let exchange = async {
            let mut open = match connection.take() {
                Some(open) => open,
                None => Connection::dial(self.tasks.host().as_ref(), address, self.cluster).await?,
            };
            let reply = open.exchange(&json).await?;
            *connection = Some(open);
            Ok(reply)
        };
        timeout(deadline, exchange).await?
    }
}

struct Connection {
    reader: frame::Reader,
    outbox: frame::Outbox,
    writing: BoxFuture<'static, io::Result<()>>,
}

impl Connection {
    async fn dial(host: &dyn Host, address: &Address, cluster: Option<ClusterId>) -> io::Result<Self> {
        let (reader, outbox, writer) = frame::split(host.connect(address).await?);
        outbox.send_json(&Hello { protocol: PROTOCOL, cluster, purpose: Purpose::Consensus });
        Ok(Self { reader, outbox, writing: Box::pin(writer.run()) })
    }

    async fn exchange(&mut self, json: &[u8]) -> io::Result<Reply> {
        self.outbox.send(|buffer| buffer.extend_from_slice(json));
        tokio::select! {
            biased;
            reply = self.reader.next_json() => reply,
            ended = &mut self.writing => ended.and(Err(io::Error::other("the request is too large to send"))),
        }
    }
}
