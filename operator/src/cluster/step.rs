//! The things that the operator does to a running cluster, one in each pass.

use druzy_crds::{AutoRebalanceStatus, RestoreFrom};

use super::seat::Mark;
use crate::names::listed;
use crate::status::Verdict;

/// Every reason that [`Step::verdict`] gives.
pub const NAMES: &[&str] = &[
    "Draining",
    "Readmitting",
    "Removing",
    "Restarting",
    "ScalingLocators",
    "RestoringRedundancy",
    "Rebalancing",
    "Restoring",
    "GrowingVolume",
    "DeletingVolume",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Removal,
    Restart,
    Eviction,
}

/// Each is safe to repeat, and to abandon half-way.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// `mark` is written first, unless it is there already.
    Drain {
        server: String,
        purpose: Purpose,
        mark: Option<Mark>,
    },
    /// Moves just the regions that the server has the only copies of.
    Offload {
        server: String,
        to: String,
        regions: Vec<String>,
        purpose: Purpose,
    },
    /// Gets the permission to stop, for an eviction.
    Reserve {
        server: String,
        permission: Permission,
    },
    /// Deletes a pod that may be evicted, because another on a cordoned node waits for it to go.
    Relocate {
        pod: String,
        uid: Option<String>,
        permission: Permission,
    },
    CancelDrain {
        server: String,
        operation: String,
    },
    /// Undoes what the mark stands for, and then removes it.
    Readmit {
        server: String,
        mark: Mark,
    },
    /// Marks it as leaving. A server that has joined must first get the permission to stop.
    Dismiss {
        member: String,
        permission: Option<Permission>,
    },
    Retire {
        server: String,
    },
    DeleteClaim {
        claim: String,
        uid: Option<String>,
    },
    /// Deletes an outdated pod.
    Restart {
        pod: String,
        uid: Option<String>,
        permission: Option<Permission>,
    },
    SetLocators(Vec<String>),
    RestoreRedundancy {
        exclude: Vec<String>,
        loss: String,
    },
    /// `record` goes into the status once it has started.
    Rebalance {
        record: AutoRebalanceStatus,
        key: String,
    },
    Restore {
        from: RestoreFrom,
        key: String,
    },
    GrowClaim {
        claim: String,
        size: String,
    },
}

/// The cluster must agree first, and reserve the server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permission {
    /// To write before asking.
    pub mark: Option<Mark>,
}

impl Step {
    /// It would clash with a running operation, or make it fail.
    pub fn needs_quiet(&self) -> bool {
        matches!(
            self,
            Self::Drain { .. }
                | Self::Offload { .. }
                | Self::Reserve { .. }
                | Self::Relocate { .. }
                | Self::Dismiss { permission: Some(_), .. }
                | Self::Restart { permission: Some(_), .. }
                | Self::RestoreRedundancy { .. }
                | Self::Rebalance { .. }
        )
    }

    /// It counts on the StatefulSets and Services being as planned. What protects data goes on without that.
    pub fn needs_current_objects(&self) -> bool {
        !matches!(
            self,
            Self::Drain { purpose: Purpose::Eviction, .. }
                | Self::Offload { purpose: Purpose::Eviction, .. }
                | Self::Reserve { .. }
                | Self::Relocate { .. }
                | Self::CancelDrain { .. }
                | Self::Readmit { .. }
                | Self::RestoreRedundancy { .. }
                | Self::GrowClaim { .. }
        )
    }

    /// An eviction at the same moment could take a bucket's last copy, so the budget is closed first.
    pub fn needs_closed_budget(&self) -> bool {
        matches!(
            self,
            Self::Dismiss { permission: Some(_), .. }
                | Self::Restart { permission: Some(_), .. }
                | Self::Reserve { .. }
                | Self::Relocate { .. }
                | Self::Readmit { .. }
        )
    }

    pub fn verdict(&self) -> Verdict {
        let (reason, message) = match self {
            Self::Drain { server, purpose, .. } => {
                ("Draining", format!("draining {server}, {}", purpose.text()))
            }
            Self::Offload { server, regions, purpose, .. } => {
                ("Draining", format!("moving {} off {server}, {}", listed(regions), purpose.text()))
            }
            Self::Reserve { server, .. } => (
                "Draining",
                format!("{server} may be evicted, since others have copies of all that it holds"),
            ),
            Self::Relocate { pod, .. } => {
                ("Restarting", format!("moving {pod} off its cordoned node, so that others can follow"))
            }
            Self::CancelDrain { server, .. } => {
                ("Readmitting", format!("{server} need no longer be drained"))
            }
            Self::Readmit { server, .. } => ("Readmitting", format!("putting {server} back into service")),
            Self::Dismiss { member, .. } => {
                ("Removing", format!("stopping {member}, which holds nothing that is needed"))
            }
            Self::Retire { server } => ("Removing", format!("retiring {server}")),
            Self::DeleteClaim { claim, .. } => {
                ("DeletingVolume", format!("deleting {claim}, which holds nothing that is needed"))
            }
            Self::Restart { pod, .. } => ("Restarting", format!("replacing {pod}, which has old settings")),
            Self::SetLocators(addresses) => {
                ("ScalingLocators", format!("changing to {} locators", addresses.len()))
            }
            Self::RestoreRedundancy { exclude, .. } if exclude.is_empty() => {
                ("RestoringRedundancy", "making the copies of lost servers again".into())
            }
            Self::RestoreRedundancy { exclude, .. } => (
                "RestoringRedundancy",
                format!(
                    "making the copies of lost servers again, except where a region has a recoveryDelay: {}",
                    listed(exclude)
                ),
            ),
            Self::Rebalance { .. } => ("Rebalancing", "evening out the data".into()),
            Self::Restore { from, .. } => ("Restoring", format!("restoring a backup from {}", from.target)),
            Self::GrowClaim { claim, size } => ("GrowingVolume", format!("growing {claim} to {size}")),
        };
        Verdict::not_yet(reason, message)
    }

    pub fn refused(&self, why: &str) -> Verdict {
        match self {
            Self::Drain { purpose: Purpose::Removal, .. } => Verdict::no("ScaleDownRefused", why),
            Self::Drain { server, purpose: Purpose::Restart, .. } => Verdict::no(
                "RestartRefused",
                format!(
                    "{server} has old settings and the only copy of some data, and {why}. Or delete its pod yourself, which loses what is only in its memory"
                ),
            ),
            Self::Drain { purpose: Purpose::Eviction, .. } => Verdict::no("NodeDrainBlocked", why),
            Self::GrowClaim { claim, size } => {
                Verdict::no("VolumeGrowthRefused", format!("{claim} cannot grow to {size}: {why}"))
            }
            _ => Verdict::no("StepRefused", format!("{} was refused: {why}", self.verdict().message)),
        }
    }
}

impl Purpose {
    pub fn text(self) -> &'static str {
        match self {
            Self::Removal => "which is to be removed",
            Self::Restart => "which is to be restarted and has the only copy of some data",
            Self::Eviction => "whose node is cordoned",
        }
    }
}
