//! Everything that a plan is made from.

use std::collections::BTreeMap;
use std::fmt::Debug;

use druzy_crds::backups::Job;
use druzy_crds::locators::{LOCATORS_PATH, Quorum};
use druzy_crds::management::{ClusterInfo, Role};
use druzy_crds::operations::{OPERATIONS_PATH, Operation, OperationState, StopObstacle};
use druzy_crds::{CacheCluster, DiskStore, RedundancyZone, RestorePhase};
use futures::{StreamExt, TryStreamExt, stream};
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::{PersistentVolumeClaim, Pod, Service};
use k8s_openapi::api::policy::v1::PodDisruptionBudget;
use k8s_openapi::jiff::Timestamp;
use kube::api::ListParams;
use kube::{Resource, ResourceExt};
use serde::de::DeserializeOwned;

use super::seat::is_ready;
use super::step::Step;
use crate::context::{Context, Namespaced, now};
use crate::controller::Guarded;
use crate::inventory::LiveRegion;
use crate::kind::Kind;
use crate::management::{Failure, Management};
use crate::names::{CLUSTER_LABEL, Group, ROLE_LABEL};
use crate::nodes::NodeState;

const QUESTIONS_AT_ONCE: usize = 8;

#[derive(Clone)]
pub struct Observed {
    pub now: Timestamp,
    pub zones: Vec<RedundancyZone>,
    /// The namespace's zones that cannot be read. They must not be taken for deleted ones.
    pub unreadable_zones: Vec<String>,
    pub stores: Vec<DiskStore>,
    pub services: Vec<Service>,
    pub stateful_sets: Vec<StatefulSet>,
    pub budgets: Vec<PodDisruptionBudget>,
    pub pods: Vec<Pod>,
    pub claims: Vec<PersistentVolumeClaim>,
    /// Those that the pods are on.
    pub nodes: BTreeMap<String, NodeState>,
    pub answer: Result<Answer, Failure>,
    /// The steps that were refused in this pass, and why.
    pub refusals: Vec<(Step, String)>,
}

/// What the cluster says of itself.
#[derive(Clone)]
pub struct Answer {
    pub info: ClusterInfo,
    pub regions: Vec<LiveRegion>,
    pub running: Option<Operation>,
    pub quorum: Quorum,
    /// For each server, what keeps it from stopping now.
    pub obstacles: BTreeMap<String, Vec<StopObstacle>>,
    /// The job that `status.restore` names. `Ok(None)` once its server has forgotten it.
    pub restore: Option<Result<Option<Job>, Failure>>,
}

/// Reads from the API server rather than a cache, so that a plan never undoes the one before it. The cluster is
/// asked last, so it knows of every server whose pod was seen to be ready.
pub async fn observe(context: &Context, cluster: &CacheCluster) -> kube::Result<Observed> {
    let ((zones, unreadable_zones), (stores, _), services, stateful_sets, budgets) = tokio::try_join!(
        dependents::<RedundancyZone>(context, cluster),
        dependents::<DiskStore>(context, cluster),
        children(context, cluster),
        children(context, cluster),
        children(context, cluster),
    )?;
    // A StatefulSet makes a claim before its pod, so no pod is seen without one that it has.
    let pods: Vec<Pod> = children(context, cluster).await?;
    let claims = children(context, cluster).await?;
    let node_names = pods.iter().filter_map(|pod| pod.spec.as_ref()?.node_name.clone());
    let nodes = node_names.filter_map(|name| Some((context.nodes.as_ref()?.state(&name), name)));
    let locators = Group::of(cluster, Role::Locator);
    let answer = if pods.iter().any(|pod| locators.ordinal(&pod.name_any()).is_some() && is_ready(pod)) {
        ask(&context.connector.to(cluster), cluster).await
    } else {
        Err(Failure::Unavailable("no locator pod is ready".into()))
    };
    Ok(Observed {
        now: now(),
        nodes: nodes.map(|(state, name)| (name, state)).collect(),
        zones,
        unreadable_zones,
        stores,
        services,
        stateful_sets,
        budgets,
        pods,
        claims,
        answer,
        refusals: Vec::new(),
    })
}

pub async fn children<K>(context: &Context, cluster: &CacheCluster) -> kube::Result<Vec<K>>
where
    K: Namespaced + Clone + Debug + DeserializeOwned,
{
    let labelled =
        ListParams::default().labels(&format!("{CLUSTER_LABEL}={},{ROLE_LABEL}", cluster.name_any()));
    Ok(context.beside(cluster).list(&labelled).await?.items)
}

/// The valid ones that name this cluster, and the names of all that are not valid.
async fn dependents<K: Kind>(
    context: &Context,
    cluster: &CacheCluster,
) -> kube::Result<(Vec<K>, Vec<String>)> {
    let (mut own, mut unreadable) = (Vec::new(), Vec::new());
    for guarded in context.beside::<Guarded<K>>(cluster).list(&ListParams::default()).await? {
        let (name, is_deleted) = (guarded.name_any(), guarded.meta().deletion_timestamp.is_some());
        match guarded.0 {
            _ if is_deleted => {}
            Ok(object) if object.cluster_name() != cluster.cluster_name() => {}
            Ok(object) if object.check().is_ok() => own.push(object),
            _ => unreadable.push(name),
        }
    }
    Ok((own, unreadable))
}

async fn ask(management: &Management, cluster: &CacheCluster) -> Result<Answer, Failure> {
    // Operations come first: one that is seen to be over has left its mark on everything read after it.
    let operations: Vec<Operation> = management.get(OPERATIONS_PATH).await?;
    let info = management.cluster().await?;
    let (inventory, quorum) = tokio::try_join!(management.inventory(), management.get(LOCATORS_PATH))?;
    let servers: Vec<String> = info
        .members
        .iter()
        .filter(|member| member.role == Role::Server)
        .map(|member| member.name.clone())
        .collect();
    let obstacles = stream::iter(servers)
        .map(async |name| management.can_stop(&name, false).await.map(|answer| (name, answer.obstacles)))
        .buffer_unordered(QUESTIONS_AT_ONCE)
        .try_collect()
        .await?;
    let restore = cluster.status.as_ref().and_then(|status| status.restore.as_ref());
    let restore =
        match restore.filter(|restore| restore.phase == RestorePhase::Running).and_then(|it| it.job.as_ref())
        {
            Some(job) => Some(management.job(job).await),
            None => None,
        };
    let running = operations.into_iter().find(|operation| operation.state == OperationState::Running);
    Ok(Answer { info, regions: inventory.regions, running, quorum, obstacles, restore })
}
