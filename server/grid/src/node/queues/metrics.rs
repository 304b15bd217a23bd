//! The metrics of queues, and of what gateway receivers apply.

use std::collections::BTreeSet;

use druzy_peer::catalog::{LinkState, QueueId, QueueKind};
use parking_lot::Mutex;
use prometheus::proto::MetricFamily;
use prometheus::{GaugeVec, IntCounterVec, Opts, Registry};

use crate::metrics::register;
use crate::node::Node;

const LABELS: [&str; 2] = ["kind", "queue"];
const GAUGES: [(&str, &str); 8] = [
    ("druzy_queue_events", "Events that wait in this server's primary copies."),
    ("druzy_queue_oldest_event_seconds", "The age of the oldest of those events."),
    ("druzy_queue_parked_events", "Events in this server's primary copies that were refused for good."),
    ("druzy_queue_memory_bytes", "Memory taken by all of this server's copies of the queue."),
    ("druzy_queue_bytes", "The size of all of this server's copies of the queue, in memory or on disk."),
    ("druzy_queue_memory_limit_bytes", "The queue's maximumQueueMemory."),
    ("druzy_queue_paused", "1 while the queue is paused."),
    ("druzy_queue_connected", "1 if this server's last delivery or probe worked, and 0 if it failed."),
];

pub struct QueueMetrics {
    /// Those who read the queues add their own metrics here.
    pub registry: Registry,
    gauges: Vec<GaugeVec>,
    delivered: IntCounterVec,
    conflated: IntCounterVec,
    overruns: IntCounterVec,
    received: IntCounterVec,
    discarded: IntCounterVec,
    /// The queues that have series.
    shown: Mutex<BTreeSet<QueueId>>,
}

impl QueueMetrics {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new();
        let gauge = |(name, help)| register(&registry, GaugeVec::new(Opts::new(name, help), &LABELS)?);
        let counter = |name, help, labels: &[&str]| {
            register(&registry, IntCounterVec::new(Opts::new(name, help), labels)?)
        };
        Ok(Self {
            gauges: GAUGES.into_iter().map(gauge).collect::<Result<_, _>>()?,
            delivered: counter(
                "druzy_queue_delivered_total",
                "Events that this server has delivered.",
                &LABELS,
            )?,
            conflated: counter(
                "druzy_queue_conflated_total",
                "Updates that this server left out for a later one.",
                &LABELS,
            )?,
            overruns: counter(
                "druzy_queue_overruns_total",
                "Subscribers that this server dropped for being too far behind.",
                &LABELS,
            )?,
            received: counter(
                "druzy_gateway_received_total",
                "Changes that this server has received from other sites.",
                &["region"],
            )?,
            discarded: counter(
                "druzy_gateway_discarded_total",
                "Changes from other sites that lost to a later write.",
                &["region"],
            )?,
            shown: Mutex::default(),
            registry,
        })
    }

    pub fn count_delivered(&self, queue: &QueueId, delivered: u64, conflated: u64) {
        self.delivered.with_label_values(&labels(queue)).inc_by(delivered);
        self.conflated.with_label_values(&labels(queue)).inc_by(conflated);
    }

    pub fn count_overruns(&self, queue: &QueueId, count: u64) {
        self.overruns.with_label_values(&labels(queue)).inc_by(count);
    }

    pub fn count_received(&self, region: &str, received: u64, discarded: u64) {
        self.received.with_label_values(&[region]).inc_by(received);
        self.discarded.with_label_values(&[region]).inc_by(discarded);
    }

    pub fn forget_region(&self, region: &str) {
        // It has no series unless something was received for it.
        [&self.received, &self.discarded]
            .iter()
            .for_each(|counter| _ = counter.remove_label_values(&[region]));
    }

    pub fn gather(&self, node: &Node) -> Vec<MetricFamily> {
        let (routes, mut shown) = (node.routes(), self.shown.lock());
        let reports = node.queue_reports(&routes);
        let gone =
            std::mem::replace(&mut *shown, reports.iter().map(|report| report.queue.clone()).collect());
        for queue in gone.difference(&shown) {
            let counters = [&self.delivered, &self.conflated, &self.overruns];
            counters.iter().for_each(|counter| _ = counter.remove_label_values(&labels(queue)));
        }
        self.gauges.iter().for_each(GaugeVec::reset);
        for report in &reports {
            let (queue, config) = (&report.queue, routes.view.queue(&report.queue));
            let backlogs = || routes.backlogs.values().filter(|backlog| backlog.queue == *queue);
            let memory: u64 = backlogs().map(|backlog| routes.usage_of(&backlog.events).bytes).sum();
            let copies = backlogs().flat_map(|backlog| routes.local_backlogs(backlog));
            let link = report.link.as_ref().filter(|link| **link != LinkState::Connecting);
            let values = [
                Some(report.events as f64),
                Some(report.oldest_event_millis as f64 / 1000.0),
                config.map(|_| report.parked as f64),
                Some(memory as f64),
                Some(copies.map(|local| local.marks.total_bytes()).sum::<u64>() as f64),
                config.map(|config| config.max_memory as f64),
                config.map(|config| config.paused.into()),
                link.map(|link| (*link == LinkState::Connected).into()),
            ];
            for (gauge, value) in self.gauges.iter().zip(values) {
                value.inspect(|&value| gauge.with_label_values(&labels(queue)).set(value));
            }
            self.count_delivered(queue, 0, 0);
            match queue.kind {
                QueueKind::Subscription => self.count_overruns(queue, 0),
                QueueKind::Gateway => {
                    backlogs().for_each(|one| self.count_received(&one.source.config.path, 0, 0))
                }
                QueueKind::Async => {}
            }
        }
        self.registry.gather()
    }
}

fn labels(queue: &QueueId) -> [&str; 2] {
    [queue.kind.label(), &queue.name]
}
