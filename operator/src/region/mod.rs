//! The Region controller. It acts on a cluster only through the management API.

mod observe;
mod plan;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use druzy_crds::{CacheCluster, Region, RegionStatus};
use futures::StreamExt;
use kube::api::{Patch, PatchParams};
use kube::core::DeserializeGuard;
use kube::runtime::controller::Action;
use kube::runtime::reflector::ObjectRef;
use kube::runtime::{Controller, watcher};
use kube::{Api, Resource, ResourceExt};
use serde_json::json;

use self::plan::{Report, Step};
use crate::context::{Context, controller_config, log_failure, poll_again, retry};
use crate::names::DESTROY_FINALIZER;
use crate::status::{self, READY};

type Guarded = DeserializeGuard<Region>;

pub async fn run(context: Arc<Context>) {
    let controller = Controller::new(Api::<Guarded>::all(context.client.clone()), watcher::Config::default());
    let regions = controller.store();
    let regions_of = move |cluster: DeserializeGuard<CacheCluster>| {
        let belongs = |region: &Region| {
            region.metadata.namespace == cluster.meta().namespace
                && region.spec.cluster == cluster.meta().name
        };
        let members = regions.state().into_iter().filter(|region| region.0.as_ref().is_ok_and(belongs));
        members.map(|region| ObjectRef::from_obj(&*region)).collect::<Vec<_>>()
    };
    controller
        .watches(Api::all(context.client.clone()), watcher::Config::default(), regions_of)
        .with_config(controller_config())
        .shutdown_on_signal()
        .run(
            async |region, context| context.pass("Region", reconcile(&context, &region)).await,
            retry,
            context,
        )
        .for_each(log_failure)
        .await;
}

async fn reconcile(context: &Context, guarded: &Guarded) -> kube::Result<Action> {
    let region = match &guarded.0 {
        Ok(region) => region,
        // Its deletion policy cannot be read, and keeping the data is the safe guess.
        Err(_) if guarded.meta().deletion_timestamp.is_some() => {
            return set_finalizer(context, guarded, false).await;
        }
        Err(problem) => {
            status::write_invalid(context, guarded, &problem.error).await?;
            return Ok(Action::await_change());
        }
    };

    let observed = observe::observe(context, region).await?;
    let (url, name) = (observe::cluster_url(region), region.name_any());
    let changed = match plan::plan(region, &observed) {
        Step::Hold => return set_finalizer(context, guarded, true).await,
        Step::Release => return set_finalizer(context, guarded, false).await,
        Step::Report(report) => return write_status(context, region, *report).await,
        Step::Apply => {
            tracing::info!("applying the region");
            context.management.apply(&url, &Region::new(&name, region.spec.clone())).await
        }
        Step::Destroy => {
            tracing::info!("destroying the region and its data");
            context.management.destroy(&url, &name).await
        }
    };
    match changed {
        // The next pass sees the result.
        Ok(()) => Ok(Action::requeue(Duration::from_millis(500))),
        Err(failure) => write_status(context, region, Report::failure(&failure)).await,
    }
}

/// Any edit brings another pass, so this waits for one.
async fn set_finalizer(context: &Context, region: &Guarded, is_held: bool) -> kube::Result<Action> {
    let mut finalizers = region.finalizers().to_vec();
    finalizers.retain(|finalizer| finalizer != DESTROY_FINALIZER);
    finalizers.extend(is_held.then(|| DESTROY_FINALIZER.to_owned()));
    if finalizers != region.finalizers() {
        context.note_write(region, "finalizers");
        // The version makes this fail rather than drop a finalizer that someone else has just added.
        let patch =
            json!({"metadata": {"resourceVersion": region.resource_version(), "finalizers": finalizers}});
        let api = status::untyped_api(context, region);
        api.patch(&region.name_any(), &PatchParams::default(), &Patch::Merge(patch)).await?;
    }
    Ok(Action::await_change())
}

async fn write_status(context: &Context, region: &Region, report: Report) -> kube::Result<Action> {
    let status = status_of(region, &report);
    if region.status.as_ref() != Some(&status) {
        status::write(context, region, &status).await?;
    }
    Ok(poll_again(report.ready.is_yes() && report.redundant.is_yes()))
}

fn status_of(region: &Region, report: &Report) -> RegionStatus {
    let previous = region.status.as_ref().map_or(&[][..], |status| &status.conditions);
    let generation = region.metadata.generation;
    RegionStatus {
        entries: None,
        observed_generation: generation,
        conditions: vec![
            report.ready.condition(READY, generation, previous),
            report.redundant.condition("Redundant", generation, previous),
        ],
        ..report.counts.clone()
    }
}
