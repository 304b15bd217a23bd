//! Fills a new cluster from a backup. A restore refuses a region that holds entries, so trying again overwrites nothing.

use druzy_crds::operations::OperationState;
use druzy_crds::{RestorePhase, RestoreStatus};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::SignedDuration;
use kube::ResourceExt;

use super::Agenda;
use crate::cluster::build::digest;
use crate::cluster::step::Step;

const RETRY: SignedDuration = SignedDuration::from_secs(30);

pub fn restore(agenda: &mut Agenda) {
    let world = agenda.world;
    let Some(from) = &world.cluster.spec.restore_from else { return };
    let now = world.observed.now;
    let enter =
        |phase, message: Option<String>| RestoreStatus { phase, job: None, message, since: Some(Time(now)) };
    let fail = |why: &str| enter(RestorePhase::Failed, Some(why.into()));
    // A restart would end the job, so every server must have its last settings, such as its stores' volumes.
    let can_start =
        world.servers_wanted() > 0 && world.server_seats().all(|seat| seat.is_up() && !seat.is_outdated);

    let next = match agenda.memory.restore.clone() {
        None if !world.regions().is_empty() => {
            enter(RestorePhase::Skipped, Some("the cluster has regions already".into()))
        }
        None if can_start => enter(RestorePhase::Running, None),
        Some(RestoreStatus { phase: RestorePhase::Failed, since, .. })
            if can_start && since.as_ref().is_none_or(|since| now.duration_since(since.0) >= RETRY) =>
        {
            enter(RestorePhase::Running, None)
        }
        Some(RestoreStatus { phase: RestorePhase::Running, job: None, since, .. }) => {
            let step = Step::Restore { from: from.clone(), key: digest(&(world.cluster.uid(), since, from)) };
            match agenda.refusal(&step) {
                Some(why) => fail(why),
                None if !can_start => fail("a server stopped before the restore began"),
                None => return agenda.propose(step),
            }
        }
        Some(RestoreStatus { phase: RestorePhase::Running, .. }) => {
            match world.answer.and_then(|answer| answer.restore.as_ref()) {
                Some(Ok(Some(job))) if job.state == OperationState::Succeeded => enter(
                    RestorePhase::Succeeded,
                    Some(format!("{} entries of {}", job.progress.entries_done, job.name)),
                ),
                Some(Ok(Some(job))) if job.state != OperationState::Running => {
                    fail(job.message.as_deref().unwrap_or("it was cancelled"))
                }
                Some(Ok(None)) => fail("its server stopped meanwhile"),
                _ => return,
            }
        }
        _ => return,
    };
    agenda.memory.restore = Some(next);
}
