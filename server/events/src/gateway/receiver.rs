//! Accepts the connections of other sites' senders, and bounds what they can take.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use druzy_grid::{Grid, Reservation};
use druzy_peer::frame::{self, Reader};
use druzy_peer::{Listener, ProtocolRange, Stream};
use prost::Message;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use super::protocol::{self, Greeting, Kind, MAGIC, Reply, Request, VERSIONS};
use super::requests;

const MAX_CONNECTIONS: usize = 4096;
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(100);
const GREETING_TIMEOUT: Duration = Duration::from_secs(10);
/// For the next request to begin, for it to arrive, and for a reply to leave.
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
/// A large request gets more time, as if on a link this slow.
const SLOWEST_BYTES_A_SECOND: u64 = 32 << 10;
/// Closing with unread input would reset the connection before the sender had read the reason.
const LINGER: Duration = Duration::from_secs(1);
/// A request is held as its frame, as records, and on its way to other servers.
const COPIES_OF_A_REQUEST: u64 = 4;

/// Applies what other sites send to `listener`, until the server stops.
pub fn receive(grid: &Grid, listener: Box<dyn Listener>) {
    let (grid, slots) = (grid.clone(), Arc::new(Semaphore::new(MAX_CONNECTIONS)));
    grid.tasks().clone().spawn(async move {
        while let Ok(slot) = slots.clone().acquire_owned().await {
            match listener.accept().await {
                Ok(stream) => {
                    let served = serve(grid.clone(), stream);
                    grid.tasks().spawn(async move {
                        served.await;
                        drop(slot);
                    });
                }
                Err(error) => {
                    tracing::warn!(%error, "the gateway receiver cannot accept a connection");
                    sleep(ACCEPT_RETRY_DELAY).await;
                }
            }
        }
    });
}

async fn serve(grid: Grid, stream: Stream) {
    let (mut reader, outbox, mut writer) = frame::split(stream);
    let mut from_site = None;
    loop {
        let Some(answer) = answer_next(&grid, &mut reader, &mut from_site).await else { return };
        let reply = answer.unwrap_or_else(|reason| {
            tracing::debug!(?from_site, reason, "the gateway receiver refused a request");
            Reply { failure: Some(protocol::shortened(&reason)), magic: MAGIC, ..Reply::default() }
        });
        outbox.send(|buffer| buffer.extend(reply.encode_to_vec()));
        if !matches!(timeout(IDLE_TIMEOUT, writer.flush()).await, Ok(Ok(_))) {
            return;
        }
        if reply.failure.is_some() {
            return sleep(LINGER).await;
        }
    }
}

/// `None` if the sender has gone.
async fn answer_next(
    grid: &Grid,
    reader: &mut Reader,
    from_site: &mut Option<u8>,
) -> Option<Result<Reply, String>> {
    let (patience, max_bytes) = match from_site {
        None => (GREETING_TIMEOUT, protocol::MAX_GREETING_BYTES),
        Some(_) => (IDLE_TIMEOUT, protocol::MAX_REQUEST_BYTES),
    };
    let length = timeout(patience, reader.next_length()).await.ok()?.ok()?;
    if length > max_bytes {
        return Some(Err(format!(
            "this is a Druzy gateway receiver, which takes no request of {length} bytes here"
        )));
    }
    let read = timeout(patience + Duration::from_secs(length as u64 / SLOWEST_BYTES_A_SECOND), reader.next());
    let bytes = length as u64 * COPIES_OF_A_REQUEST;
    let received = if bytes < Grid::SMALL_REQUEST_BYTES {
        Ok((read.await, Reservation::default()))
    } else {
        grid.receive_within_memory(bytes, read).await
    };
    Some(match received {
        Ok((frame, reservation)) => reservation.keep_during(answer(grid, frame.ok()?.ok()?, from_site)).await,
        Err(error) => Err(error.to_string()),
    })
}

async fn answer(grid: &Grid, frame: Bytes, from_site: &mut Option<u8>) -> Result<Reply, String> {
    let request = Request::decode(frame)?;
    if !grid.is_ready() {
        return Err(format!("its server {} is stopping, or is cut off from its cluster", grid.info().name));
    }
    match *from_site {
        Some(site) => requests::answer(grid, site, request).await,
        None => {
            let (site, reply) = greet(grid, request)?;
            *from_site = Some(site);
            Ok(reply)
        }
    }
}

/// The reasons are for the status of the other site's sender.
fn greet(grid: &Grid, request: Request) -> Result<(u8, Reply), String> {
    let is_greeting = request.header.kind == i32::from(Kind::Greeting);
    let greeting =
        request.items::<Greeting>()?.pop().filter(|greeting| is_greeting && greeting.magic == MAGIC);
    let greeting = greeting.ok_or("this is a Druzy gateway receiver, and a greeting must come first")?;
    let theirs = ProtocolRange { oldest: greeting.oldest_version, newest: greeting.newest_version };
    let version = VERSIONS.agree(theirs).map_err(|_| {
        format!(
            "it speaks gateway protocols {} to {}, and the sender {} to {}; upgrade the older site",
            VERSIONS.oldest, VERSIONS.newest, theirs.oldest, theirs.newest
        )
    })?;
    let view = grid.view();
    let site = u8::try_from(greeting.site_id).map_err(|_| "a site id is at most 255")?;
    if site == view.site_id {
        return Err(format!(
            "both ends have the siteId {site}, so they cannot be linked; each site needs its own"
        ));
    }
    if greeting.remote_site_id != u32::from(view.site_id) {
        return Err(format!(
            "that address belongs to site {}; correct remoteSiteId or remoteAddress",
            view.site_id
        ));
    }
    Ok((site, Reply { magic: MAGIC, version, cluster: view.cluster.0, ..Reply::default() }))
}
