//! A server's connections, from the handshake on.

use std::io;
use std::pin::pin;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use druzy_events::subscriptions::{Hub, SubscriptionError};
use druzy_grid::{Grid, Reservation};
use prometheus::Histogram;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::departures::Departures;
use crate::failure::Failure;
use crate::feed::Feeds;
use crate::handshake::{self, Greeting, Refusal};
use crate::java::{self, ClientIdentity};
use crate::listener::{self, GREETING_TIMEOUT};
use crate::message::{Header, Input, MAX_KIND, MAX_MESSAGE_BYTES, kind};
use crate::requests::{self, Caller, Session};

/// A bucket that is unavailable must not keep a durable client from the others.
const DUPLICATE_CHECK_TIMEOUT: Duration = Duration::from_secs(4);

/// Serves Geode clients until `stop`, then lets the requests in flight finish and closes the connections.
pub async fn serve_clients(listener: TcpListener, grid: Grid, hub: Hub, stop: CancellationToken) {
    let member = java::server_member(&grid.info().name, &grid.info().client_address, grid.id().0);
    let durations = (0..=MAX_KIND).map(|_| OnceLock::new()).collect();
    let feeds = Arc::new(Feeds::new(grid.clone(), hub));
    let server = Arc::new(Server { grid, feeds, member, durations, departures: Departures::default() });
    tokio::select! {
        biased;
        () = server.departures.count(&server.grid) => {}
        () = listener::accept(listener, stop, |socket, stop| server.clone().serve(socket, stop)) => {}
    }
}

struct Server {
    grid: Grid,
    feeds: Arc<Feeds>,
    /// This server's identity, serialized.
    member: Vec<u8>,
    /// By message type.
    durations: Vec<OnceLock<Histogram>>,
    departures: Departures,
}

impl Server {
    async fn serve(self: Arc<Self>, mut socket: TcpStream, stop: CancellationToken) -> io::Result<()> {
        let mut input = Input::default();
        let greeting = timeout(GREETING_TIMEOUT, input.unframed(&mut socket, Greeting::read));
        let Some(greeting) = stop.run_until_cancelled(greeting).await else { return Ok(()) };
        let (client, controls_queue) = match greeting?? {
            Greeting::Requests(client) => (client, false),
            Greeting::QueueControl(client) => (client, true),
            Greeting::Feed(attachment) => {
                // Boxed, so that the other connections do not carry a feed's state.
                let serving = Box::pin(self.feeds.serve(socket, attachment));
                return stop.run_until_cancelled(serving).await.unwrap_or(Ok(()));
            }
            Greeting::Refused(refusal) => return refusal.send(socket, &self.member).await,
        };
        if let Some(refusal) = Box::pin(self.duplicate(&client)).await {
            return refusal.send(socket, &self.member).await;
        }
        let _counted = self.grid.client_connected();
        socket.write_all(&handshake::accept_requests(&self.member)).await?;
        let caller = Caller { client: client.digest, controls_queue };
        let news = self.departures.for_connection();
        let session = Session::new(self.grid.clone(), self.feeds.clone(), caller, news, socket);
        self.serve_requests(session, input, stop).await
    }

    /// A client with another's durable id is refused its feed in any case, but tells its application only of this.
    async fn duplicate(&self, client: &ClientIdentity) -> Option<Refusal> {
        let check = self.feeds.hub.check_durable(client.digest, &client.durable.as_ref()?.id);
        let error = timeout(DUPLICATE_CHECK_TIMEOUT, check).await.ok()?.err()?;
        matches!(error, SubscriptionError::DurableIdInUse(_)).then(|| Refusal::of_subscriber(&error, false))
    }

    /// Reads a request, or skips one that is too large.
    async fn receive(
        &self,
        input: &mut Input,
        socket: &mut TcpStream,
    ) -> io::Result<(Header, Result<Reservation, Failure>)> {
        let header = input.header(socket).await?;
        if requests::memory_needed(header) < Grid::SMALL_REQUEST_BYTES {
            input.receive(socket, header.payload_bytes).await?;
            return Ok((header, Ok(Reservation::default())));
        }
        // Boxed, so that a connection does not carry this future's size.
        Ok((header, Box::pin(self.receive_large(header, input, socket)).await?))
    }

    async fn receive_large(
        &self,
        header: Header,
        input: &mut Input,
        socket: &mut TcpStream,
    ) -> io::Result<Result<Reservation, Failure>> {
        let length = header.payload_bytes;
        let failure = if length > MAX_MESSAGE_BYTES {
            Failure::illegal_argument(format!(
                "the request takes {length} bytes, and the limit is {MAX_MESSAGE_BYTES}; split it up"
            ))
        } else {
            let receive = input.receive(socket, length);
            match self.grid.receive_within_memory(requests::memory_needed(header), receive).await {
                Ok((received, reservation)) => return received.map(|()| Ok(reservation)),
                Err(error) => error.into(),
            }
        };
        input.skip(socket, length).await.map(|()| Err(failure))
    }

    async fn serve_requests(
        &self,
        mut session: Session,
        mut input: Input,
        stop: CancellationToken,
    ) -> io::Result<()> {
        let mut stopped = pin!(stop.cancelled());
        loop {
            input.release();
            let (header, admitted) = tokio::select! {
                biased;
                () = &mut stopped => return Ok(()),
                message = self.receive(&mut input, session.socket()) => message?,
            };
            let started = Instant::now();
            match admitted {
                Ok(reservation) if reservation.is_held() => {
                    let answer = session.answer(header, input.payload(header.payload_bytes));
                    Box::pin(reservation.keep_during(answer)).await?;
                }
                Ok(_) => session.answer(header, input.payload(header.payload_bytes)).await?,
                Err(failure) => Box::pin(session.refuse(header, failure)).await?,
            }
            if let Some(slot) = self.durations.get(header.kind as usize) {
                let series =
                    slot.get_or_init(|| self.grid.request_duration(requests::metric_label(header.kind)));
                series.observe(started.elapsed().as_secs_f64());
            }
            if header.kind == kind::CLOSE_CONNECTION {
                return Ok(());
            }
        }
    }
}
