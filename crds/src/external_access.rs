use std::collections::BTreeMap;

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, OBJECT_NAME_CEL, is_object_name, require};

/// What is left of a host name's 253 characters after a pod's name.
const MAX_DOMAIN_LENGTH: usize = 189;
const DOMAIN_RULE: &str = "must be a DNS domain in lowercase, such as grid.example.com";
const ONLY_LOAD_BALANCERS: &str = "applies only to the serviceType LoadBalancer; remove it";

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(
    validation = Rule::new("self.serviceType == 'LoadBalancer' || !has(self.loadBalancerSourceRanges)")
        .message(ONLY_LOAD_BALANCERS)
        .field_path(".loadBalancerSourceRanges"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ExternalAccess {
    /// Clients are told to dial POD.DOMAIN, which must resolve to the Service that has the pod's name.
    #[schemars(length(max = MAX_DOMAIN_LENGTH))]
    #[x_kube(validation = Rule::new(OBJECT_NAME_CEL).message(DOMAIN_RULE))]
    pub domain: String,

    /// The type of those Services: LoadBalancer, or ClusterIP where Service addresses are routed.
    #[serde(default)]
    pub service_type: ExternalServiceType,

    /// Annotations for each Service. In a value, {pod} stands for the pod's name and {host} for POD.DOMAIN.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub annotations: Option<BTreeMap<String, String>>,

    /// The networks that may connect, as in a Service.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load_balancer_source_ranges: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum ExternalServiceType {
    #[default]
    LoadBalancer,
    ClusterIP,
}

impl ExternalAccess {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let is_domain = self.domain.len() <= MAX_DOMAIN_LENGTH && is_object_name(&self.domain);
        require(is_domain, "spec.externalAccess.domain", DOMAIN_RULE)?;
        require(
            self.service_type == ExternalServiceType::LoadBalancer
                || self.load_balancer_source_ranges.is_none(),
            "spec.externalAccess.loadBalancerSourceRanges",
            ONLY_LOAD_BALANCERS,
        )
    }
}
