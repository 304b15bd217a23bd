//! The Region controller. It acts on a cluster only through the management API.

mod observe;
mod plan;
#[cfg(test)]
mod tests;

use druzy_crds::Region;
use druzy_crds::management::region_path;
use kube::ResourceExt;
use kube::runtime::controller::Action;

use self::observe::Observed;
use self::plan::{Report, Step};
use crate::context::Context;
use crate::controller::{look_again, poll_again, set_finalizer};
use crate::kind::Reconcile;
use crate::parent;
use crate::status::{self, READY, REDUNDANT, Verdict};

impl Reconcile for Region {
    const FINALIZER: Option<&str> = Some("druzy.dev/destroy-region");

    async fn reconcile(&self, context: &Context) -> kube::Result<Action> {
        let cluster = parent::find(context, self).await?;
        let observed = match &cluster {
            Ok(cluster) => observe::observe(context, cluster, self).await.unwrap_or_else(Observed::Cut),
            Err(absence) => Observed::Cut(absence.clone()),
        };
        let name = self.name_any();
        let (outcome, event) =
            match (plan::plan(self, &observed), cluster.map(|cluster| context.connector.to(&cluster))) {
                (Step::Hold, _) => return set_finalizer::<Self>(context, self, true).await,
                (Step::Release, _) => return set_finalizer::<Self>(context, self, false).await,
                (Step::Report(report), _) => return publish(context, self, *report).await,
                (Step::Apply(event), Ok(cluster)) => {
                    (cluster.apply(&Self::new(&name, self.spec.clone())).await, event)
                }
                (Step::Destroy, Ok(cluster)) => (
                    cluster.delete(&region_path(&name)).await,
                    Verdict::yes("Destroyed", "the region and its data are destroyed"),
                ),
                (_, Err(absence)) => {
                    return publish(context, self, Report::without_counts(absence.verdict())).await;
                }
            };
        if let Err(failure) = outcome {
            return publish(context, self, Report::without_counts(parent::verdict_on(&failure))).await;
        }
        context.announce(self, "Reconcile", &event).await;
        Ok(look_again())
    }
}

async fn publish(context: &Context, region: &Region, report: Report) -> kube::Result<Action> {
    let Report { ready, redundant, counts } = report;
    status::publish(context, region, counts, &[(READY, &ready), (REDUNDANT, &redundant)]).await?;
    Ok(poll_again(ready.is_yes() && redundant.is_yes()))
}
