use druzy_crds::CacheCluster;
use druzy_crds::management::{ClusterInfo, Role};
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::{Pod, Service};
use kube::api::ListParams;
use kube::{Api, ResourceExt};

use super::{ROLES, group};
use crate::context::Context;
use crate::management::Failure;
use crate::names::CLUSTER_LABEL;

pub struct Observed {
    /// Whatever has the name of one of the cluster's children, whoever owns it.
    pub services: Vec<Service>,
    pub stateful_sets: Vec<StatefulSet>,
    pub pods: Vec<Pod>,
    pub answer: Result<ClusterInfo, Failure>,
}

/// Reads from the API server rather than a cache, so that a plan never undoes the one before it.
pub async fn observe(context: &Context, cluster: &CacheCluster) -> kube::Result<Observed> {
    let locators = group(cluster, Role::Locator);
    let (client, namespace) = (&context.client, locators.namespace);
    let (mut services, mut stateful_sets) = (Vec::new(), Vec::new());
    for members in ROLES.map(|role| group(cluster, role)) {
        for name in [members.name(), members.peer_service()] {
            services.extend(Api::<Service>::namespaced(client.clone(), namespace).get_opt(&name).await?);
        }
        stateful_sets.extend(
            Api::<StatefulSet>::namespaced(client.clone(), namespace).get_opt(&members.name()).await?,
        );
    }
    let labelled = ListParams::default().labels(&format!("{CLUSTER_LABEL}={}", locators.cluster));
    let pods = Api::<Pod>::namespaced(client.clone(), namespace).list(&labelled).await?.items;
    let answer = if pods.iter().any(|pod| locators.ordinal(&pod.name_any()).is_some() && is_ready(pod)) {
        context.management.cluster(&locators.http_url()).await
    } else {
        Err(Failure::Unavailable("no locator pod is ready".into()))
    };
    Ok(Observed { services, stateful_sets, pods, answer })
}

pub fn is_ready(pod: &Pod) -> bool {
    let mut conditions = pod.status.iter().flat_map(|status| status.conditions.iter().flatten());
    pod.metadata.deletion_timestamp.is_none()
        && conditions.any(|condition| condition.type_ == "Ready" && condition.status == "True")
}
