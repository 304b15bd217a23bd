//! A server's Prometheus metrics.

use druzy_peer::catalog::CopyId;
use druzy_store::Usage;
use parking_lot::Mutex;
use prometheus::core::Collector;
use prometheus::proto::MetricFamily;
use prometheus::{
    Gauge, Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts,
    Registry,
};

use crate::api::TombstonePolicy;
use crate::node::Routes;

const DURATION_BOUNDS_SECONDS: [f64; 14] =
    [0.00001, 0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.05, 0.1, 0.5, 1.0, 5.0];

pub struct Metrics {
    registry: Registry,
    request_duration: HistogramVec,
    forwarded: IntCounter,
    transfers: IntCounterVec,
    tombstones_collected: IntCounterVec,
    tombstones_expired: IntGaugeVec,
    evictions: IntCounterVec,
    expirations: IntCounterVec,
    memory_used: IntGauge,
    memory_limit: IntGauge,
    memory_low: IntGauge,
    sampled: Mutex<Sampled>,
}

/// Read afresh from the buckets at each scrape.
struct Sampled {
    buckets: IntGaugeVec,
    without_redundancy: IntGaugeVec,
    unavailable: IntGaugeVec,
    lost: IntCounterVec,
    entries: IntGaugeVec,
    bytes: IntGaugeVec,
    /// The smallest, the mean and the largest.
    bucket_bytes: [IntGaugeVec; 3],
    tombstones: IntGaugeVec,
    tombstone_bytes: IntGaugeVec,
    overflowed: IntGaugeVec,
}

pub fn register<T: Collector + Clone + 'static>(registry: &Registry, metric: T) -> prometheus::Result<T> {
    registry.register(Box::new(metric.clone())).map(|()| metric)
}

impl Metrics {
    pub fn new(tombstones: &TombstonePolicy) -> prometheus::Result<Self> {
        let registry = Registry::new();
        let gauge = |name, help| register(&registry, IntGaugeVec::new(Opts::new(name, help), &["region"])?);
        let counter =
            |name, help| register(&registry, IntCounterVec::new(Opts::new(name, help), &["region"])?);
        let plain = |name: &str, help: &str| register(&registry, IntGauge::new(name, help)?);
        let buckets = Opts::new("druzy_buckets", "In-sync bucket copies on this server.");
        let duration =
            HistogramOpts::new("druzy_request_duration_seconds", "Time taken to serve client requests.")
                .buckets(DURATION_BOUNDS_SECONDS.to_vec());
        let forwarded =
            IntCounter::new("druzy_requests_forwarded_total", "Requests passed on to another server.")?;
        for (name, help, value) in [
            (
                "druzy_tombstone_timeout_seconds",
                "How long a tombstone is kept at least.",
                tombstones.timeout.as_secs_f64(),
            ),
            (
                "druzy_tombstone_gc_threshold",
                "Expired tombstones that start a collection.",
                tombstones.collection_threshold as f64,
            ),
            (
                "druzy_tombstone_gc_memory_ratio",
                "The share of memory in use that starts a collection.",
                f64::from(tombstones.memory_percent) / 100.0,
            ),
        ] {
            register(&registry, Gauge::new(name, help)?)?.set(value);
        }
        let sampled = Sampled {
            buckets: register(&registry, IntGaugeVec::new(buckets, &["region", "role"])?)?,
            without_redundancy: gauge(
                "druzy_buckets_without_redundancy",
                "Buckets in the whole cluster with fewer copies up than the region asks for.",
            )?,
            unavailable: gauge("druzy_buckets_unavailable", "Buckets in the whole cluster with no copy up.")?,
            lost: counter("druzy_buckets_lost_total", "Times that a bucket in the cluster lost every copy.")?,
            entries: gauge("druzy_region_entries", "Entries in this server's primary copies.")?,
            bytes: gauge("druzy_region_bytes", "Memory taken by all of this server's copies.")?,
            bucket_bytes: [
                gauge(
                    "druzy_bucket_smallest_bytes",
                    "Memory taken by the smallest of this server's primary copies.",
                )?,
                gauge("druzy_bucket_mean_bytes", "The mean memory taken by this server's primary copies.")?,
                gauge(
                    "druzy_bucket_largest_bytes",
                    "Memory taken by the largest of this server's primary copies.",
                )?,
            ],
            tombstones: gauge("druzy_tombstones", "Tombstones in all of this server's copies.")?,
            tombstone_bytes: gauge("druzy_tombstone_bytes", "Memory taken by this server's tombstones.")?,
            overflowed: gauge(
                "druzy_region_overflowed_values",
                "Values in all of this server's copies that are on disk only.",
            )?,
        };
        Ok(Self {
            request_duration: register(&registry, HistogramVec::new(duration, &["op"])?)?,
            forwarded: register(&registry, forwarded)?,
            transfers: counter(
                "druzy_bucket_transfers_total",
                "Bucket copies that this server has received.",
            )?,
            tombstones_collected: counter(
                "druzy_tombstone_gc_total",
                "Tombstones collected by this server's primaries.",
            )?,
            tombstones_expired: gauge(
                "druzy_tombstones_expired",
                "Tombstones past their timeout, as of the last sweep.",
            )?,
            evictions: counter(
                "druzy_evictions_total",
                "Entries that this server overflowed or had destroyed.",
            )?,
            expirations: counter("druzy_expirations_total", "Entries expired by this server's primaries.")?,
            memory_used: plain("druzy_memory_used_bytes", "Memory that counts against this server's limit.")?,
            memory_limit: plain("druzy_memory_limit_bytes", "The most memory that this server may use.")?,
            memory_low: plain("druzy_memory_low", "1 while this server's memory is too low to take puts.")?,
            sampled: Mutex::new(sampled),
            registry,
        })
    }

