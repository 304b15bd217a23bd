//! The Rebalance controller: starts one operation, and mirrors it in the status until it ends.

use druzy_crds::management::ErrorCode;
use druzy_crds::operations::{Operation, OperationRequest, OperationState};
use druzy_crds::{
    Rebalance, RebalancePhase, RebalanceProgress, RebalanceResult, RebalanceStatus, ServerShare,
};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use kube::ResourceExt;
use kube::runtime::controller::Action;

use crate::context::Context;
use crate::controller::poll_again;
use crate::kind::{Kind, Reconcile};
use crate::management::Failure;
use crate::parent::{self, Absence};
use crate::status::{self, READY, Verdict};

type Report = (RebalanceStatus, Verdict);

impl Reconcile for Rebalance {
    const REMEMBERS: bool = true;

    async fn reconcile(&self, context: &Context) -> kube::Result<Action> {
        let stored = self.status.clone().unwrap_or_default();
        let (status, ready) = match ending(self) {
            Some(verdict) => (stored, verdict),
            None => advance(context, self, stored).await?,
        };
        let is_over = is_over(&status);
        status::publish(context, self, status, &[(READY, &ready)]).await?;
        Ok(if is_over { Action::await_change() } else { poll_again(false) })
    }
}

fn is_over(status: &RebalanceStatus) -> bool {
    !matches!(status.phase, None | Some(RebalancePhase::Waiting | RebalancePhase::Running))
}

/// The stored verdict of a run that is over, so that a later edit is acknowledged and changes nothing.
fn ending(rebalance: &Rebalance) -> Option<Verdict> {
    let message = &rebalance.conditions().first()?.message;
    match rebalance.status.as_ref()?.phase? {
        RebalancePhase::Waiting | RebalancePhase::Running => None,
        RebalancePhase::Succeeded => Some(Verdict::yes("Succeeded", message)),
        RebalancePhase::Failed => Some(Verdict::no("Failed", message)),
        RebalancePhase::Cancelled => Some(Verdict::not_yet("Cancelled", message)),
    }
}

async fn advance(context: &Context, rebalance: &Rebalance, stored: RebalanceStatus) -> kube::Result<Report> {
    let spec = &rebalance.spec;
    if spec.cancel && stored.operation_id.is_none() {
        let verdict = Verdict::not_yet("Cancelled", "it was cancelled before it started");
        return Ok(in_phase(stored, RebalancePhase::Cancelled, verdict));
    }
    let cluster = match parent::find(context, rebalance).await? {
        Ok(cluster) => cluster,
        Err(absence) => return Ok(waiting(stored, absence.verdict())),
    };
    let management = context.connector.to(&cluster);
    let answer = match (&stored.operation_id, parent::unreadiness(&cluster)) {
        (Some(id), _) if spec.cancel => management.cancel(id).await.map(Some),
        (Some(id), _) => management.operation(id).await,
        (None, Some(wait)) => return Ok(waiting(stored, wait)),
        (None, None) => {
            let request = OperationRequest::Rebalance {
                include_regions: spec.include_regions.clone(),
                exclude_regions: spec.exclude_regions.clone(),
                simulate: spec.simulate,
            };
            management.start(&request, rebalance.uid().as_deref()).await.map(Some)
        }
    };
    Ok(report(stored, answer))
}

fn report(stored: RebalanceStatus, answer: Result<Option<Operation>, Failure>) -> Report {
    let failed = |stored, why: &str| in_phase(stored, RebalancePhase::Failed, Verdict::no("Failed", why));
    match answer {
        Ok(Some(operation)) => mirror(&operation),
        Ok(None) => failed(stored, "the cluster no longer knows the operation, so its result is unknown"),
        Err(Failure::Refused(error)) => match error.status_code {
            ErrorCode::EntityExists => {
                waiting(stored, Verdict::not_yet("WaitingForOperation", error.status_message))
            }
            ErrorCode::EntityNotFound if stored.operation_id.is_none() => {
                waiting(stored, Verdict::not_yet("WaitingForRegion", error.status_message))
            }
            _ => failed(stored, &error.status_message),
        },
        Err(failure) => waiting(stored, Absence::from(failure).verdict()),
    }
}

fn waiting(stored: RebalanceStatus, verdict: Verdict) -> Report {
    let phase = stored.phase.unwrap_or(RebalancePhase::Waiting);
    in_phase(stored, phase, verdict)
}

