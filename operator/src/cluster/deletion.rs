//! Deletes the volumes of a CacheCluster whose `deletionPolicy` is `Delete`. Kubernetes collects everything else.

use druzy_crds::CacheCluster;
use druzy_crds::management::Role;
use k8s_openapi::api::core::v1::PersistentVolumeClaim;
use kube::ResourceExt;

use super::pool::place_of;
use super::seat::is_staying;
use super::{apply, observe};
use crate::context::Context;
use crate::names::{Group, ZONE_LABEL};

/// Kubernetes keeps each claim until its pod has gone, so there is nothing to wait for.
pub async fn delete_volumes(context: &Context, cluster: &CacheCluster) -> kube::Result<()> {
    for claim in observe::children::<PersistentVolumeClaim>(context, cluster).await? {
        let zone = claim.labels().get(ZONE_LABEL).map_or("", String::as_str);
        let is_of = |role| place_of(Group { zone, ..Group::of(cluster, role) }, &claim).is_some();
        if is_staying(&claim) && (is_of(Role::Locator) || is_of(Role::Server)) {
            apply::delete::<PersistentVolumeClaim>(
                context,
                cluster,
                &claim.name_any(),
                claim.uid(),
                Default::default(),
            )
            .await?;
        }
    }
    Ok(())
}
