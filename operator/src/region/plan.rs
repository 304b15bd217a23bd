//! Chooses the one next step for a Region.

use druzy_crds::management::Role;
use druzy_crds::{DeletionPolicy, Region, RegionStatus};
use serde_json::json;

use super::observe::{Observed, Surroundings};
use crate::controller::holds_finalizer;
use crate::inventory::{Inventory, queues_named};
use crate::names::listed;
use crate::parent::{Absence, pending_restore};
use crate::status::Verdict;

pub enum Step {
    /// Add the finalizer.
    Hold,
    /// Remove the finalizer.
    Release,
    /// Create or update the region in its cluster, and announce this.
    Apply(Verdict),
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
    let is_held = holds_finalizer::<Region>(region);
    match (region.metadata.deletion_timestamp.is_some(), destroys, is_held) {
        (true, true, true) => destroy(region, observed),
        (true, _, _) | (false, false, true) => Step::Release,
        (false, true, false) => Step::Hold,
        (false, _, _) => maintain(region, observed),
    }
}

fn destroy(region: &Region, observed: &Observed) -> Step {
    match observed {
        Observed::Live(live, ..) if region.validate_update(live).is_ok() => Step::Destroy,
        // A live region of another shape was never this object's, so its data stays.
        Observed::Live(..) | Observed::Absent(_) | Observed::Cut(Absence::NotFound(_)) => Step::Release,
        Observed::Cut(Absence::NoAnswer(failure)) => report(Verdict::no(
            "WaitingToDestroy",
            format!("the cluster does not answer: {failure}; set deletionPolicy to Retain to stop waiting"),
        )),
    }
}

fn maintain(region: &Region, observed: &Observed) -> Step {
    match observed {
        Observed::Cut(absence) => report(absence.verdict()),
        Observed::Absent(surroundings) => match wait_before_creating(region, surroundings) {
            Some(wait) => report(wait),
            None if region.status.as_ref().is_some_and(|status| status.buckets.is_some()) => Step::Apply(
                Verdict::no("Recreated", "the region was gone from its cluster, and is made again, empty"),
            ),
            None => Step::Apply(Verdict::yes("Created", "the region is created")),
        },
        Observed::Live(live, cluster, inventory) => {
            match (pending_restore(cluster), region.validate_update(live)) {
                (Some(wait), _) => report(wait),
                (None, Err(difference)) => report(Verdict::no(
                    "Conflict",
                    format!("the cluster already has a different region of this name: {difference}"),
                )),
                (None, Ok(())) if live.spec != region.spec => match wait_for_queues(region, inventory) {
                    Some(wait) => report(wait),
                    None => Step::Apply(Verdict::yes("Configured", "the new settings are in force")),
                },
                (None, Ok(())) => {
                    Step::Report(Report::health(live.status.clone().unwrap_or_default()).into())
                }
            }
        }
    }
}

fn wait_before_creating(
    region: &Region,
    Surroundings { cluster, info, inventory }: &Surroundings,
) -> Option<Verdict> {
    if let Some(wait) = pending_restore(cluster) {
        return Some(wait);
    }
    let joined = info.members.iter().filter(|member| member.role == Role::Server).count();
    let wanted = cluster.status.as_ref().and_then(|status| status.servers_wanted);
    let wanted = wanted.unwrap_or(cluster.spec.servers.replicas.into()).max(1) as usize;
    // In a new cluster, data would otherwise land on the first server to start.
    if joined < wanted && inventory.regions.is_empty() {
        return Some(Verdict::not_yet(
            "WaitingForServers",
            format!("{joined} of {wanted} servers have joined"),
        ));
    }
    let for_store = region.spec.disk_store.as_ref().and_then(|store| inventory.wait_for_store(store));
    if let Some(wait) = for_store.or_else(|| wait_for_queues(region, inventory)) {
        return Some(wait);
    }
    let parent =
        region.parent().filter(|parent| inventory.regions.iter().all(|live| live.path != *parent))?;
    Some(Verdict::not_yet(
        "WaitingForRegion",
        format!("the cluster has no region /{parent} to colocate with yet"),
    ))
}

fn wait_for_queues(region: &Region, inventory: &Inventory) -> Option<Verdict> {
    let named = queues_named(&json!(region.spec));
    let missing = listed(named.iter().filter(|queue| !inventory.queues.contains(queue)));
    (!missing.is_empty())
        .then(|| Verdict::not_yet("WaitingForQueue", format!("the cluster has no {missing} yet")))
}

fn report(ready: Verdict) -> Step {
    Step::Report(Report::without_counts(ready).into())
}

impl Report {
    pub fn without_counts(ready: Verdict) -> Self {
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
            (0, lost) => Verdict {
                is_warning: true,
                ..Verdict::yes(
                    "ServingAfterLoss",
                    format!(
                        "every bucket is available, but {lost} lost every current copy, and were recreated empty or from an older one"
                    ),
                )
            },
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
        Self { ready, redundant, counts: RegionStatus { entries: None, ..counts } }
    }
}
