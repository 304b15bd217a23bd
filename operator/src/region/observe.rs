use druzy_crds::management::{ClusterInfo, Role};
use druzy_crds::{CacheCluster, Region};
use kube::core::DeserializeGuard;
use kube::{Api, Resource, ResourceExt};

use crate::context::Context;
use crate::management::Failure;
use crate::names::Group;

pub enum Observed {
    /// The CacheCluster does not exist or is being deleted.
    NoCluster,
    NoAnswer(Failure),
    /// The cluster has no region of this name.
    Absent {
        servers_wanted: u16,
        info: ClusterInfo,
    },
    /// The cluster's region of this name, with its status.
    Live(Box<Region>),
}

pub async fn observe(context: &Context, region: &Region) -> kube::Result<Observed> {
    let Some(name) = &region.spec.cluster else { return Ok(Observed::NoCluster) };
    let namespace = region.namespace().unwrap_or_default();
    let clusters = Api::<DeserializeGuard<CacheCluster>>::namespaced(context.client.clone(), &namespace);
    let cluster = clusters.get_opt(name).await?.filter(|cluster| cluster.meta().deletion_timestamp.is_none());
    Ok(match cluster {
        None => Observed::NoCluster,
        Some(DeserializeGuard(Err(problem))) => {
            Observed::NoAnswer(Failure::Unavailable(format!("its CacheCluster is invalid: {problem}")))
        }
        Some(DeserializeGuard(Ok(cluster))) => {
            ask(context, &cluster, region).await.unwrap_or_else(Observed::NoAnswer)
        }
    })
}

async fn ask(context: &Context, cluster: &CacheCluster, region: &Region) -> Result<Observed, Failure> {
    let url = cluster_url(region);
    if let Some(live) = context.management.region(&url, &region.name_any()).await? {
        return Ok(Observed::Live(Box::new(live)));
    }
    Ok(Observed::Absent {
        servers_wanted: cluster.spec.servers.replicas,
        info: context.management.cluster(&url).await?,
    })
}

pub fn cluster_url(region: &Region) -> String {
    let namespace = region.metadata.namespace.as_deref().unwrap_or_default();
    let cluster = region.spec.cluster.as_deref().unwrap_or_default();
    Group { namespace, cluster, role: Role::Locator }.http_url()
}
