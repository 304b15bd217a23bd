//! Chooses the one next step for a Region.

use druzy_crds::management::{ClusterInfo, MemberState, Role};
use druzy_crds::{DeletionPolicy, Region, RegionStatus};
use kube::ResourceExt;

use super::observe::Observed;
use crate::management::Failure;
use crate::names::DESTROY_FINALIZER;
use crate::status::Verdict;

pub enum Step {
    /// Add the finalizer.
    Hold,
    /// Remove the finalizer.
    Release,
    /// Create or update the region in its cluster.
    Apply,
    /// Destroy the region and its data.
    Destroy,
    Report(Box<Report>),
}

pub struct Report {
    pub ready: Verdict,
    pub redundant: Verdict,
    pub counts: RegionStatus,
}

pub fn plan(region: &Region, observed: &Observed) -> Step {
    let destroys = region.spec.deletion_policy == DeletionPolicy::Delete;
    let is_held = region.finalizers().iter().any(|finalizer| finalizer == DESTROY_FINALIZER);
    match (region.metadata.deletion_timestamp.is_some(), destroys, is_held) {
        (true, true, true) => destroy(region, observed),
        (true, _, _) | (false, false, true) => Step::Release,
        (false, true, false) => Step::Hold,
        (false, _, _) => maintain(region, observed),
    }
}

fn destroy(region: &Region, observed: &Observed) -> Step {
    match observed {
        Observed::Live(live) if region.validate_update(live).is_ok() => Step::Destroy,
        // A live region of another shape was never this object's, so its data stays.
        Observed::Live(_) | Observed::Absent { .. } | Observed::NoCluster => Step::Release,
        Observed::NoAnswer(failure) => blocked(
            "WaitingToDestroy",
            format!("the cluster does not answer: {failure}; set deletionPolicy to Retain to stop waiting"),
        ),
    }
}

fn maintain(region: &Region, observed: &Observed) -> Step {
    if let Err(invalid) = region.validate() {
        return blocked("Invalid", invalid.to_string());
    }
    match observed {
        Observed::NoCluster => {
            let cluster = region.spec.cluster.as_deref().unwrap_or_default();
            blocked("ClusterNotFound", format!("there is no CacheCluster {cluster:?} in this namespace"))
        }
        Observed::NoAnswer(failure) => Step::Report(Report::failure(failure).into()),
        Observed::Absent { servers_wanted, info } => match servers_up(info) {
            up if up >= usize::from(*servers_wanted) => Step::Apply,
            up => blocked(
                "WaitingForServers",
                format!(
                    "{up} of {servers_wanted} servers are up, and buckets are placed when a region is created"
                ),
            ),
        },
        Observed::Live(live) => match region.validate_update(live) {
            Err(difference) => blocked(
                "Conflict",
                format!("the cluster already has a different region of this name: {difference}"),
            ),
            Ok(()) if live.spec != region.spec => Step::Apply,
            Ok(()) => Step::Report(Report::health(live.status.clone().unwrap_or_default()).into()),
        },
    }
}

fn servers_up(info: &ClusterInfo) -> usize {
    info.members
        .iter()
        .filter(|member| member.role == Role::Server && member.state == MemberState::Up)
        .count()
}

fn blocked(reason: &'static str, message: String) -> Step {
    Step::Report(Report::without_counts(Verdict::no(reason, message)).into())
}

impl Report {
    pub fn failure(failure: &Failure) -> Self {
        Self::without_counts(match failure {
            Failure::Refused(error) => {
                Verdict::no("Refused", format!("the cluster refused the region: {error}"))
            }
            Failure::Unavailable(why) => {
                Verdict::unknown("WaitingForCluster", format!("the cluster does not answer: {why}"))
            }
        })
    }

    fn without_counts(ready: Verdict) -> Self {
        Self {
            redundant: Verdict::unknown(ready.reason, &ready.message),
            ready,
            counts: RegionStatus::default(),
        }
    }

    fn health(counts: RegionStatus) -> Self {
        let (Some(unavailable), Some(exposed)) =
            (counts.buckets_unavailable, counts.buckets_without_redundancy)
        else {
            return Self::without_counts(Verdict::unknown(
                "WaitingForCluster",
                "the cluster gave no bucket counts",
            ));
        };
        let ready = match (unavailable, counts.buckets_lost.unwrap_or(0)) {
            (0, 0) => Verdict::yes("Serving", "every bucket is available"),
            (0, lost) => Verdict::yes(
                "ServingAfterLoss",
                format!(
                    "every bucket is available, but {lost} lost every current copy, and were recreated empty or from an older one"
                ),
            ),
            _ if !counts.missing_members.is_empty() => {
                Verdict::no("MembersMissing", counts.redundancy_shortfall.clone().unwrap_or_default())
            }
            _ => Verdict::no("BucketsUnavailable", format!("{unavailable} buckets have no running server")),
        };
        let redundant = match unavailable.max(exposed) {
            0 => Verdict::yes("CopiesInSync", "every bucket has the copies that the region asks for"),
            short => {
                let why =
                    counts.redundancy_shortfall.as_ref().map(|why| format!(": {why}")).unwrap_or_default();
                Verdict::no(
                    "CopiesMissing",
                    format!("{short} buckets have fewer copies than the region asks for{why}"),
                )
            }
        };
        Self { ready, redundant, counts }
    }
}
