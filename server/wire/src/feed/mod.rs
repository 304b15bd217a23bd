//! A subscription feed: the connection on which a server pushes messages to a client.

mod mirrors;
mod notices;
mod registrations;

use std::io;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::BufMut;
use druzy_events::subscriptions::{Attachment, Delivery, Ended, Feed, Hub, Subscriber, SubscriptionError};
use druzy_grid::Grid;
use druzy_peer::catalog::View;
pub use mirrors::Mirrors;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, MissedTickBehavior, interval_at};

use crate::handshake::{self, QueueStatus, Refusal};
use crate::java::EventIds;
use crate::message::{Output, kind};

const PING_INTERVAL: Duration = Duration::from_secs(10);
// In place of the number of pending events.
const QUEUE_TIMED_OUT: i32 = -1;
const NO_EARLIER_QUEUE: i32 = -2;

/// What a server's feeds and request connections share.
pub struct Feeds {
    pub hub: Hub,
    pub event_ids: EventIds,
    pub mirrors: Mirrors,
    control_ids: EventIds,
    grid: Grid,
}

impl Feeds {
    pub fn new(grid: Grid, hub: Hub) -> Self {
        let event_ids = EventIds::of_cluster(grid.view().cluster);
        Self {
            hub,
            event_ids,
            mirrors: Mirrors::default(),
            control_ids: EventIds::of_server(grid.id().0),
            grid,
        }
    }

    pub async fn serve(&self, socket: TcpStream, attachment: Attachment) -> io::Result<()> {
        let (client, is_durable) = (attachment.client, attachment.durable.is_some());
        let (mut feed, pending) = match self.attach(attachment).await {
            Ok(attached) => attached,
            Err(error) => return Refusal::of_subscriber(&error, true).send(socket, &[]).await,
        };
        let subscriber = feed.subscriber().clone();
        let mirrored = self.mirrors.track(client);
        let mut pusher = Pusher { feeds: self, socket, out: Output::default(), control_sequence: 0 };
        let pending = match pending {
            Some(count) => count.try_into().unwrap_or(i32::MAX),
            None if is_durable && subscriber.has_missed() => QUEUE_TIMED_OUT,
            None if is_durable => NO_EARLIER_QUEUE,
            None => 0,
        };
        let greeting = handshake::accept_feed(QueueStatus {
            is_secondary: is_durable && !subscriber.is_primary(),
            pending,
        });
        // A durable client learns of it from the count.
        let owes_errors = subscriber.has_missed() && !is_durable;
        let mut queries = None;
        let ended = tokio::select! {
            biased;
            ended = pusher.relay(greeting, &mut feed, owes_errors) => ended?,
            () = superseded(&subscriber, &mut queries) => return Ok(()),
        };
        drop(feed);
        if let Ended::Lost { .. } = ended {
            tracing::warn!(client = ?pusher.socket.peer_addr().ok(), reason = %ended, "disconnected a subscriber");
            let queries = queries.unwrap_or_else(|| query_names(&subscriber));
            pusher.announce_loss(&mirrored.regions(), queries).await?;
        }
        Ok(())
    }

    async fn attach(&self, attachment: Attachment) -> Result<(Feed, Option<u64>), SubscriptionError> {
        let is_counted = attachment.durable.is_some() && attachment.is_primary;
        let feed = self.hub.attach(attachment).await?;
        let pending = if is_counted { feed.subscriber().pending().await } else { None };
        Ok((feed, pending))
    }
}

/// Ends once nothing more is owed to the client, even if it does not read. One that has lost events is still owed the
/// news of that, which waits behind one batch at most, for longer than the hub remembers its `queries`.
async fn superseded(subscriber: &Subscriber, queries: &mut Option<Vec<Arc<str>>>) {
    if let Ended::Lost { .. } = subscriber.ended().await {
        *queries = Some(query_names(subscriber));
        std::future::pending().await
    }
}

fn query_names(subscriber: &Subscriber) -> Vec<Arc<str>> {
    subscriber.query_names().into_iter().map(|(_, name)| name).collect()
}

struct Pusher<'a> {
    feeds: &'a Feeds,
    socket: TcpStream,
    out: Output,
    control_sequence: i64,
}

impl<'a> Pusher<'a> {
    /// The hub is asked for a batch only once the last one is written, so a client that does not read holds just one.
    async fn relay(
        &mut self,
        mut greeting: Vec<u8>,
        feed: &mut Feed,
        mut owes_errors: bool,
    ) -> io::Result<Ended> {
        let mut views = self.feeds.grid.watch();
        let mut relayed = {
            let view = views.borrow_and_update().clone();
            registrations::put_all(&view.definitions, &mut greeting);
            view.version
        };
        greeting.put_i32(PING_INTERVAL.as_millis() as i32);
        self.socket.write_all(&greeting).await?;
        drop(greeting);
        let mut pings = interval_at(Instant::now() + PING_INTERVAL, PING_INTERVAL);
        pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            self.out.flush(&mut self.socket).await?;
            tokio::select! {
                biased;
                // A client sends nothing on its feed, so this is the end of it.
                _ = self.socket.read_u8() => return Err(io::ErrorKind::UnexpectedEof.into()),
                // Ahead of the events, whose values may need the new serializers.
                changed = views.changed() => {
                    changed.map_err(io::Error::other)?;
                    let view = views.borrow_and_update().clone();
                    self.push_registrations(&view, relayed);
                    relayed = view.version;
                }
                _ = pings.tick() => {
                    self.out.message(kind::FEED_PING, |_| {});
                    // By now a client that has come from a dead server has started its queries again.
                    if std::mem::take(&mut owes_errors) {
                        self.fail_queries(query_names(feed.subscriber()));
                    }
                }
                deliveries = feed.next() => match deliveries {
                    Ok(deliveries) => self.push(deliveries).await?,
                    Err(ended) => return Ok(ended),
                },
            }
        }
    }

    async fn push(&mut self, deliveries: Vec<Delivery>) -> io::Result<()> {
        for delivery in deliveries {
            match delivery {
                Delivery::Notice(notice) => self.push_notice(&notice).await?,
                Delivery::Live => {
                    let event_id = self.control_id();
                    self.out.message(kind::MARKER, |parts| parts.object(event_id));
                }
            }
        }
        Ok(())
    }

    /// On secondary feeds too, since a client may hear of a registration many times.
    fn push_registrations(&mut self, view: &View, since: u64) {
        for added in view.definitions_since(since) {
            let event_id = self.control_id();
            registrations::push(added, event_id, &mut self.out);
        }
    }

    /// The sequence is the time, so that it is above those of the client's earlier feeds from this server.
    fn control_id(&mut self) -> impl FnOnce(&mut Vec<u8>) + use<'a> {
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as i64);
        self.control_sequence = now.max(self.control_sequence + 1);
        let (ids, sequence) = (&self.feeds.control_ids, self.control_sequence);
        move |out| ids.put_control(sequence, out)
    }
}