fn in_phase(stored: RebalanceStatus, phase: RebalancePhase, verdict: Verdict) -> Report {
    (RebalanceStatus { phase: Some(phase), ..stored }, verdict)
}

fn mirror(operation: &Operation) -> Report {
    let Operation { progress, total, .. } = operation;
    let is_simulation = matches!(operation.request, OperationRequest::Rebalance { simulate: true, .. });
    let summary = format!(
        "{} bucket copies ({} bytes) {}",
        total.bucket_transfers,
        total.bucket_transfer_bytes,
        if is_simulation { "would move" } else { "have moved" }
    );
    let message = operation.message.as_ref().map_or(summary.clone(), |note| format!("{summary}; {note}"));
    let (phase, verdict) = match operation.state {
        OperationState::Running => (RebalancePhase::Running, Verdict::not_yet("Running", message)),
        OperationState::Succeeded => (RebalancePhase::Succeeded, Verdict::yes("Succeeded", message)),
        OperationState::Failed => (RebalancePhase::Failed, Verdict::no("Failed", message)),
        OperationState::Cancelled => (RebalancePhase::Cancelled, Verdict::not_yet("Cancelled", message)),
    };
    let all = progress.transfers_done.saturating_add(progress.transfers_remaining);
    let percent = progress.transfers_done.saturating_mul(100).checked_div(all).unwrap_or(0) as u8;
    let time = |text: &String| text.parse().ok().map(Time);
    let status = RebalanceStatus {
        operation_id: Some(operation.id.clone()),
        // Kubernetes keeps whole seconds.
        start_time: time(&operation.start_time).map(whole_seconds),
        end_time: operation.end_time.as_ref().and_then(time).map(whole_seconds),
        progress: Some(RebalanceProgress {
            percent: if verdict.is_yes() { 100 } else { percent },
            transfers_done: progress.transfers_done,
            transfers_remaining: progress.transfers_remaining,
            bytes_done: progress.bytes_done,
            bytes_remaining: progress.bytes_remaining,
        }),
        result: (phase != RebalancePhase::Running).then(|| result(operation)),
        ..Default::default()
    };
    in_phase(status, phase, verdict)
}

fn whole_seconds(Time(time): Time) -> Time {
    Time(crate::context::in_whole_seconds(time))
}

fn result(Operation { total, members, .. }: &Operation) -> RebalanceResult {
    let servers = members.iter().map(|member| {
        let (before, after) = (member.before.unwrap_or_default(), member.after.unwrap_or_default());
        ServerShare {
            name: member.name.clone(),
            bytes_before: before.bytes,
            bytes_after: after.bytes,
            copies_before: before.copies,
            copies_after: after.copies,
        }
    });
    RebalanceResult {
        bucket_creates: total.bucket_creates,
        bucket_transfers: total.bucket_transfers,
        bucket_transfer_bytes: total.bucket_transfer_bytes,
        primary_transfers: total.primary_transfers,
        servers: servers.collect(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::fixtures::{operation, refusal, silence};

    #[test]
    fn each_answer_has_its_report() {
        let run = |state| Ok(Some(Operation { state, ..operation(json!({"kind": "rebalance"})) }));
        for (has_started, answer, expected) in [
            (false, run(OperationState::Running), "Running Running 25% open"),
            (true, run(OperationState::Succeeded), "Succeeded Succeeded 100% over"),
            (true, run(OperationState::Failed), "Failed Failed 25% over"),
            (true, run(OperationState::Cancelled), "Cancelled Cancelled 25% over"),
            (true, Ok(None), "Failed Failed 0% over"),
            (false, Err(refusal(ErrorCode::EntityExists)), "Waiting WaitingForOperation 0% open"),
            (false, Err(refusal(ErrorCode::EntityNotFound)), "Waiting WaitingForRegion 0% open"),
            (false, Err(refusal(ErrorCode::IllegalArgument)), "Failed Failed 0% over"),
            (true, Err(silence()), "Running WaitingForCluster 0% open"),
        ] {
            let stored = RebalanceStatus {
                phase: has_started.then_some(RebalancePhase::Running),
                operation_id: has_started.then(|| "7".into()),
                ..Default::default()
            };
            let (status, verdict) = report(stored, answer);
            let percent = status.progress.as_ref().map_or(0, |progress| progress.percent);
            let end = if is_over(&status) { "over" } else { "open" };
            assert_eq!(format!("{:?} {} {percent}% {end}", status.phase.unwrap(), verdict.reason), expected);
        }
    }
}
