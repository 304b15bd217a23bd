use std::collections::BTreeMap;

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};

/// A server's HTTP, client and peer ports.
const TAKEN_PORTS: [u16; 3] = [7070, 40404, 40405];
const FIRST_UNPRIVILEGED_PORT: u16 = 1024;
const PORT_RULE: &str =
    "must be from 1024 to 65535, and not one that servers use already: 7070, 40404 or 40405";
const ONLY_LOAD_BALANCERS: &str = "applies only to the type LoadBalancer; remove it";

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct GatewayReceiver {
    /// The port of every server, and of the Service, that other sites' GatewaySenders connect to.
    #[serde(default = "default_port")]
    #[x_kube(validation = Rule::new(format!("self >= {FIRST_UNPRIVILEGED_PORT} && !(self in {TAKEN_PORTS:?})")).message(PORT_RULE))]
    pub port: u16,

    /// The Service CLUSTER-gateway, which balances over the servers.
    #[serde(default)]
    pub service: GatewayService,
}

fn default_port() -> u16 {
    5000
}

#[derive(KubeSchema, Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(
    validation = Rule::new("self.type == 'LoadBalancer' || !has(self.loadBalancerSourceRanges)")
        .message(ONLY_LOAD_BALANCERS)
        .field_path(".loadBalancerSourceRanges"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct GatewayService {
    /// ClusterIP, NodePort or LoadBalancer.
    #[serde(default, rename = "type")]
    pub service_type: GatewayServiceType,

    /// Annotations for the Service.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub annotations: Option<BTreeMap<String, String>>,

    /// The networks that may connect, as in a Service.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load_balancer_source_ranges: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum GatewayServiceType {
    #[default]
    ClusterIP,
    NodePort,
    LoadBalancer,
}

impl GatewayReceiver {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let is_free = self.port >= FIRST_UNPRIVILEGED_PORT && !TAKEN_PORTS.contains(&self.port);
        require(is_free, "spec.gatewayReceiver.port", PORT_RULE)?;
        let GatewayService { service_type, load_balancer_source_ranges, .. } = &self.service;
        require(
            *service_type == GatewayServiceType::LoadBalancer || load_balancer_source_ranges.is_none(),
            "spec.gatewayReceiver.service.loadBalancerSourceRanges",
            ONLY_LOAD_BALANCERS,
        )
    }
}
