//! The regions, stores and queues that a cluster has. Only what planning needs is read, so members may be newer.

use druzy_crds::{DEFAULT_DISK_STORE, RegionStatus};
use serde::Deserialize;
use serde_json::Value;

use crate::status::Verdict;

/// Each kind of queue, and the field of a Region's spec that names those of that kind.
const QUEUE_KINDS: [(&str, &str); 2] =
    [("GatewaySender", "gatewaySenders"), ("AsyncEventQueue", "asyncEventQueues")];

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "Vec<Value>")]
pub struct Inventory {
    pub regions: Vec<LiveRegion>,
    pub stores: Vec<String>,
    /// Each one's [`queue_title`].
    pub queues: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct LiveRegion {
    pub name: String,
    pub path: String,
    pub is_partitioned: bool,
    /// The copies that each bucket should have. `None` for a colocated region, whose root speaks for it.
    pub copies: Option<u64>,
    pub has_own_recovery_delay: bool,
    pub queues: Vec<String>,
    pub status: RegionStatus,
}

/// Queues of different kinds may share a name.
pub fn queue_title(kind: &str, name: &str) -> String {
    format!("{kind} {name}")
}

/// The titles of the queues that a Region's spec names.
pub fn queues_named(spec: &Value) -> Vec<String> {
    let titles = |(kind, field): (&'static str, &str)| {
        let names = spec[field].as_array().into_iter().flatten();
        names.filter_map(move |name| Some(queue_title(kind, name.as_str()?)))
    };
    QUEUE_KINDS.into_iter().flat_map(titles).collect()
}

impl Inventory {
    pub fn wait_for_store(&self, store: &str) -> Option<Verdict> {
        (store != DEFAULT_DISK_STORE && self.stores.iter().all(|live| live != store)).then(|| {
            let message = format!(
                "the cluster has no disk store {store:?} yet; see that a DiskStore of that name is Ready"
            );
            Verdict::not_yet("WaitingForDiskStore", message)
        })
    }
}

impl LiveRegion {
    pub fn lacks_copies(&self) -> bool {
        self.status.buckets_without_redundancy != Some(0) || self.status.buckets_unavailable != Some(0)
    }

    pub fn shortfall(&self) -> String {
        format!(
            "/{}: {}",
            self.path,
            self.status.redundancy_shortfall.as_deref().unwrap_or("copies are missing")
        )
    }
}

impl From<Vec<Value>> for Inventory {
    fn from(resources: Vec<Value>) -> Self {
        let of_kind = |kind: &'static str| resources.iter().filter(move |resource| resource["kind"] == kind);
        let names = |kind| of_kind(kind).filter_map(|resource| resource["metadata"]["name"].as_str());
        let titles = |(kind, _)| names(kind).map(move |name| queue_title(kind, name));
        Self {
            regions: of_kind("Region").map(live_region).collect(),
            stores: names("DiskStore").map(String::from).collect(),
            queues: QUEUE_KINDS.into_iter().flat_map(titles).collect(),
        }
    }
}

fn live_region(resource: &Value) -> LiveRegion {
    let (spec, partition) = (&resource["spec"], &resource["spec"]["partition"]);
    let name = resource["metadata"]["name"].as_str().unwrap_or_default();
    let path = spec["name"].as_str().unwrap_or(name);
    let shortcut = spec["type"].as_str().unwrap_or_default();
    let extra = partition["redundantCopies"].as_u64().unwrap_or(shortcut.contains("REDUNDANT").into());
    LiveRegion {
        name: name.into(),
        path: path.trim_start_matches('/').into(),
        is_partitioned: shortcut.starts_with("PARTITION"),
        copies: partition["colocatedWith"].is_null().then_some(extra.saturating_add(1)),
        has_own_recovery_delay: !partition["recoveryDelay"].is_null(),
        queues: queues_named(spec),
        status: RegionStatus::deserialize(&resource["status"]).unwrap_or_default(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_newer_members_resources_are_read() {
        let region = |spec: Value| json!({"kind": "Region", "metadata": {"name": "a"}, "spec": spec});
        let inventory = Inventory::from(vec![
            json!({"kind": "Novelty"}),
            json!({"kind": "DiskStore", "metadata": {"name": "fast"}}),
            region(json!({"type": "PARTITION_REDUNDANT", "novelty": 1})),
            region(
                json!({"type": "PARTITION", "name": "/x/y", "partition": {"redundantCopies": 2, "recoveryDelay": "Never"}}),
            ),
            region(json!({"type": "PARTITION", "partition": {"colocatedWith": "a"}})),
            region(json!({"type": "REPLICATE"})),
        ]);
        let regions: Vec<_> = inventory
            .regions
            .iter()
            .map(|one| (&*one.path, one.is_partitioned, one.copies, one.has_own_recovery_delay))
            .collect();
        assert_eq!(
            regions,
            [
                ("a", true, Some(2), false),
                ("x/y", true, Some(3), true),
                ("a", true, None, false),
                ("a", false, Some(1), false)
            ]
        );
        assert_eq!(inventory.stores, ["fast"]);
        assert!(inventory.regions[0].lacks_copies(), "a region with no status is not known to be safe");
    }
}
