//! The CacheCluster that another resource names.

use druzy_crds::{CacheCluster, RestoreStatus};
use kube::Resource;
use kube::core::DeserializeGuard;

use crate::context::Context;
use crate::controller::Guarded;
use crate::kind::Kind;
use crate::management::Failure;
use crate::status::{READY, Verdict};

/// Why a resource's cluster cannot be worked with.
#[derive(Clone, Debug)]
pub enum Absence {
    /// It does not exist, or is being deleted.
    NotFound(String),
    NoAnswer(Failure),
}

pub async fn find(context: &Context, object: &impl Kind) -> kube::Result<Result<CacheCluster, Absence>> {
    let name = object.cluster_name().unwrap_or_default();
    let found = match name {
        "" => None,
        name => context.beside::<Guarded<CacheCluster>>(object).get_opt(name).await?,
    };
    Ok(match found.filter(|cluster| cluster.meta().deletion_timestamp.is_none()) {
        None => Err(Absence::NotFound(name.into())),
        Some(DeserializeGuard(Err(problem))) => {
            Err(Failure::Unavailable(format!("its CacheCluster is invalid: {problem}")).into())
        }
        Some(DeserializeGuard(Ok(cluster))) => Ok(cluster),
    })
}

impl From<Failure> for Absence {
    fn from(failure: Failure) -> Self {
        Self::NoAnswer(failure)
    }
}

impl Absence {
    pub fn verdict(&self) -> Verdict {
        match self {
            Self::NotFound(name) => Verdict::not_yet(
                "ClusterNotFound",
                format!("there is no CacheCluster {name:?} in this namespace"),
            ),
            Self::NoAnswer(failure) => verdict_on(failure),
        }
    }
}

pub fn verdict_on(failure: &Failure) -> Verdict {
    match failure {
        Failure::Refused(error) => Verdict::no("Refused", format!("the cluster refused: {error}")),
        Failure::Unavailable(why) => {
            Verdict::unknown("WaitingForCluster", format!("the cluster does not answer: {why}"))
        }
    }
}

/// Why nothing may be made in the cluster yet, or read from it: it is still to be filled from a backup.
pub fn pending_restore(cluster: &CacheCluster) -> Option<Verdict> {
    let is_over = cluster
        .status
        .as_ref()
        .and_then(|status| status.restore.as_ref())
        .is_some_and(RestoreStatus::is_over);
    (cluster.spec.restore_from.is_some() && !is_over).then(|| {
        Verdict::not_yet("WaitingForRestore", "the cluster has not yet been filled from its restoreFrom")
    })
}

/// Why work that is done only once should not start yet.
pub fn unreadiness(cluster: &CacheCluster) -> Option<Verdict> {
    let is_ready = cluster.conditions().iter().any(|condition| {
        condition.type_ == READY
            && condition.status == "True"
            && condition.observed_generation == cluster.metadata.generation
    });
    (!is_ready).then(|| Verdict::not_yet("WaitingForCluster", "the CacheCluster is not Ready"))
}
