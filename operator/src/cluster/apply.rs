//! Carries out a plan's changes and its step.

use std::fmt::Debug;

use druzy_crds::backups::{BackupState, JobKind, JobRequest};
use druzy_crds::locators::{LOCATORS_PATH, Quorum, QuorumRequest};
use druzy_crds::management::{ApiError, ErrorCode};
use druzy_crds::operations::OperationRequest;
use druzy_crds::{AutoRebalanceStatus, CacheCluster, CacheClusterStatus, JobReference, RestoreFrom};
use hyper::Method;
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::{PersistentVolumeClaim, Pod, Service};
use kube::ResourceExt;
use kube::api::{DeleteParams, Patch, PatchParams, Preconditions};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::changes::Change;
use super::plan::name_taken;
use super::seat::Mark;
use super::step::Step;
use crate::context::{Context, Namespaced, server_side_apply};
use crate::management::{Failure, Management};
use crate::names::{DATA_VOLUME, MANAGER, MARK_ANNOTATION};
use crate::status::Verdict;

pub trait Child: Namespaced + Clone + Debug + Serialize + DeserializeOwned {}

impl<K: Namespaced + Clone + Debug + Serialize + DeserializeOwned> Child for K {}

pub enum Outcome {
    Taken,
    Refused(String),
    NoAnswer(String),
}

#[derive(Debug, thiserror::Error)]
enum Setback {
    #[error(transparent)]
    Kubernetes(#[from] kube::Error),
    #[error(transparent)]
    Cluster(#[from] Failure),
}

/// The inner error is a refusal that a person must see.
pub async fn change(
    context: &Context,
    cluster: &CacheCluster,
    change: &Change,
) -> kube::Result<Result<(), Verdict>> {
    let outcome = match change {
        Change::Service(service, is_new) => write(context, &**service, *is_new).await,
        Change::StatefulSet(stateful_set, is_new) => write(context, &**stateful_set, *is_new).await,
        Change::Budget(budget, is_new) => write(context, &**budget, *is_new).await,
        Change::Scale(name, replicas) => {
            patch::<StatefulSet>(context, cluster, name, json!({"spec": {"replicas": replicas}}))
                .await
                .map(Ok)
        }
        Change::DeleteService(name) => {
            delete::<Service>(context, cluster, name, None, DeleteParams::default()).await.map(Ok)
        }
        Change::DeleteStatefulSet(name) => {
            delete::<StatefulSet>(context, cluster, name, None, DeleteParams::orphan()).await.map(Ok)
        }
    };
    match outcome {
        Err(kube::Error::Api(refusal)) => Ok(Err(Verdict::no("ApplyFailed", &refusal.message))),
        outcome => outcome,
    }
}

/// Notes in `status` what the operator must remember of the step.
pub async fn step(
    context: &Context,
    cluster: &CacheCluster,
    step: &Step,
    status: &mut CacheClusterStatus,
) -> kube::Result<Outcome> {
    let hands = Hands { context, cluster, management: context.connector.to(cluster) };
    match hands.take(step, status).await {
        Ok(()) => Ok(Outcome::Taken),
        Err(Setback::Cluster(Failure::Refused(error))) => Ok(Outcome::Refused(error.status_message)),
        Err(Setback::Cluster(Failure::Unavailable(why))) => Ok(Outcome::NoAnswer(why)),
        Err(Setback::Kubernetes(kube::Error::Api(refusal))) if !refusal.is_conflict() => {
            Ok(Outcome::Refused(refusal.message))
        }
        Err(Setback::Kubernetes(error)) => Err(error),
    }
}

struct Hands<'a> {
    context: &'a Context,
    cluster: &'a CacheCluster,
    management: Management,
}

impl Hands<'_> {
    async fn take(&self, step: &Step, status: &mut CacheClusterStatus) -> Result<(), Setback> {
        let Self { context, cluster, management } = self;
        match step {
            Step::Drain { server, mark, .. } => {
                self.mark_first(server, *mark).await?;
                management.start(&OperationRequest::Drain { server: server.clone() }, None).await?;
            }
            Step::Offload { server, to, regions, .. } => {
                let (from, to, include_regions) = (server.clone(), to.clone(), regions.clone());
                let request = OperationRequest::MoveData {
                    from,
                    to,
                    percent: 100.0,
                    include_regions,
                    exclude_regions: Vec::new(),
                };
                management.start(&request, None).await?;
            }
            Step::Reserve { server, permission } => self.reserve(server, permission.mark).await?,
            Step::Relocate { pod, uid, permission } => {
                self.reserve(pod, permission.mark).await?;
                delete::<Pod>(context, cluster, pod, uid.clone(), DeleteParams::default()).await?;
            }
            Step::CancelDrain { operation, .. } => drop(management.cancel(operation).await?),
            Step::Readmit { server, mark } => {
                management.tell_server(server, "release").await?;
                if *mark == Mark::Drained {
                    management.tell_server(server, "undrain").await?;
                }
                self.mark(server, None).await?;
            }
            Step::Dismiss { member, permission } => {
                if let Some(permission) = permission {
                    self.reserve(member, permission.mark).await?;
                }
                self.mark(member, Some(Mark::Leaving)).await?;
            }
            Step::Retire { server } => {
                let retired = management.tell_server(server, "retire").await;
                // It holds something after all. Marked as only drained, it is started again and emptied.
                if retired.as_ref().is_err_and(Failure::is_conflict) {
                    self.mark(server, Some(Mark::Drained)).await?;
                }
                retired?;
            }
            Step::DeleteClaim { claim, uid } => {
                delete::<PersistentVolumeClaim>(
                    context,
                    cluster,
                    claim,
                    uid.clone(),
                    DeleteParams::default(),
                )
                .await?;
            }
            Step::Restart { pod, uid, permission } => {
                if let Some(permission) = permission {
                    self.reserve(pod, permission.mark).await?;
                }
                delete::<Pod>(context, cluster, pod, uid.clone(), DeleteParams::default()).await?;
            }
            Step::SetLocators(locators) => {
                management
                    .send::<Quorum>(
                        Method::PUT,
                        LOCATORS_PATH,
                        &QuorumRequest { locators: locators.clone() },
                        None,
                    )
                    .await?;
            }
            Step::RestoreRedundancy { exclude, loss } => {
                let (include_regions, exclude_regions) = (Vec::new(), exclude.clone());
                let request = OperationRequest::RestoreRedundancy {
                    include_regions,
                    exclude_regions,
                    reassign_primaries: true,
                };
                management.start(&request, None).await?;
                status.recovered_from = Some(loss.clone());
            }
            Step::Rebalance { record, key } => {
                let (include_regions, exclude_regions) = Default::default();
                let request =
                    OperationRequest::Rebalance { include_regions, exclude_regions, simulate: false };
                let operation_id = Some(management.start(&request, Some(key)).await?.id);
                status.auto_rebalance = Some(AutoRebalanceStatus { operation_id, ..record.clone() });
            }
            Step::Restore { from, key } => {
                status.restore.get_or_insert_default().job = Some(self.restore(from, key).await?)
            }
            Step::GrowClaim { claim, size } => {
                let request = json!({"spec": {"resources": {"requests": {"storage": size}}}});
                patch::<PersistentVolumeClaim>(context, cluster, claim, request).await?;
            }
        }
        Ok(())
    }

