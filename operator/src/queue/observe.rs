use druzy_crds::{CacheCluster, Region};
use kube::ResourceExt;
use kube::api::ListParams;

use super::Queue;
use crate::context::Context;
use crate::controller::Guarded;
use crate::inventory::Inventory;
use crate::kind::Kind;
use crate::parent::Absence;

pub struct Observed<Q> {
    pub cluster: CacheCluster,
    /// The cluster's queue of this kind and name, with its status.
    pub live: Option<Q>,
    /// Read only to create or delete the queue.
    pub inventory: Inventory,
    /// The names of the cluster's Regions in Kubernetes. Read only to delete the queue.
    pub declared_regions: Vec<String>,
}

pub async fn observe<Q: Queue>(
    context: &Context,
    cluster: &CacheCluster,
    queue: &Q,
) -> kube::Result<Result<Observed<Q>, Absence>> {
    let is_deleted = queue.meta().deletion_timestamp.is_some();
    // First, so that a region which is destroyed meanwhile is not taken for one that has outlived its Region.
    let declared_regions = if is_deleted { declared_regions(context, cluster).await? } else { Vec::new() };
    let management = context.connector.to(cluster);
    let ask = async {
        let live = management.find(&queue.path()).await?;
        let inventory =
            if is_deleted || live.is_none() { management.inventory().await? } else { Inventory::default() };
        Ok(Observed { cluster: cluster.clone(), live, inventory, declared_regions })
    };
    Ok(ask.await)
}

async fn declared_regions(context: &Context, cluster: &CacheCluster) -> kube::Result<Vec<String>> {
    let regions = context.beside::<Guarded<Region>>(cluster).list(&ListParams::default()).await?;
    let is_anothers = |region: &Region| region.cluster_name() != cluster.cluster_name();
    Ok(regions
        .iter()
        .filter(|region| !region.0.as_ref().is_ok_and(is_anothers))
        .map(ResourceExt::name_any)
        .collect())
}
