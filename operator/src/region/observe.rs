use druzy_crds::management::{ClusterInfo, region_path};
use druzy_crds::{CacheCluster, Region};
use kube::ResourceExt;

use crate::context::Context;
use crate::inventory::Inventory;
use crate::parent::Absence;

pub enum Observed {
    Cut(Absence),
    /// The cluster has no region of this name.
    Absent(Box<Surroundings>),
    /// The cluster's region of this name, with its status.
    Live(Box<Region>, Box<CacheCluster>),
}

pub struct Surroundings {
    pub cluster: CacheCluster,
    pub info: ClusterInfo,
    pub inventory: Inventory,
}

pub async fn observe(
    context: &Context,
    cluster: &CacheCluster,
    region: &Region,
) -> Result<Observed, Absence> {
    let (management, cluster) = (context.connector.to(cluster), cluster.clone());
    if let Some(live) = management.find(&region_path(&region.name_any())).await? {
        return Ok(Observed::Live(live, cluster.into()));
    }
    let (info, inventory) = tokio::try_join!(management.cluster(), management.inventory())?;
    Ok(Observed::Absent(Surroundings { cluster, info, inventory }.into()))
}
