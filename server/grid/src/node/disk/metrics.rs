//! The disk stores' Prometheus metrics.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use druzy_peer::catalog::View;
use parking_lot::Mutex;
use prometheus::proto::MetricFamily;
use prometheus::{IntCounter, IntCounterVec, IntGaugeVec, Opts, Registry};

use super::Store;
use super::report::is_filling;

/// A series' name and help, and how to read it.
type Series = (&'static str, &'static str, fn(&Store, &View) -> u64);

const GAUGES: [Series; 7] = [
    ("druzy_disk_bytes", "The size of the store's files.", |store, _| store.bytes()),
    ("druzy_disk_live_bytes", "The current keys and values in the store.", |store, _| {
        store.counts.live_bytes.load(Relaxed)
    }),
    ("druzy_disk_volume_bytes", "The size of the store's volume.", |store, _| store.space().bytes),
    ("druzy_disk_volume_free_bytes", "What is free of the store's volume.", |store, _| {
        store.space().free_bytes
    }),
    ("druzy_disk_warning", "1 while the volume is past its warning level.", |store, view| {
        is_filling(store, view).into()
    }),
    ("druzy_disk_critical", "1 while the volume is past its critical level.", |store, _| {
        store.is_full().into()
    }),
    ("druzy_disk_damaged", "1 while the store has damaged logs.", |store, _| {
        (!store.damage.lock().is_empty()).into()
    }),
];
const COUNTERS: [Series; 4] = [
    ("druzy_disk_syncs_total", "Batches made durable.", |store, _| store.journal.status().syncs),
    ("druzy_disk_compactions_total", "Finished compactions.", |store, _| {
        store.counts.compactions.load(Relaxed)
    }),
    ("druzy_disk_damage_total", "Damaged places found.", |store, _| store.counts.damage.load(Relaxed)),
    ("druzy_disk_values_read_total", "Values read back from disk.", |store, _| {
        store.counts.values_read.load(Relaxed)
    }),
];

pub struct Metrics {
    registry: Registry,
    pub entries_received: IntCounter,
    /// Read afresh at each scrape.
    sampled: Mutex<(Vec<IntGaugeVec>, Vec<IntCounterVec>)>,
}

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new();
        let help = "Entries and tombstones that this server was sent to fill its copies.";
        let entries_received = IntCounter::new("druzy_transfer_entries_total", help)?;
        registry.register(Box::new(entries_received.clone()))?;
        let (mut gauges, mut counters) = (Vec::new(), Vec::new());
        for (name, help, _) in GAUGES {
            let gauge = IntGaugeVec::new(Opts::new(name, help), &["store"])?;
            registry.register(Box::new(gauge.clone()))?;
            gauges.push(gauge);
        }
        for (name, help, _) in COUNTERS {
            let counter = IntCounterVec::new(Opts::new(name, help), &["store"])?;
            registry.register(Box::new(counter.clone()))?;
            counters.push(counter);
        }
        Ok(Self { registry, entries_received, sampled: Mutex::new((gauges, counters)) })
    }

    pub fn gather(&self, stores: &[Arc<Store>], view: &View) -> Vec<MetricFamily> {
        let (gauges, counters) = &*self.sampled.lock();
        counters.iter().for_each(IntCounterVec::reset);
        for store in stores {
            for (gauge, (.., read)) in gauges.iter().zip(GAUGES) {
                gauge.with_label_values(&[&store.name]).set(read(store, view) as i64);
            }
            for (counter, (.., read)) in counters.iter().zip(COUNTERS) {
                counter.with_label_values(&[&store.name]).inc_by(read(store, view));
            }
        }
        self.registry.gather()
    }
}
