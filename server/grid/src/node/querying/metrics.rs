//! The metrics of queries and indexes.

use druzy_oql::{BucketIndex, ErrorKind};
use druzy_peer::catalog::RegionConfig;
use druzy_store::Observer;
use parking_lot::Mutex;
use prometheus::proto::MetricFamily;
use prometheus::{IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry};

use crate::metrics::register;
use crate::node::Node;

const REASONS: [&str; 5] = ["timeout", "memory", "unavailable", "invalid", "other"];

pub struct QueryMetrics {
    registry: Registry,
    running: IntGauge,
    failures: IntCounterVec,
    entries_read: IntCounterVec,
    lookups: IntCounterVec,
    /// Entries, bytes and building, read afresh at each scrape.
    sampled: Mutex<[IntGaugeVec; 3]>,
}

pub struct Running<'a>(&'a IntGauge);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl QueryMetrics {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new();
        let by_index = ["region", "index"];
        let gauge = |name, help| register(&registry, IntGaugeVec::new(Opts::new(name, help), &by_index)?);
        let counter =
            |name, help, labels| register(&registry, IntCounterVec::new(Opts::new(name, help), labels)?);
        let failures = counter(
            "druzy_query_failures_total",
            "Queries that this server took, and that failed.",
            &["reason"],
        )?;
        REASONS.iter().for_each(|reason| failures.with_label_values(&[reason]).inc_by(0));
        let running = IntGauge::new(
            "druzy_queries_running",
            "Queries, and parts of other servers' queries, under way.",
        )?;
        Ok(Self {
            running: register(&registry, running)?,
            failures,
            entries_read: counter(
                "druzy_query_entries_read_total",
                "Entries that queries looked at.",
                &["region"],
            )?,
            lookups: counter(
                "druzy_index_lookups_total",
                "Queries that used the index on this server.",
                &by_index,
            )?,
            sampled: Mutex::new([
                gauge("druzy_index_entries", "Values indexed in all of this server's copies.")?,
                gauge("druzy_index_bytes", "Memory taken by the index in all of this server's copies.")?,
                gauge("druzy_index_building", "1 until the index covers all of this server's copies.")?,
            ]),
            registry,
        })
    }

    pub fn running(&self) -> Running<'_> {
        self.running.inc();
        Running(&self.running)
    }

    pub fn count_failure(&self, kind: ErrorKind) {
        let [timeout, memory, unavailable, invalid, other] = REASONS;
        let reason = match kind {
            ErrorKind::Timeout => timeout,
            ErrorKind::LowMemory => memory,
            ErrorKind::Unavailable => unavailable,
            ErrorKind::Invalid | ErrorKind::RegionNotFound | ErrorKind::ParameterCount => invalid,
            _ => other,
        };
        self.failures.with_label_values(&[reason]).inc();
    }

    pub fn count_entries_read(&self, region: &str, count: u64) {
        self.entries_read.with_label_values(&[region]).inc_by(count);
    }

    pub fn count_lookups(&self, region: &str, index: &str, count: u64) {
        self.lookups.with_label_values(&[region, index]).inc_by(count);
    }

    /// Drops the series of what `old` had and `new` lacks. One that was never scraped has none.
    pub fn forget(&self, old: &RegionConfig, new: Option<&RegionConfig>) {
        for index in old.indexes.iter().filter(|index| new.is_none_or(|new| !new.indexes.contains(index))) {
            let _ = self.lookups.remove_label_values(&[&old.path, &index.name]);
        }
        if new.is_none() {
            let _ = self.entries_read.remove_label_values(&[&old.path]);
        }
    }

    pub fn gather(&self, node: &Node) -> Vec<MetricFamily> {
        let (sampled, routes) = (self.sampled.lock(), node.routes());
        sampled.iter().for_each(|gauge| gauge.reset());
        for region in routes.view.declared_regions() {
            let path = region.config.path.as_str();
            self.count_entries_read(path, 0);
            for definition in node.indexes.of(region).iter() {
                let (mut postings, mut bytes, mut is_building) = (0, 0, false);
                for (_, _, entries) in routes.copies_of(region) {
                    let index = BucketIndex::of(entries, definition);
                    postings += index.as_ref().map_or(0, |index| index.postings() as u64);
                    bytes += index.as_ref().map_or(0, |index| index.bytes());
                    is_building |=
                        index.is_none_or(|index| !index.is_built() || !index.pending(None, 1).is_empty());
                }
                for (gauge, value) in sampled.iter().zip([postings, bytes, is_building.into()]) {
                    gauge.with_label_values(&[path, definition.name()]).set(value as i64);
                }
                self.count_lookups(path, definition.name(), 0);
            }
        }
        self.registry.gather()
    }
}