    pub fn request_duration(&self, op: &str) -> Histogram {
        self.request_duration.with_label_values(&[op])
    }

    pub fn count_forwarded(&self, forwarded: bool) {
        if forwarded {
            self.forwarded.inc();
        }
    }

    pub fn count_transfers(&self, region: &str, count: u64) {
        self.transfers.with_label_values(&[region]).inc_by(count);
    }

    pub fn count_collected(&self, region: &str, count: u64) {
        self.tombstones_collected.with_label_values(&[region]).inc_by(count);
    }

    pub fn count_evictions(&self, region: &str, count: u64) {
        self.evictions.with_label_values(&[region]).inc_by(count);
    }

    pub fn count_expirations(&self, region: &str, count: u64) {
        self.expirations.with_label_values(&[region]).inc_by(count);
    }

    pub fn set_memory(&self, used: u64, limit: u64, is_low: bool) {
        self.memory_used.set(used as i64);
        self.memory_limit.set(limit as i64);
        self.memory_low.set(is_low.into());
    }

    pub fn set_expired_tombstones(&self, region: &str, count: u64) {
        self.tombstones_expired.with_label_values(&[region]).set(count as i64);
    }

    pub fn forget_region(&self, region: &str) {
        let _ = self.tombstones_expired.remove_label_values(&[region]);
        for counter in [&self.transfers, &self.tombstones_collected, &self.evictions, &self.expirations] {
            // It has no series if it was never scraped.
            let _ = counter.remove_label_values(&[region]);
        }
    }

    pub fn gather(&self, routes: &Routes, me: CopyId) -> Vec<MetricFamily> {
        let sampled = self.sampled.lock();
        let Sampled {
            buckets,
            without_redundancy,
            unavailable,
            lost,
            entries,
            bytes,
            bucket_bytes,
            tombstones,
            tombstone_bytes,
            overflowed,
        } = &*sampled;
        let gauges =
            [without_redundancy, unavailable, entries, bytes, tombstones, tombstone_bytes, overflowed];
        gauges.iter().copied().chain([buckets]).chain(bucket_bytes).for_each(|gauge| gauge.reset());
        lost.reset();
        for region in routes.view.declared_regions() {
            let path = region.config.path.as_str();
            let (mut held, mut primary_entries, mut backups) = (Usage::default(), 0, 0);
            let mut primary_bytes = Vec::new();
            for (_, route, copy) in routes.copies_of(region) {
                let usage = copy.usage();
                held = held + usage;
                if route.primary == Some(me) {
                    primary_bytes.push(usage.bytes);
                    primary_entries += usage.entries;
                } else {
                    backups += i64::from(route.in_sync_here);
                }
            }
            buckets.with_label_values(&[path, "primary"]).set(primary_bytes.len() as i64);
            buckets.with_label_values(&[path, "backup"]).set(backups);
            let mean = primary_bytes.iter().sum::<u64>().checked_div(primary_bytes.len() as u64);
            let sizes = [primary_bytes.iter().min().copied(), mean, primary_bytes.iter().max().copied()];
            for (gauge, size) in bucket_bytes.iter().zip(sizes) {
                size.inspect(|&size| gauge.with_label_values(&[path]).set(size as i64));
            }
            let health = routes.view.health(region);
            lost.with_label_values(&[path]).inc_by(health.lost);
            for (gauge, value) in [
                (without_redundancy, health.without_redundancy.into()),
                (unavailable, health.unavailable.into()),
                (entries, primary_entries),
                (bytes, held.bytes),
                (tombstones, held.tombstones),
                (tombstone_bytes, held.tombstone_bytes),
                (overflowed, held.evicted),
            ] {
                gauge.with_label_values(&[path]).set(value as i64);
            }
            self.count_transfers(path, 0);
            self.count_collected(path, 0);
            self.count_evictions(path, 0);
            self.count_expirations(path, 0);
            self.tombstones_expired.with_label_values(&[path]).add(0);
        }
        self.registry.gather()
    }
}
