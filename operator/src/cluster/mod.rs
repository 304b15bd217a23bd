//! The CacheCluster controller. It has no finalizer: Kubernetes collects the children and keeps the volumes.

mod children;
mod observe;
mod plan;
mod pod_template;
#[cfg(test)]
mod tests;

use std::fmt::Debug;
use std::sync::Arc;

use druzy_crds::management::Role;
use druzy_crds::{CacheCluster, CacheClusterStatus};
use futures::StreamExt;
use k8s_openapi::NamespaceResourceScope;
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::{Pod, Service};
use kube::api::Patch;
use kube::core::DeserializeGuard;
use kube::runtime::controller::Action;
use kube::runtime::reflector::ObjectRef;
use kube::runtime::{Controller, watcher};
use kube::{Api, Resource, ResourceExt};
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::plan::Plan;
use crate::context::{Context, controller_config, log_failure, poll_again, retry, server_side_apply};
use crate::names::{CLUSTER_LABEL, Group};
use crate::status::{self, READY, Verdict};

const ROLES: [Role; 2] = [Role::Locator, Role::Server];

pub async fn run(context: Arc<Context>) {
    let client = &context.client;
    let labelled = watcher::Config::default().labels(CLUSTER_LABEL);
    Controller::new(Api::<DeserializeGuard<CacheCluster>>::all(client.clone()), watcher::Config::default())
        .owns(Api::<StatefulSet>::all(client.clone()), labelled.clone())
        .owns(Api::<Service>::all(client.clone()), labelled.clone())
        .watches(Api::<Pod>::all(client.clone()), labelled, |pod| {
            Some(ObjectRef::new(pod.labels().get(CLUSTER_LABEL)?).within(&pod.namespace()?))
        })
        .with_config(controller_config())
        .shutdown_on_signal()
        .run(
            async |cluster, context| context.pass("CacheCluster", reconcile(&context, &cluster)).await,
            retry,
            context.clone(),
        )
        .for_each(log_failure)
        .await;
}

async fn reconcile(context: &Context, guarded: &DeserializeGuard<CacheCluster>) -> kube::Result<Action> {
    if guarded.meta().deletion_timestamp.is_some() {
        return Ok(Action::await_change());
    }
    let decoded = guarded.0.as_ref().map_err(ToString::to_string);
    let cluster = match decoded
        .and_then(|cluster| cluster.validate().map(|()| cluster).map_err(|error| error.to_string()))
    {
        Ok(cluster) => cluster,
        Err(problem) => {
            status::write_invalid(context, guarded, &problem).await?;
            return Ok(Action::await_change());
        }
    };

    let observed = observe::observe(context, cluster).await?;
    let mut plan = plan::plan(cluster, &context.default_image, &observed);
    let applied = apply(context, &plan).await;
    if let Err(kube::Error::Api(refusal)) = &applied {
        plan.ready = Verdict::no("ApplyFailed", &refusal.message);
        plan.up_to_date = plan.ready.clone();
    } else {
        applied?;
    }

    let status = status_of(cluster, &plan);
    if cluster.status.as_ref() != Some(&status) {
        status::write(context, cluster, &status).await?;
    }
    Ok(poll_again(plan.ready.is_yes()))
}

async fn apply(context: &Context, plan: &Plan) -> kube::Result<()> {
    for service in &plan.services {
        apply_child(context, service).await?;
    }
    for stateful_set in &plan.stateful_sets {
        apply_child(context, stateful_set).await?;
    }
    Ok(())
}

async fn apply_child<K>(context: &Context, child: &K) -> kube::Result<()>
where
    K: Resource<DynamicType = (), Scope = NamespaceResourceScope>
        + Clone
        + Debug
        + Serialize
        + DeserializeOwned,
{
    context.note_write(child, "spec");
    let api = Api::<K>::namespaced(context.client.clone(), &child.namespace().unwrap_or_default());
    api.patch(&child.name_any(), &server_side_apply(), &Patch::Apply(child)).await.map(drop)
}

fn status_of(cluster: &CacheCluster, plan: &Plan) -> CacheClusterStatus {
    let previous = cluster.status.clone().unwrap_or_default();
    let generation = cluster.metadata.generation;
    CacheClusterStatus {
        cluster_id: plan.cluster_id.clone().or(previous.cluster_id),
        locators_up: plan.locators_up,
        servers_up: plan.servers_up,
        observed_generation: generation,
        conditions: vec![
            plan.ready.condition(READY, generation, &previous.conditions),
            plan.up_to_date.condition("UpToDate", generation, &previous.conditions),
        ],
    }
}

fn group(cluster: &CacheCluster, role: Role) -> Group<'_> {
    Group {
        namespace: cluster.metadata.namespace.as_deref().unwrap_or_default(),
        cluster: cluster.metadata.name.as_deref().unwrap_or_default(),
        role,
    }
}
