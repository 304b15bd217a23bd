//! Sends a region's existing entries to another site. They keep their stamps, so a later write always wins.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use druzy_codec::ValueForm;
use druzy_grid::{Content, Entry, Grid, Region};
use druzy_peer::catalog::{Consumer, QueueId, QueueKind};
use druzy_peer::data::{Event, Payload, Stamp};
use futures::future::join_all;
use tokio::time::Instant;

use super::Sender;
use crate::dispatch::{Courier, Delivery, Limits, QueueError};

const STEP_TIME: Duration = Duration::from_secs(2);

/// The default is the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CopyCursor {
    pub bucket: u32,
    pub from: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Copied {
    pub sent: u64,
    /// They have no value, or do not pass the sender's filter.
    pub skipped: u64,
    /// The other site can never apply them, or the filter fails on them.
    pub rejected: u64,
    /// Why the first of those was.
    pub reason: Option<String>,
    pub next: Option<CopyCursor>,
    /// Of the region.
    pub buckets: u32,
}

/// One step of a copy, which takes a few seconds. Any server can take the next, and any step may be repeated.
pub async fn copy(grid: &Grid, region: &str, sender: &str, from: CopyCursor) -> Result<Copied, QueueError> {
    let (region, id) = (grid.region(region)?, QueueId { kind: QueueKind::Gateway, name: sender.into() });
    let queue = QueueError::unless_declared(grid, &id)?;
    let remote = match &queue.consumer {
        _ if queue.paused => return Err(QueueError::Invalid(format!("{id} is paused; resume it first"))),
        Consumer::Site(remote) if region.config.queues.contains(&id) => remote,
        _ => {
            return Err(QueueError::Invalid(format!(
                "region /{} does not name {id}; add it first, so that no change made during the copy is missed",
                region.config.path
            )));
        }
    };
    let sink = Arc::new(Sender::unordered(grid, remote));
    let courier = &Courier::with(grid, &queue, sink).map_err(QueueError::Invalid)?;
    courier.probe().await.map_err(QueueError::Consumer)?;
    let (limits, deadline, site_id) = (Limits::of(&queue), Instant::now() + STEP_TIME, grid.view().site_id);
    let mut copied = Copied { buckets: region.config.layout.buckets(), ..Copied::default() };
    let mut scan = grid.scan(region.clone(), true);
    scan.seek((from.bucket, from.from));
    while let Some(page) = scan.next_page().await? {
        let events: Vec<Delivery> = page.iter().filter_map(|entry| as_put(site_id, &region, entry)).collect();
        let batches: Vec<Vec<&Delivery>> =
            limits.batches(&events).map(|batch| batch.iter().collect()).collect();
        copied.skipped += page.len() as u64;
        for some in batches.chunks(limits.lanes) {
            for mut carried in join_all(some.iter().map(|batch| courier.carry(batch, true))).await {
                carried.failure.map_or(Ok(()), |reason| Err(QueueError::Consumer(reason)))?;
                let rejected = carried.rejected.len() as u64;
                copied.sent += carried.delivered;
                copied.rejected += rejected;
                copied.skipped = copied.skipped.saturating_sub(carried.delivered + rejected);
                copied.reason = copied.reason.or(carried.rejected.drain(..).next().map(|(_, reason)| reason));
            }
        }
        if Instant::now() >= deadline {
            let (bucket, from) = scan.position();
            copied.next = Some(CopyCursor { bucket, from });
            break;
        }
    }
    Ok(copied)
}

/// It is in no queue, so it has no position.
fn as_put(site_id: u8, region: &Arc<Region>, entry: &Entry) -> Option<Delivery> {
    let (Content::Value(form, bytes), stamp) = (entry.content(), entry.stamp()) else { return None };
    let event = Event {
        key: Bytes::copy_from_slice(entry.key()),
        value: Some(Payload { is_object: form == ValueForm::Object, bytes: Bytes::copy_from_slice(bytes) }),
        stamp: Stamp { unix_millis: stamp.unix_millis, site_id: stamp.site_id.into(), ..Stamp::default() },
        ..Event::default()
    };
    let (bucket, position, is_possible_duplicate, is_outdated) = (0, 0, true, false);
    Some(Delivery {
        site_id,
        region: region.clone(),
        bucket,
        position,
        event,
        is_possible_duplicate,
        is_outdated,
    })
}
