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
    /// The cluster's region of this name, with its status. The inventory is read only if the Region has been edited.
    Live(Box<Region>, Box<CacheCluster>, Inventory),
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
    if let Some(live) = management.find::<Region>(&region_path(&region.name_any())).await? {
        let inventory =
            if live.spec == region.spec { Inventory::default() } else { management.inventory().await? };
        return Ok(Observed::Live(live.into(), cluster.into(), inventory));
    }
    let (info, inventory) = tokio::try_join!(management.cluster(), management.inventory())?;
    Ok(Observed::Absent(Surroundings { cluster, info, inventory }.into()))
}
