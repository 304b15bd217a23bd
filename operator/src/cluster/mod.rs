//! The CacheCluster controller. It also looks after the cluster's RedundancyZones, and its DiskStores' volumes.

mod apply;
mod build;
mod changes;
mod deletion;
mod observe;
mod plan;
mod pool;
mod report;
mod seat;
mod step;
#[cfg(test)]
mod tests;
mod world;

use std::sync::Arc;

use druzy_crds::{CacheCluster, DeletionPolicy, DiskStore, RedundancyZone};
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::{PersistentVolumeClaim, Pod, Service};
use k8s_openapi::api::policy::v1::PodDisruptionBudget;
use kube::runtime::controller::Action;
use kube::runtime::reflector::ObjectRef;
use kube::runtime::{Controller, watcher};
use kube::{Resource, ResourceExt};

use self::apply::Outcome;
use self::plan::{NAME_TAKEN, Plan};
pub use self::step::NAMES as STEP_NAMES;
use crate::context::Context;
use crate::controller::{self, Guarded, holds_finalizer, look_again, poll_again, set_finalizer};
use crate::kind::{Kind, Reconcile};
use crate::names::CLUSTER_LABEL;
use crate::status::{self, READY, REDUNDANT, UP_TO_DATE, Verdict};

pub async fn run(context: Arc<Context>, scope: Option<&str>) {
    let (all, labelled) = (watcher::Config::default(), watcher::Config::default().labels(CLUSTER_LABEL));
    let controller = Controller::new(context.within::<Guarded<CacheCluster>>(scope), all.clone())
        .owns(context.within::<StatefulSet>(scope), labelled.clone())
        .owns(context.within::<Service>(scope), labelled.clone())
        .owns(context.within::<PodDisruptionBudget>(scope), labelled.clone())
        .watches(context.within::<Pod>(scope), labelled.clone(), by_label)
        .watches(context.within::<PersistentVolumeClaim>(scope), labelled, by_label)
        .watches(context.within::<Guarded<RedundancyZone>>(scope), all.clone(), by_spec)
        .watches(context.within::<Guarded<DiskStore>>(scope), all, by_spec);
    controller::run(controller, context).await;
}

fn by_label(object: impl Resource) -> Option<ObjectRef<Guarded<CacheCluster>>> {
    Some(ObjectRef::new(object.labels().get(CLUSTER_LABEL)?).within(&object.namespace()?))
}

fn by_spec(object: Guarded<impl Kind>) -> Option<ObjectRef<Guarded<CacheCluster>>> {
    let object = object.0.ok()?;
    Some(ObjectRef::new(object.cluster_name()?).within(&object.namespace()?))
}

impl Reconcile for CacheCluster {
    const FINALIZER: Option<&str> = Some("druzy.dev/delete-volumes");
    const REMEMBERS: bool = true;

    async fn reconcile(&self, context: &Context) -> kube::Result<Action> {
        let deletes_volumes = self.spec.deletion_policy == DeletionPolicy::Delete;
        if self.metadata.deletion_timestamp.is_some() {
            if deletes_volumes {
                deletion::delete_volumes(context, self).await?;
            }
            return set_finalizer::<Self>(context, self, false).await;
        }
        if holds_finalizer::<Self>(self) != deletes_volumes {
            return set_finalizer::<Self>(context, self, deletes_volumes).await;
        }

        let (mut plan, mut has_acted) = take_step(context, self).await?;
        // Budgets come first, and a refusal holds up no other write, so that it cannot leave a budget open.
        let mut refusal = None;
        for change in plan.budgets.iter().chain(&plan.changes) {
            match apply::change(context, self, change).await? {
                Ok(()) => has_acted = true,
                Err(verdict) if refusal.get_or_insert(verdict.clone()).reason == NAME_TAKEN => break,
                Err(_) => {}
            }
        }
        refusal.iter().for_each(|verdict| plan.report.fail(verdict));

        let report = plan.report;
        for zone in report.zones {
            let verdicts = [(READY, &zone.ready), (UP_TO_DATE, &zone.up_to_date)];
            match status::publish(context, &zone.zone, zone.status, &verdicts).await {
                Err(kube::Error::Api(error)) if error.is_not_found() => {}
                outcome => outcome?,
            }
        }
        let verdicts =
            [(READY, &report.ready), (REDUNDANT, &report.redundant), (UP_TO_DATE, &report.up_to_date)];
        status::publish(context, self, report.status, &verdicts).await?;
        Ok(if has_acted {
            look_again()
        } else {
            poll_again(verdicts.iter().all(|(_, verdict)| verdict.is_yes()))
        })
    }
}

/// A refusal is one more observation, so the plan is made again with it. True if a step was taken.
async fn take_step(context: &Context, cluster: &CacheCluster) -> kube::Result<(Plan, bool)> {
    let mut observed = observe::observe(context, cluster).await?;
    loop {
        let mut plan = plan::plan(cluster, &context.default_image, &observed);
        let Some(step) = plan.due_step().cloned() else { return Ok((plan, false)) };
        match apply::step(context, cluster, &step, &mut plan.report.status).await? {
            Outcome::Taken => {
                let verdict = step.verdict();
                context.metrics.record_step(verdict.reason);
                context.announce(cluster, "Step", &verdict).await;
                return Ok((plan, true));
            }
            Outcome::Refused(why) => observed.refusals.push((step, why)),
            Outcome::NoAnswer(why) => {
                plan.report.up_to_date =
                    Verdict::not_yet("WaitingForLocators", format!("the locators do not answer: {why}"));
                return Ok((plan, false));
            }
        }
    }
}
