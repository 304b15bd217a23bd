//! What the controllers need to know of each of Druzy's kinds.

use std::fmt::Debug;

use druzy_crds::{
    AsyncEventQueue, Backup, BackupStatus, CacheCluster, CacheClusterStatus, DiskStore, DiskStoreStatus,
    GatewaySender, Invalid, QueueStatus, Rebalance, RebalanceStatus, RedundancyZone, RedundancyZoneStatus,
    Region, RegionStatus,
};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use kube::runtime::controller::Action;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::context::{Context, Namespaced};
use crate::metrics::Metrics;

pub trait Kind: Namespaced + Clone + Debug + DeserializeOwned + Send + Sync + 'static {
    type Status: PartialEq + Serialize + Send;

    fn check(&self) -> Result<(), Invalid>;
    fn cluster_name(&self) -> Option<&str>;
    fn stored_status(&self) -> Option<&Self::Status>;
    fn conditions(&self) -> &[Condition];
    fn complete(&self, status: &mut Self::Status, conditions: Vec<Condition>);
}

pub trait Reconcile: Kind {
    /// Held only while deleting the object would delete data or a queue.
    const FINALIZER: Option<&str> = None;
    /// Its status is the operator's memory, so a pass must not start from a cached copy.
    const REMEMBERS: bool = false;

    /// For an object that is valid, or is being deleted.
    fn reconcile(&self, context: &Context) -> impl Future<Output = kube::Result<Action>> + Send;

    /// Sets any gauges beside those of its conditions.
    fn export(&self, _metrics: &Metrics) {}
}

macro_rules! kinds {
    ($($kind:ident, $status:ident, $part:ident . $field:ident;)*) => {
        pub const NAMES: &[&str] = &[$(stringify!($kind)),*];

        $(impl Kind for $kind {
            type Status = $status;

            fn check(&self) -> Result<(), Invalid> {
                self.validate()
            }

            fn cluster_name(&self) -> Option<&str> {
                self.$part.$field.as_deref()
            }

            fn stored_status(&self) -> Option<&$status> {
                self.status.as_ref()
            }

            fn conditions(&self) -> &[Condition] {
                self.status.as_ref().map_or(&[], |status| &status.conditions)
            }

            fn complete(&self, status: &mut $status, conditions: Vec<Condition>) {
                (status.observed_generation, status.conditions) = (self.metadata.generation, conditions);
            }
        })*
    };
}

kinds! {
    CacheCluster, CacheClusterStatus, metadata.name;
    RedundancyZone, RedundancyZoneStatus, spec.cluster;
    Region, RegionStatus, spec.cluster;
    DiskStore, DiskStoreStatus, spec.cluster;
    Rebalance, RebalanceStatus, spec.cluster;
    Backup, BackupStatus, spec.cluster;
    GatewaySender, QueueStatus, spec.cluster;
    AsyncEventQueue, QueueStatus, spec.cluster;
}
