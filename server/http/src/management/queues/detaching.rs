//! A region that loses a queue, or is destroyed, drops the events that it has for that queue. This refuses such a
//! change until the earlier writes are delivered, unless the queue's `detachPolicy` is `Discard`.

use std::collections::BTreeSet;
use std::time::Duration;

use druzy_crds::management::{ApiError, ErrorCode};
use druzy_crds::{Connection, DetachPolicy, Resource};
use druzy_peer::catalog::{QueueConfig, QueueId, Region, RegionConfig, Session};
use tokio::time::sleep;

use super::declared;
use super::status::Observed;
use crate::management::cluster::Cluster;

/// A queue under steady writes is never empty, so one whose events are younger than this counts as keeping up.
const TOLERATED_LAG: Duration = Duration::from_secs(1);
/// Servers report every second. So after this long, an event from before the request shows as older than the above.
const SETTLING_TIME: Duration = Duration::from_millis(2500);

/// For `regions` and `queues` that are about to be applied.
pub async fn check_apply(
    session: &Session,
    regions: &[RegionConfig],
    queues: &[QueueConfig],
) -> Result<(), ApiError> {
    let view = session.view();
    let losses = view.declared_regions().flat_map(|live| {
        let new = regions.iter().find(|new| new.name == live.config.name);
        let lost =
            live.config.queues.iter().filter(move |id| new.is_some_and(|new| !new.queues.contains(id)));
        lost.map(|id| (id.clone(), format!("Region {} cannot give up {id}", live.config.name)))
    });
    require_drained(session, losses.collect(), queues).await
}

/// Subregions go with it.
pub async fn check_destroy(session: &Session, region: &Region) -> Result<(), ApiError> {
    let (view, RegionConfig { name, path, .. }) = (session.view(), &region.config);
    let below = format!("{path}/");
    let doomed =
        view.declared_regions().filter(|live| live.id == region.id || live.config.path.starts_with(&below));
    let losses = doomed.flat_map(|live| &live.config.queues);
    let losses =
        losses.map(|id| (id.clone(), format!("Region {name} cannot be destroyed while it feeds {id}")));
    require_drained(session, losses.collect(), &[]).await
}

/// Each loss has the start of its refusal.
async fn require_drained(
    session: &Session,
    mut losses: BTreeSet<(QueueId, String)>,
    applied: &[QueueConfig],
) -> Result<(), ApiError> {
    let view = session.view();
    losses.retain(|(id, _)| {
        let queue = applied.iter().find(|queue| queue.id() == *id).or(view.queue(id).map(|live| &**live));
        !queue.is_some_and(may_discard)
    });
    if losses.is_empty() {
        return Ok(());
    }
    sleep(SETTLING_TIME).await;
    let cluster = Cluster::observe(session).await?;
    losses.iter().try_for_each(|(id, refusal)| {
        let found = cluster.view.queue(id).and_then(|queue| obstacle(&Observed::of(&cluster, queue)));
        found.map_or(Ok(()), |obstacle| {
            let advice = "or set its detachPolicy to Discard to drop the region's events";
            Err(ApiError::new(ErrorCode::EntityExists, format!("{refusal}: {obstacle}, {advice}")))
        })
    })
}

fn may_discard(queue: &QueueConfig) -> bool {
    match declared(queue) {
        Ok(Resource::GatewaySender(sender)) => sender.spec.detach_policy == DetachPolicy::Discard,
        Ok(Resource::AsyncEventQueue(queue)) => queue.spec.detach_policy == DetachPolicy::Discard,
        _ => false,
    }
}

/// It has no counts in it, so that a Region's condition does not change with each write.
fn obstacle(queue: &Observed) -> Option<String> {
    let keeps_up = queue.connection == Connection::Connected && queue.lag < TOLERATED_LAG;
    if queue.events > 0 && !keeps_up {
        Some("the queue has undelivered events; let it drain".into())
    } else if queue.parked > 0 {
        Some("the queue has parked events; run `druzy queue replay` or `druzy queue discard`".into())
    } else {
        let reason = queue.blind_spot.as_ref()?;
        Some(format!("the queue may have undelivered events, since {reason}; try again later"))
    }
}
