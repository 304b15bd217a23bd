//! Sums up what the servers last reported of a queue.

use std::time::Duration;

use druzy_crds::{Connection, QueueStatus};
use druzy_peer::catalog::{LinkState, QueueConfig};

use crate::management::cluster::Cluster;

pub(super) struct Observed {
    pub events: u64,
    pub parked: u64,
    pub lag: Duration,
    pub connection: Connection,
    /// Why a server's last delivery failed.
    pub failure: Option<String>,
    /// Why there may be more events than were counted.
    pub blind_spot: Option<String>,
}

impl Observed {
    pub fn of(cluster: &Cluster, queue: &QueueConfig) -> Self {
        let (id, view) = (queue.id(), &cluster.view);
        let users: Vec<_> =
            view.declared_regions().filter(|region| region.config.queues.contains(&id)).collect();
        let connection = if users.is_empty() { Connection::Unused } else { Connection::Connecting };
        let mut sum =
            Self { events: 0, parked: 0, lag: Duration::ZERO, connection, failure: None, blind_spot: None };
        if users.is_empty() {
            return sum;
        }
        for (copy, server) in view.servers_up() {
            let name = &server.info.name;
            let report =
                cluster.status.queues.get(&copy).into_iter().flatten().find(|report| report.queue == id);
            let is_heard = !cluster.status.unreachable_servers.contains(&copy);
            if report.is_none() || !is_heard {
                sum.blind_spot = Some(format!("there is no current report from server {name}"));
            }
            let Some(report) = report else { continue };
            sum.events += report.events;
            sum.parked += report.parked;
            sum.lag = sum.lag.max(Duration::from_millis(report.oldest_event_millis));
            match report.link.as_ref().filter(|_| is_heard) {
                Some(LinkState::Connected) => sum.connection = Connection::Connected,
                Some(LinkState::Failing(reason)) => sum.failure = Some(format!("on server {name}, {reason}")),
                Some(LinkState::Connecting) | None => {}
            }
        }
        if let Some(region) = users.iter().find(|region| view.health(region).unavailable > 0) {
            sum.blind_spot = Some(format!("Region {} has unavailable buckets", region.config.name));
        }
        if queue.paused {
            (sum.connection, sum.failure) = (Connection::Paused, None);
        } else if sum.failure.is_some() {
            sum.connection = Connection::Failing;
        }
        sum
    }

    pub fn into_status(self) -> QueueStatus {
        let incomplete = self.blind_spot.map(|reason| format!("the counts may be too low, since {reason}"));
        let messages: Vec<_> = self.failure.into_iter().chain(incomplete).collect();
        QueueStatus {
            events: Some(self.events),
            oldest_event_seconds: Some(self.lag.as_secs()),
            parked_events: Some(self.parked),
            connection: Some(self.connection),
            message: Some(messages.join("; ")).filter(|message| !message.is_empty()),
            ..QueueStatus::default()
        }
    }
}
