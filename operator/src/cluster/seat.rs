//! One place in a StatefulSet, with whatever fills it: a pod, its claims, and a member of the cluster.

use druzy_crds::management::{Member, MemberState, ServerDetails};
use k8s_openapi::api::core::v1::{ContainerState, PersistentVolumeClaim, Pod, PodCondition};
use k8s_openapi::jiff::Timestamp;
use kube::{Resource, ResourceExt};

use crate::names::{DATA_VOLUME, MARK_ANNOTATION};
use crate::nodes::NodeState;

/// What the operator has done to a member. It is written first, so it is never less than the truth, and it tells the
/// operator's work from a person's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mark {
    /// It may have the permission to stop.
    Reserved,
    /// It may be drained too.
    Drained,
    /// Nothing on its volumes is needed. Its removal is finished even if it is wanted again, so that it returns empty.
    Leaving,
}

impl Mark {
    pub fn text(self) -> &'static str {
        match self {
            Self::Reserved => "reserved",
            Self::Drained => "drained",
            Self::Leaving => "leaving",
        }
    }
}

pub struct Seat<'a> {
    pub name: String,
    pub ordinal: i32,
    pub pod: Option<&'a Pod>,
    /// With the name of each one's volume.
    pub claims: Vec<(&'a str, &'a PersistentVolumeClaim)>,
    pub member: Option<&'a Member>,
    /// The cluster answered, so `member` can be believed.
    pub is_known: bool,
    pub node: NodeState,
    /// Its pool has more seats than are asked for, and this is one of them.
    pub is_surplus: bool,
    pub is_outdated: bool,
}

impl<'a> Seat<'a> {
    pub fn data_claim(&self) -> Option<&'a PersistentVolumeClaim> {
        self.claims.iter().find(|(volume, _)| *volume == DATA_VOLUME).map(|&(_, claim)| claim)
    }

    pub fn mark(&self) -> Option<Mark> {
        let text = self.data_claim()?.annotations().get(MARK_ANNOTATION)?;
        let mark =
            [Mark::Reserved, Mark::Drained, Mark::Leaving].into_iter().find(|mark| mark.text() == text)?;
        // One that was down or had not joined when it was marked may have come up since, and been given data.
        let may_hold_data = !self.is_known
            || self.server().is_some() && self.state() != Some(MemberState::Down) && !self.is_emptied();
        Some(if may_hold_data && self.pod.is_some_and(is_staying) { mark.min(Mark::Drained) } else { mark })
    }

    pub fn is_leaving(&self) -> bool {
        self.mark() == Some(Mark::Leaving)
    }

    /// It may hold data, so its StatefulSet must keep a place for it.
    pub fn is_occupied(&self) -> bool {
        !self.is_leaving()
            && (self.server().is_some()
                || self.pod.is_some_and(is_staying)
                || self.data_claim().is_some_and(is_staying))
    }

    /// A pod that was made now would get a volume that is on its way out.
    pub fn is_being_cleared(&self) -> bool {
        self.is_leaving() || !self.is_occupied() && self.claims.iter().any(|(_, claim)| !is_staying(*claim))
    }

    pub fn server(&self) -> Option<&'a ServerDetails> {
        self.member?.server.as_ref()
    }

    pub fn state(&self) -> Option<MemberState> {
        self.member.map(|member| member.state)
    }

    /// Both the locators and Kubernetes vouch for it, since each can lag the other.
    pub fn is_up(&self) -> bool {
        self.state() == Some(MemberState::Up) && self.pod.is_some_and(is_ready)
    }

    pub fn is_drained(&self) -> bool {
        self.server().is_some_and(|server| server.drained)
    }

    pub fn is_emptied(&self) -> bool {
        self.server().is_some_and(|server| server.drained && server.holding.copies == 0)
    }

    pub fn lacks_volume(&self, name: &str) -> bool {
        let spec = self.pod.and_then(|pod| pod.spec.as_ref());
        spec.is_some_and(|spec| spec.volumes.iter().flatten().all(|volume| volume.name != name))
    }

    pub fn is_running(&self) -> bool {
        self.container_states().any(|state| state.running.is_some())
    }

    pub fn running_since(&self) -> Option<Timestamp> {
        self.container_states().find_map(|state| Some(state.running.as_ref()?.started_at.as_ref()?.0))
    }

    /// Kubernetes has a reason to think that it will not be back soon.
    pub fn is_stranded(&self) -> bool {
        let is_unschedulable = self.pod.is_some_and(|pod| has_condition(pod, "PodScheduled", "False"));
        let mut reasons = self.container_states().filter_map(|state| state.waiting.as_ref()?.reason.as_ref());
        self.node == NodeState::Lost || is_unschedulable || reasons.any(|reason| reason.ends_with("BackOff"))
    }

    /// Its name, and what Kubernetes knows of why it is not up.
    pub fn describe_absence(&self) -> String {
        let waiting = self.container_states().find_map(|state| state.waiting.as_ref()?.reason.as_deref());
        let why = match self.pod {
            None => Some("no pod"),
            Some(_) if self.node == NodeState::Lost => Some("its node is not ready"),
            Some(pod) if !is_staying(pod) => Some("terminating"),
            Some(pod) if has_condition(pod, "PodScheduled", "False") => Some("unschedulable"),
            Some(_) => waiting.filter(|reason| *reason != "ContainerCreating"),
        };
        why.map_or_else(|| self.name.clone(), |why| format!("{} ({why})", self.name))
    }

    /// Differs for each start of its process.
    pub fn run(&self) -> (&str, Option<String>, i32) {
        let statuses =
            self.pod.iter().flat_map(|pod| pod.status.as_ref()?.container_statuses.as_ref()).flatten();
        (&self.name, self.pod.and_then(ResourceExt::uid), statuses.map(|status| status.restart_count).sum())
    }

    /// Of the member's own container, since a service mesh may have added others.
    fn container_states(&self) -> impl Iterator<Item = &'a ContainerState> {
        let statuses =
            self.pod.into_iter().flat_map(|pod| pod.status.as_ref()?.container_statuses.as_ref()).flatten();
        statuses
            .filter(|status| ["server", "locator"].contains(&&*status.name))
            .flat_map(|status| &status.state)
    }
}

pub fn is_staying(object: &impl Resource) -> bool {
    object.meta().deletion_timestamp.is_none()
}

pub fn is_ready(pod: &Pod) -> bool {
    is_staying(pod) && has_condition(pod, "Ready", "True")
}

fn has_condition(pod: &Pod, name: &str, status: &str) -> bool {
    let mut conditions = pod.status.iter().flat_map(|status| status.conditions.iter().flatten());
    conditions.any(|condition: &PodCondition| condition.type_ == name && condition.status == status)
}

/// A claim that is bound, or is about to be given a volume that someone chose, may hold data.
pub fn may_hold_data(claim: &PersistentVolumeClaim) -> bool {
    claim.spec.as_ref().is_some_and(|spec| {
        spec.volume_name.is_some()
            || spec.data_source.is_some()
            || spec.data_source_ref.is_some()
            || spec.selector.is_some()
    })
}
