//! Chooses the one next step for a GatewaySender or an AsyncEventQueue.

use druzy_crds::{Connection, QueueStatus};
use kube::ResourceExt;

use super::Queue;
use super::observe::Observed;
use crate::controller::holds_finalizer;
use crate::inventory::queue_title;
use crate::names::listed;
use crate::parent::{Absence, pending_restore};
use crate::status::Verdict;

const WAITING_TO_DELETE: &str = "WaitingToDelete";

pub enum Step {
    /// Add the finalizer.
    Hold,
    /// Remove the finalizer, and announce this.
    Release(Option<Verdict>),
    /// Create or update the queue in its cluster, and announce this.
    Apply(Verdict),
    Delete,
    Report(Box<Report>),
}

pub struct Report {
    pub ready: Verdict,
    pub connected: Verdict,
    pub figures: QueueStatus,
}

pub fn plan<Q: Queue>(queue: &Q, observed: &Result<Observed<Q>, Absence>) -> Step {
    match (queue.meta().deletion_timestamp.is_some(), observed) {
        (false, _) if !holds_finalizer::<Q>(queue) => Step::Hold,
        (false, Ok(observed)) => maintain(queue, observed),
        (false, Err(absence)) => report(absence.verdict(), None),
        (true, Ok(observed)) => delete(queue, observed),
        (true, Err(Absence::NotFound(_))) => Step::Release(None),
        (true, Err(Absence::NoAnswer(failure))) => {
            report(Verdict::no(WAITING_TO_DELETE, format!("the cluster does not answer: {failure}")), None)
        }
    }
}

fn maintain<Q: Queue>(queue: &Q, observed: &Observed<Q>) -> Step {
    if let Some(wait) = pending_restore(&observed.cluster) {
        return report(wait, None);
    }
    let Some(live) = &observed.live else {
        return match observed.inventory.wait_for_store(queue.disk_store()) {
            Some(wait) => report(wait, None),
            None => Step::Apply(Verdict::yes("Created", "the queue is created")),
        };
    };
    match queue.differs_from(live) {
        Ok(true) => configure(),
        Ok(false) => {
            report(Verdict::yes("InForce", "the cluster has the queue's settings"), live.stored_status())
        }
        Err(difference) => {
            let message = format!("the cluster already has a different queue of this name: {difference}");
            report(Verdict::no("Conflict", message), None)
        }
    }
}

fn delete<Q: Queue>(queue: &Q, observed: &Observed<Q>) -> Step {
    // A live queue that this object could not have made was never its own.
    let Some((live, Ok(is_edited))) = observed.live.as_ref().map(|live| (live, queue.differs_from(live)))
    else {
        return Step::Release(None);
    };
    let title = queue_title(&Q::kind(&()), &queue.name_any());
    let users = observed.inventory.regions.iter().filter(|region| region.queues.contains(&title));
    let (declared, undeclared): (Vec<_>, Vec<_>) =
        users.map(|region| &region.name).partition(|name| observed.declared_regions.contains(name));
    match (declared.is_empty(), undeclared.is_empty()) {
        (true, true) => Step::Delete,
        // No edit in Kubernetes could end a wait for these.
        (true, false) => Step::Release(Some(Verdict::no(
            "Retained",
            format!(
                "the queue stays in its cluster, for regions that have no Region: {}",
                listed(undeclared)
            ),
        ))),
        // It may have to be resumed, or to discard its events, before a Region can let it go.
        (false, _) if is_edited => configure(),
        (false, _) => {
            let message = format!("take the queue out of these Regions first: {}", listed(declared));
            report(Verdict::no(WAITING_TO_DELETE, message), live.stored_status())
        }
    }
}

fn configure() -> Step {
    Step::Apply(Verdict::yes("Configured", "the new settings are in force"))
}

fn report(ready: Verdict, live: Option<&QueueStatus>) -> Step {
    Step::Report(Report::new(ready, live).into())
}

/// Its connection may change at any moment, with no edit.
pub fn is_changing(figures: &QueueStatus) -> bool {
    matches!(figures.connection, None | Some(Connection::Connecting | Connection::Failing))
}

impl Report {
    pub fn new(ready: Verdict, live: Option<&QueueStatus>) -> Self {
        let figures = live.cloned().unwrap_or_default();
        let connected = match figures.connection {
            None => Verdict::unknown(ready.reason, &ready.message),
            Some(Connection::Connected) => Verdict::yes("Connected", "deliveries work"),
            Some(Connection::Connecting) => Verdict::unknown("Connecting", "no delivery has been tried yet"),
            Some(Connection::Failing) => Verdict::no("Failing", figures.message.clone().unwrap_or_default()),
            Some(Connection::Paused) => Verdict::not_yet("Paused", "it takes events, and delivers none"),
            Some(Connection::Unused) => Verdict::not_yet("Unused", "no region names the queue"),
        };
        Self { ready, connected, figures }
    }
}
