//! Connections to another site. Each may reach a different server there.

use std::time::Duration;

use druzy_grid::Grid;
use druzy_peer::catalog::RemoteSite;
use druzy_peer::frame::{self, Outbox, Reader, Writer};
use futures::future::pending;
use parking_lot::Mutex;
use prost::Message;
use tokio::time::{Instant, sleep, timeout};

use super::protocol::{self, Greeting, Header, Kind, MAGIC, Reply, VERSIONS};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Above the time for which the other site holds a write through a failover.
const REPLY_TIMEOUT: Duration = Duration::from_secs(15);
/// A large request gets more time, as if on a link this slow.
const SLOWEST_BYTES_A_SECOND: u64 = 32 << 10;
/// Below the receiver's own limit.
const LONGEST_IDLE: Duration = Duration::from_secs(30);
/// So that the load balancer can bring new servers into use.
const LONGEST_LIFE: Duration = Duration::from_secs(300);
/// After a failed write, the reason may still be there to read.
const LAST_WORD_TIMEOUT: Duration = Duration::from_millis(100);

pub struct Link {
    grid: Grid,
    remote: RemoteSite,
    /// With the time of its last use.
    idle: Mutex<Vec<(Connection, Instant)>>,
}

pub struct Connection {
    reader: Reader,
    outbox: Outbox,
    writer: Writer,
    opened_at: Instant,
    /// The other site's. It changes if that site is built anew.
    pub cluster: u64,
}

impl Link {
    pub fn new(grid: &Grid, remote: &RemoteSite) -> Self {
        Self { grid: grid.clone(), remote: remote.clone(), idle: Mutex::default() }
    }

    /// Runs `work` on a connection of its own. After a failure, the next calls dial again.
    pub async fn with_connection<T, F>(&self, work: impl FnOnce(Connection) -> F) -> Result<T, String>
    where
        F: Future<Output = Result<(Connection, T), String>>,
    {
        let attempt = async {
            let connection = match self.take_idle() {
                Some(connection) => connection,
                None => {
                    timeout(CONNECT_TIMEOUT, self.connect()).await.map_err(|_| silent(CONNECT_TIMEOUT))??
                }
            };
            work(connection).await
        };
        match attempt.await {
            Ok((connection, result)) => {
                self.idle.lock().push((connection, Instant::now()));
                Ok(result)
            }
            Err(reason) => {
                self.idle.lock().clear();
                Err(format!("site {} at {}: {reason}", self.remote.site_id, self.remote.address))
            }
        }
    }

    fn take_idle(&self) -> Option<Connection> {
        let mut idle = self.idle.lock();
        idle.retain(|(one, used_at)| {
            used_at.elapsed() < LONGEST_IDLE && one.opened_at.elapsed() < LONGEST_LIFE
        });
        idle.pop().map(|(connection, _)| connection)
    }

    async fn connect(&self) -> Result<Connection, String> {
        let stream = self.grid.tasks().host().connect(&self.remote.address).await;
        let (reader, outbox, writer) =
            frame::split(stream.map_err(|error| format!("cannot connect: {error}"))?);
        let mut connection = Connection { reader, outbox, writer, opened_at: Instant::now(), cluster: 0 };
        let greeting = Greeting {
            magic: MAGIC,
            oldest_version: VERSIONS.oldest,
            newest_version: VERSIONS.newest,
            site_id: self.grid.view().site_id.into(),
            remote_site_id: self.remote.site_id.into(),
        };
        connection.send(Kind::Greeting, 0, [greeting]);
        let reply = connection.reply(protocol::MAX_GREETING_BYTES).await;
        let reply =
            reply.and_then(|reply| Some(reply).filter(|reply| reply.magic == MAGIC).ok_or(STRANGER.into()));
        let reply = reply.map_err(|reason| format!("{reason}; is this the port of a gateway receiver?"))?;
        connection.cluster = reply.cluster;
        reply.failure.map_or(Ok(connection), Err)
    }
}

const STRANGER: &str = "the answer is not in Druzy's gateway protocol";

fn silent(waited: Duration) -> String {
    format!("no answer within {} s", waited.as_secs())
}

impl Connection {
    /// `work` is the time that the receiver may need, beyond the usual.
    pub async fn ask(
        &mut self,
        (kind, catalog_version): (Kind, u64),
        items: impl IntoIterator<Item = impl Message>,
        work: Duration,
    ) -> Result<Reply, String> {
        self.send(kind, catalog_version, items);
        let transfer = Duration::from_secs(self.outbox.unsent_bytes() as u64 / SLOWEST_BYTES_A_SECOND);
        let limit = REPLY_TIMEOUT + transfer + work;
        let mut reply =
            timeout(limit, self.reply(protocol::MAX_REPLY_BYTES)).await.map_err(|_| silent(limit))??;
        reply.failure.take().map_or(Ok(reply), |reason| Err(protocol::shortened(&reason)))
    }

    fn send(&self, kind: Kind, catalog_version: u64, items: impl IntoIterator<Item = impl Message>) {
        self.outbox.send(|buffer| {
            protocol::append(buffer, &Header { kind: kind.into(), catalog_version });
            items.into_iter().for_each(|item| protocol::append(buffer, &item));
        });
    }

    /// Reads while it writes, since a receiver may refuse a request that it has not read.
    async fn reply(&mut self, max_bytes: usize) -> Result<Reply, String> {
        let broken = |error| format!("the connection failed: {error}");
        let write = async {
            let Err(error) = self.writer.flush().await else { return pending().await };
            sleep(LAST_WORD_TIMEOUT).await;
            broken(error)
        };
        let read = async {
            if self.reader.next_length().await.map_err(broken)? > max_bytes {
                return Err(STRANGER.into());
            }
            Reply::decode(self.reader.next().await.map_err(broken)?).map_err(|_| STRANGER.into())
        };
        tokio::select! {
            biased;
            reason = write => Err(reason),
            reply = read => reply,
        }
    }
}
