//! What a cluster must look like once every fault has ended. Each check returns what is still wrong.

use std::collections::{BTreeMap, BTreeSet};

use druzy_grid::{Content, Entry, Layout};
use druzy_peer::catalog::{BucketId, Hidden, View};

use crate::catalog::describe;
use crate::cluster::Cluster;

/// Every member is ready and has the catalog, and every bucket has all of its copies, in different zones.
pub fn is_whole(cluster: &Cluster, view: &View) -> Result<(), String> {
    let shape = &cluster.shape;
    if let Some(member) = shape.members().find(|&member| !cluster.is_ready(member)) {
        return Err(format!("{} is not ready", shape.name(member)));
    }
    let lags = |&server: &usize| cluster.grid(server).is_none_or(|grid| grid.view().version != view.version);
    if let Some(server) = shape.servers.clone().find(lags) {
        return Err(format!("{} lacks catalog {}", shape.name(server), view.version));
    }
    if view.declared_regions().count() < shape.regions.len()
        || view.servers.values().any(|server| server.drained)
    {
        return Err("a region is missing, or a server is still drained".into());
    }
    for region in view.regions.values() {
        let (wanted, is_spread) = match &region.config.layout {
            Layout::Partitioned(partitioning) => {
                (usize::from(partitioning.redundant_copies) + 1, shape.zones > 0)
            }
            Layout::Replicated => (shape.servers.len() - shape.accessor.iter().len(), false),
        };
        for (bucket, assignment) in view.assignments().filter(|(bucket, _)| bucket.table == region.table) {
            let servers = assignment.in_sync.iter().filter_map(|copy| view.servers.get(copy));
            let living: Vec<_> = servers.filter_map(|server| cluster.member_of(&server.info)).collect();
            let zones: BTreeSet<_> = living.iter().map(|&server| shape.zone(server)).collect();
            if living.len() != wanted || assignment.holders().count() != wanted {
                return Err(format!("{} should have {wanted} living copies", describe(bucket, assignment)));
            }
            if is_spread && zones.len() < wanted {
                return Err(format!("{} has two copies in one zone", describe(bucket, assignment)));
            }
        }
    }
    Ok(())
}

/// Every in-sync copy of a bucket has the same keys, values, stamps and tombstones.
pub fn copies_agree(cluster: &Cluster, view: &View) -> Result<(), String> {
    // A ledger goes on changing while its senders are idle.
    for region in view.regions.values().filter(|region| region.config.hidden != Some(Hidden::Ledger)) {
        let mut copies: BTreeMap<u32, Vec<(String, Vec<Entry>)>> = BTreeMap::new();
        for grid in cluster.shape.servers.clone().filter_map(|server| cluster.grid(server)) {
            for copy in grid.local_copies(region) {
                copies.entry(copy.bucket).or_default().push((grid.info().name.clone(), copy.entries));
            }
        }
        for index in 0..region.config.layout.buckets() {
            let place = format!("bucket {index} of /{}", region.config.path);
            let copies = copies.remove(&index).unwrap_or_default();
            let listed =
                view.assignment(BucketId { table: region.table, index }).map(|now| now.in_sync.len());
            if listed != Some(copies.len()) {
                return Err(format!("{place} has {} copies, and the catalog lists {listed:?}", copies.len()));
            }
            for ((one, ours), (other, theirs)) in copies.iter().zip(copies.iter().skip(1)) {
                let places = 0..ours.len().max(theirs.len());
                let mut pairs = places.map(|place| (ours.get(place), theirs.get(place)));
                if let Some((ours, theirs)) =
                    pairs.find(|(ours, theirs)| ours.map(parts) != theirs.map(parts))
                {
                    let (ours, theirs) = (ours.map(outline), theirs.map(outline));
                    return Err(format!(
                        "the copies of {place} differ: {one} has {ours:?}, and {other} {theirs:?}"
                    ));
                }
            }
        }
    }
    Ok(())
}

fn parts(entry: &Entry) -> impl PartialEq + '_ {
    // A value may be in memory in one copy, and on disk in another.
    let outline = entry.evicted().as_ref().unwrap_or(entry).outline();
    (entry.key(), outline, entry.is_tombstone(), entry.stamp())
}

fn outline(entry: &Entry) -> String {
    let kind = if entry.content() == Content::Tombstone { "a tombstone" } else { "a value" };
    format!("{kind} for {} at {:?}", entry.key().escape_ascii(), entry.stamp())
}
