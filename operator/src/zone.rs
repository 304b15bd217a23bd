//! Reports on a RedundancyZone that has no cluster. The cluster's own pass does everything else for it.

use druzy_crds::{RedundancyZone, RedundancyZoneStatus};
use kube::runtime::controller::Action;

use crate::context::Context;
use crate::kind::Reconcile;
use crate::parent;
use crate::status::{self, READY, UP_TO_DATE};

impl Reconcile for RedundancyZone {
    async fn reconcile(&self, context: &Context) -> kube::Result<Action> {
        if let Err(absence) = parent::find(context, self).await? {
            let verdict = absence.verdict();
            let status = RedundancyZoneStatus { replicas: Some(0), ..Default::default() };
            status::publish(context, self, status, &[(READY, &verdict), (UP_TO_DATE, &verdict)]).await?;
        }
        Ok(Action::await_change())
    }
}
