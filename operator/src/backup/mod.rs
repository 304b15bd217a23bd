//! The Backup controller: takes a backup when one is due, and then applies the retention.

mod plan;
mod retention;
#[cfg(test)]
mod tests;

use druzy_crds::backups::{JobKind, JobRequest};
use druzy_crds::operations::OperationState;
use druzy_crds::{Backup, CacheCluster};
use kube::ResourceExt;
use kube::runtime::controller::Action;

use self::plan::{Run, Step};
use crate::context::{Context, now};
use crate::controller::{look_again, poll_again};
use crate::kind::Reconcile;
use crate::management::Failure;
use crate::metrics::Metrics;
use crate::parent;
use crate::status::{self, READY, Verdict};

impl Reconcile for Backup {
    const REMEMBERS: bool = true;

    async fn reconcile(&self, context: &Context) -> kube::Result<Action> {
        let mut run = Run::new(self, now());
        let cluster = parent::find(context, self).await?;
        let step = run.next_step(cluster.as_ref());
        if let Ok(cluster) = &cluster {
            take(context, cluster, &step, &mut run).await;
        }
        let (status, ready) = run.report();
        let is_idle = status.active.is_none() && ready.is_yes() && step == Step::Rest;
        status::publish(context, self, status, &[(READY, &ready)]).await?;
        Ok(match step {
            Step::Record => look_again(),
            _ if is_idle && self.spec.schedule.is_none() => Action::await_change(),
            _ => poll_again(is_idle),
        })
    }

    fn export(&self, metrics: &Metrics) {
        let Some(status) = &self.status else { return };
        let labels = [self.namespace().unwrap_or_default(), self.name_any()];
        if let Some(backup) = &status.last_backup {
            metrics.backup_success.with_label_values(&labels).set(backup.end_time.0.as_second());
        }
        if let Some(due) = &status.next_time {
            metrics.backup_due.with_label_values(&labels).set(due.0.as_second());
        }
    }
}

async fn take(context: &Context, cluster: &CacheCluster, step: &Step, run: &mut Run<'_>) {
    let (management, backup) = (context.connector.to(cluster), run.backup);
    match step {
        Step::Rest | Step::Record => {}
        Step::Start(name) => {
            let request = JobRequest {
                include_regions: backup.spec.include_regions.clone(),
                exclude_regions: backup.spec.exclude_regions.clone(),
                ..request(backup, JobKind::Backup, name)
            };
            run.follow(management.start_job(&request, &key(backup, &request)).await.map(Some));
        }
        Step::Follow(job) => run.follow(management.job(job).await),
        Step::Prune => match prune(context, cluster, run).await {
            Ok(false) => {}
            Ok(true) => run.end_pruning(),
            Err(failure) if failure.is_conflict() => {}
            // The next backup tries again.
            Err(failure) => {
                context.announce(backup, "Prune", &Verdict::no("PruningFailed", failure.to_string())).await;
                run.end_pruning();
            }
        },
    }
}

/// Deletes one backup. True when none is left to delete.
async fn prune(context: &Context, cluster: &CacheCluster, run: &Run<'_>) -> Result<bool, Failure> {
    let (management, backup) = (context.connector.to(cluster), run.backup);
    let stored = management.backups(&backup.spec.target, backup.spec.endpoint.as_deref()).await?;
    let cluster_id = management.cluster().await?.cluster_id;
    let Some(name) = retention::expired(backup, &cluster_id, &stored, run.now).into_iter().next() else {
        return Ok(true);
    };
    let request = request(backup, JobKind::Delete, name);
    let job =
        management.start_job(&request, &format!("{}-{}", key(backup, &request), run.last_name())).await?;
    match job.state {
        OperationState::Running | OperationState::Succeeded => Ok(false),
        _ => {
            Err(Failure::Unavailable(format!("{name} was not deleted: {}", job.message.unwrap_or_default())))
        }
    }
}

fn request(backup: &Backup, kind: JobKind, name: &str) -> JobRequest {
    JobRequest {
        endpoint: backup.spec.endpoint.clone(),
        name: Some(name.into()),
        ..JobRequest::new(kind, &backup.spec.target)
    }
}

/// An edit of the spec makes another request, which needs another key.
fn key(backup: &Backup, request: &JobRequest) -> String {
    let generation = backup.metadata.generation.unwrap_or_default();
    let name = request.name.as_deref().unwrap_or_default();
    format!("{}-{generation}-{}-{name}", backup.uid().unwrap_or_default(), request.kind)
}
