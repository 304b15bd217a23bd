use druzy_crds::CacheCluster;
use druzy_crds::management::Role;
use k8s_openapi::api::policy::v1::{PodDisruptionBudget, PodDisruptionBudgetSpec};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{LabelSelector, LabelSelectorRequirement};
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;

use super::{metadata, stamped};
use crate::names::{Group, POD_NAME_LABEL};

/// Even a lone locator may go, since servers go on serving without one.
pub fn locator_budget(cluster: &CacheCluster) -> PodDisruptionBudget {
    budget(cluster, Role::Locator, 1, Vec::new())
}

/// `exempt` are the pods that may be evicted whatever the others do.
pub fn server_budget(cluster: &CacheCluster, is_open: bool, exempt: Vec<String>) -> PodDisruptionBudget {
    budget(cluster, Role::Server, is_open.into(), exempt)
}

fn budget(
    cluster: &CacheCluster,
    role: Role,
    max_unavailable: i32,
    exempt: Vec<String>,
) -> PodDisruptionBudget {
    let members = Group::of(cluster, role);
    let exemption = (!exempt.is_empty()).then(|| {
        vec![LabelSelectorRequirement {
            key: POD_NAME_LABEL.into(),
            operator: "NotIn".into(),
            values: Some(exempt),
        }]
    });
    let spec = PodDisruptionBudgetSpec {
        max_unavailable: Some(IntOrString::Int(max_unavailable)),
        selector: Some(LabelSelector {
            match_labels: Some(members.service_selector()),
            match_expressions: exemption,
        }),
        // A server that is not ready may still hold a bucket's last copy in its memory.
        unhealthy_pod_eviction_policy: (role == Role::Locator).then(|| "AlwaysAllow".into()),
        min_available: None,
    };
    stamped(PodDisruptionBudget {
        metadata: metadata(cluster, members, members.service()),
        spec: Some(spec),
        status: None,
    })
}