    async fn reserve(&self, server: &str, mark: Option<Mark>) -> Result<(), Setback> {
        self.mark_first(server, mark).await?;
        let answer = self.management.can_stop(server, true).await?;
        if answer.reserved {
            return Ok(());
        }
        let why =
            answer.obstacles.first().map(|obstacle| format!("for /{}, {}", obstacle.region, obstacle.reason));
        Err(refusal(why.unwrap_or_default()).into())
    }

    async fn mark_first(&self, member: &str, mark: Option<Mark>) -> kube::Result<()> {
        match mark {
            Some(_) => self.mark(member, mark).await,
            None => Ok(()),
        }
    }

    async fn mark(&self, member: &str, mark: Option<Mark>) -> kube::Result<()> {
        let annotation = json!({"metadata": {"annotations": {MARK_ANNOTATION: mark.map(Mark::text)}}});
        patch::<PersistentVolumeClaim>(
            self.context,
            self.cluster,
            &format!("{DATA_VOLUME}-{member}"),
            annotation,
        )
        .await
    }

    async fn restore(
        &self,
        RestoreFrom { target, endpoint, name }: &RestoreFrom,
        key: &str,
    ) -> Result<JobReference, Failure> {
        let name = match name {
            Some(name) => name.clone(),
            None => {
                let backups = self.management.backups(target, endpoint.as_deref()).await?;
                let newest = backups.into_iter().rfind(|backup| backup.state == BackupState::Complete);
                newest.ok_or_else(|| refusal(format!("{target} has no complete backup")))?.name
            }
        };
        let request = JobRequest {
            endpoint: endpoint.clone(),
            name: Some(name),
            ..JobRequest::new(JobKind::Restore, target)
        };
        Ok(self.management.start_job(&request, key).await?.into())
    }
}

fn refusal(why: String) -> Failure {
    Failure::Refused(ApiError::new(ErrorCode::EntityExists, why))
}

async fn write<K: Child>(context: &Context, child: &K, is_new: bool) -> kube::Result<Result<(), Verdict>> {
    let (api, name) = (context.beside::<K>(child), child.name_any());
    if is_new && api.get_opt(&name).await?.is_some() {
        return Ok(Err(name_taken(&format!("{} {name}", K::kind(&())))));
    }
    context.note_write::<K>(&name, "spec");
    api.patch(&name, &server_side_apply(), &Patch::Apply(child)).await.map(|_| Ok(()))
}

async fn patch<K: Child>(
    context: &Context,
    cluster: &CacheCluster,
    name: &str,
    patch: Value,
) -> kube::Result<()> {
    context.note_write::<K>(name, &patch.to_string());
    let parameters = PatchParams { field_manager: Some(MANAGER.into()), ..Default::default() };
    context.beside::<K>(cluster).patch(name, &parameters, &Patch::Merge(patch)).await.map(drop)
}

/// With `uid`, a newer object of the same name is left alone.
pub async fn delete<K: Child>(
    context: &Context,
    cluster: &CacheCluster,
    name: &str,
    uid: Option<String>,
    parameters: DeleteParams,
) -> kube::Result<()> {
    context.note_write::<K>(name, "its deletion");
    let parameters = parameters.preconditions(Preconditions { uid, resource_version: None });
    match context.beside::<K>(cluster).delete(name, &parameters).await {
        Err(kube::Error::Api(error)) if error.is_not_found() || error.is_conflict() => Ok(()),
        outcome => outcome.map(drop),
    }
}
