//! The controller of GatewaySenders and AsyncEventQueues. It acts on a cluster only through the management API.

mod observe;
mod pace;
mod plan;
#[cfg(test)]
mod tests;

use druzy_crds::management::{async_event_queue_path, gateway_sender_path};
use druzy_crds::{AsyncEventQueue, GatewaySender, Invalid, QueueStatus};
use kube::ResourceExt;
use kube::runtime::controller::Action;
use serde::Serialize;
use tokio::time::Instant;

pub use self::pace::Pace;
use self::plan::{Report, Step};
use crate::context::Context;
use crate::controller::{look_again, poll_again, set_finalizer};
use crate::kind::{Kind, Reconcile};
use crate::parent;
use crate::status::{self, READY, Verdict};

const CONNECTED: &str = "Connected";

/// What differs between the two kinds.
pub trait Queue: Reconcile + Kind<Status = QueueStatus> + Serialize {
    fn path(&self) -> String;
    fn disk_store(&self) -> &str;
    /// Its name and spec alone, as its cluster is told.
    fn declared(&self) -> Self;
    /// An error if this may not replace `live`.
    fn differs_from(&self, live: &Self) -> Result<bool, Invalid>;
}

macro_rules! queues {
    ($($kind:ident, $path:ident;)*) => {$(
        impl Queue for $kind {
            fn path(&self) -> String {
                $path(&self.name_any())
            }

            fn disk_store(&self) -> &str {
                &self.spec.disk_store
            }

            fn declared(&self) -> Self {
                Self::new(&self.name_any(), self.spec.clone())
            }

            fn differs_from(&self, live: &Self) -> Result<bool, Invalid> {
                self.validate_update(live).map(|()| self.spec != live.spec)
            }
        }

        impl Reconcile for $kind {
            const FINALIZER: Option<&str> = Some("druzy.dev/delete-queue");

            async fn reconcile(&self, context: &Context) -> kube::Result<Action> {
                reconcile(context, self).await
            }
        }
    )*};
}

queues! {
    GatewaySender, gateway_sender_path;
    AsyncEventQueue, async_event_queue_path;
}

async fn reconcile<Q: Queue>(context: &Context, queue: &Q) -> kube::Result<Action> {
    let cluster = parent::find(context, queue).await?;
    let observed = match &cluster {
        Ok(cluster) => observe::observe(context, cluster, queue).await?,
        Err(absence) => Err(absence.clone()),
    };
    let (outcome, event) =
        match (plan::plan(queue, &observed), cluster.map(|cluster| context.connector.to(&cluster))) {
            (Step::Hold, _) => return set_finalizer::<Q>(context, queue, true).await,
            (Step::Release(farewell), _) => {
                if let Some(farewell) = &farewell {
                    context.announce(queue, "Reconcile", farewell).await;
                }
                return set_finalizer::<Q>(context, queue, false).await;
            }
            (Step::Report(report), _) => return publish(context, queue, *report).await,
            (Step::Apply(event), Ok(cluster)) => (cluster.apply(&queue.declared()).await, event),
            (Step::Delete, Ok(cluster)) => {
                (cluster.delete(&queue.path()).await, Verdict::yes("Deleted", "the queue is deleted"))
            }
            (_, Err(absence)) => {
                return publish(context, queue, Report::new(absence.verdict(), None)).await;
            }
        };
    if let Err(failure) = outcome {
        // A queue whose new settings are refused goes on with its old ones.
        let live = observed.as_ref().ok().and_then(|observed| observed.live.as_ref());
        let report = Report::new(parent::verdict_on(&failure), live.and_then(Kind::stored_status));
        return publish(context, queue, report).await;
    }
    context.announce(queue, "Reconcile", &event).await;
    Ok(look_again())
}

async fn publish(context: &Context, queue: &impl Queue, report: Report) -> kube::Result<Action> {
    let Report { ready, connected, figures } = report;
    let verdicts = [(READY, &ready), (CONNECTED, &connected)];
    let is_settled = ready.is_yes() && figures.events == Some(0) && !plan::is_changing(&figures);
    let stored = queue.stored_status().cloned().unwrap_or_default();
    let has_news = status::changed(queue, stored, &verdicts).is_some();
    if has_news || context.pace.is_due(&queue.uid().unwrap_or_default(), Instant::now()) {
        status::publish(context, queue, figures, &verdicts).await?;
    }
    Ok(poll_again(is_settled))
}
