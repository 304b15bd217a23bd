//! Tells the locators how the disk stores stand, and which spare copies this server could offer.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use druzy_peer::catalog::{DiskReport, DiskStoreUsage, SpareCopy, ToLocator, View};
use druzy_store::disk::Space;
use tokio::time::timeout;

use super::{Store, compaction, settings_of};
use crate::node::Node;

const INTERVAL: Duration = Duration::from_secs(1);

pub async fn report(node: Arc<Node>) {
    let (mut filling, mut version) = (BTreeSet::new(), 0);
    loop {
        let view = node.in_force.borrow().clone();
        let stores: Vec<_> = node.disks.all().iter().map(|store| usage(&node, store, &view)).collect();
        for DiskStoreUsage { name, is_filling, volume_free_bytes: free_bytes, .. } in &stores {
            if !is_filling {
                filling.remove(name);
            } else if filling.insert(name.clone()) {
                tracing::warn!(store = name, free_bytes, "the disk has passed its warning level");
            }
        }
        let (spares, are_durable) = spares(&node, &view);
        // Until then the locators wait, since a crash could leave an heir with a birth that they no longer know.
        if are_durable {
            version = view.version;
        }
        node.session.tell_all(&ToLocator::Disks(DiskReport { version, stores, spares }));
        timeout(INTERVAL, node.disks.report_due.notified()).await.ok();
    }
}

fn usage(node: &Node, store: &Store, view: &View) -> DiskStoreUsage {
    let live_bytes = compaction::live_bytes(node, store);
    store.counts.live_bytes.store(live_bytes, std::sync::atomic::Ordering::Relaxed);
    DiskStoreUsage {
        name: store.name.clone(),
        bytes: store.bytes(),
        live_bytes,
        volume_bytes: store.space().bytes,
        volume_free_bytes: store.space().free_bytes,
        is_filling: is_filling(store, view),
        is_full: store.is_full(),
        damage: store.damage.lock().iter().map(ToString::to_string).collect(),
    }
}

pub(super) fn is_filling(store: &Store, view: &View) -> bool {
    let (Space { bytes, free_bytes }, percent) =
        (store.space(), settings_of(view, &store.name).warning_percent);
    let used = u128::from(bytes.saturating_sub(free_bytes));
    store.is_full() || bytes > 0 && used * 100 >= u128::from(bytes) * u128::from(percent)
}

/// Also tells whether their labels are on disk.
fn spares(node: &Node, view: &View) -> (Vec<SpareCopy>, bool) {
    let copies = node.disks.all().into_iter().flat_map(|store| store.copies());
    let is_wanted = |bucket| {
        view.assignment(bucket)
            .is_some_and(|now| !view.is_available(now) && now.holders().all(|copy| copy != node.me))
    };
    let (mut spares, mut are_durable) = (Vec::new(), true);
    for copy in copies.filter(|copy| is_wanted(copy.bucket)) {
        let replica = copy.replica.lock();
        spares.extend(replica.as_spare(copy.bucket));
        are_durable &= replica.is_label_durable();
    }
    (spares, are_durable)
}
