//! Measures each queue on this server, for its metrics and for the locators.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{LinkState, QueueId, QueueReport, ToLocator};
use druzy_peer::data::Event;
use parking_lot::Mutex;
use prost::Message;
use tokio::time::sleep;

use super::Backlog;
use super::marks::LocalBacklog;
use crate::node::{Node, Routes};

const INTERVAL: Duration = Duration::from_secs(1);

/// What the dispatchers on this server have said.
pub type Links = Mutex<BTreeMap<QueueId, LinkState>>;

pub async fn report(node: Arc<Node>) {
    let mut views = node.in_force.subscribe();
    loop {
        let routes = node.routes.load_full();
        if routes.view.queues.is_empty() && routes.backlogs.is_empty() {
            drop(routes);
            let _ = views.changed().await;
            continue;
        }
        for backlog in routes.backlogs.values() {
            for local in routes.local_backlogs(backlog).filter(|local| local.route.primary == Some(node.me)) {
                date_oldest(&node, backlog, &local).await;
            }
        }
        node.links.lock().retain(|queue, _| routes.view.queue(queue).is_some());
        node.session.tell_all(&ToLocator::Queues(node.queue_reports(&routes)));
        drop(routes);
        sleep(INTERVAL).await;
    }
}

async fn date_oldest(node: &Node, backlog: &Backlog, local: &LocalBacklog<'_>) {
    let span = local.marks.span();
    if span.floor == span.end {
        *local.marks.oldest.lock() = (0, 0);
    } else if local.marks.oldest.lock().0 != span.floor
        && let Some(first) =
            node.events(backlog, local.bucket, local.entries, span, span.floor, 1).await.first()
        && let Ok(event) = Event::decode(first.clone())
    {
        *local.marks.oldest.lock() = (span.floor, event.queued_at);
    }
}

impl Node {
    pub(super) fn queue_reports(&self, routes: &Routes) -> Vec<QueueReport> {
        let (now, links) = (self.host().unix_millis(), self.links.lock().clone());
        let empty = |queue: QueueId| {
            let link = links.get(&queue).cloned();
            (queue.clone(), QueueReport { queue, events: 0, oldest_event_millis: 0, parked: 0, link })
        };
        let queues = routes.view.queues.iter().map(|queue| queue.id());
        let mut reports: BTreeMap<_, _> =
            queues.chain(routes.backlogs.values().map(|backlog| backlog.queue.clone())).map(empty).collect();
        for backlog in routes.backlogs.values() {
            let Some(report) = reports.get_mut(&backlog.queue) else { continue };
            for local in routes.local_backlogs(backlog).filter(|local| local.route.primary == Some(self.me)) {
                let (span, (dated_floor, queued_at)) = (local.marks.span(), *local.marks.oldest.lock());
                report.events += span.end.saturating_sub(span.floor);
                report.parked += if backlog.is_subscriptions() { 0 } else { local.marks.notes() };
                // If the floor has moved since, the date is that of an event which has just left.
                if span.end > span.floor && dated_floor != 0 {
                    report.oldest_event_millis =
                        report.oldest_event_millis.max(now.saturating_sub(queued_at));
                }
            }
        }
        reports.into_values().collect()
    }
}
