//! What users have asked of a pool's pods.

use std::collections::BTreeMap;

use druzy_crds::management::Role;
use druzy_crds::queries::Queries;
use druzy_crds::{CacheCluster, PodOverrides, RedundancyZoneSpec};
use k8s_openapi::api::core::v1::ResourceRequirements;
use serde::Serialize;

use crate::names::STORE_VOLUME_PREFIX;

/// A pod is outdated when these differ, and only then: a new operator that builds pods differently restarts none.
/// So a new field must be left out of the digest while it is unset.
#[derive(Clone, Serialize)]
pub struct Settings {
    pub image: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resources: Option<ResourceRequirements>,
    pub pod: PodOverrides,
    /// The disk stores that have volumes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stores: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub domain: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backup_claim: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub queries: Option<Queries>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gateway_port: Option<u16>,
}

impl Settings {
    pub fn new(cluster: &CacheCluster, image: &str, role: Role, zone: Option<&RedundancyZoneSpec>) -> Self {
        let spec = &cluster.spec;
        let (resources, pod, backup_claim) = match role {
            Role::Locator => (&spec.locators.resources, &spec.locators.pod, None),
            Role::Server => (&spec.servers.resources, &spec.servers.pod, spec.backup_volume_claim.clone()),
        };
        let mut pod = overlay(
            pod.clone().unwrap_or_default(),
            zone.and_then(|zone| zone.pod.clone()).unwrap_or_default(),
        );
        pod.node_selector = merged(pod.node_selector, zone.and_then(|zone| zone.node_selector.clone()));
        Self {
            image: image.into(),
            resources: zone.and_then(|zone| zone.resources.clone()).or(resources.clone()),
            pod,
            stores: Vec::new(),
            domain: spec.external_access.as_ref().map(|access| access.domain.clone()),
            backup_claim,
            queries: spec
                .servers
                .queries
                .clone()
                .filter(|set| role == Role::Server && *set != Queries::default()),
            gateway_port: spec
                .gateway_receiver
                .as_ref()
                .filter(|_| role == Role::Server)
                .map(|receiver| receiver.port),
        }
    }

    pub fn with_volumes<'a>(self, volumes: impl Iterator<Item = &'a String>) -> Self {
        let stores = volumes.filter_map(|volume| Some(volume.strip_prefix(STORE_VOLUME_PREFIX)?.into()));
        Self { stores: stores.collect(), ..self }
    }

    pub fn digest(&self) -> String {
        super::digest(self)
    }
}

fn overlay(base: PodOverrides, top: PodOverrides) -> PodOverrides {
    let mut env = base.env;
    for variable in top.env.into_iter().flatten() {
        let env = env.get_or_insert_default();
        env.retain(|earlier| earlier.name != variable.name);
        env.push(variable);
    }
    PodOverrides {
        labels: merged(base.labels, top.labels),
        annotations: merged(base.annotations, top.annotations),
        env,
        node_selector: merged(base.node_selector, top.node_selector),
        affinity: top.affinity.or(base.affinity),
        tolerations: top.tolerations.or(base.tolerations),
        topology_spread_constraints: top.topology_spread_constraints.or(base.topology_spread_constraints),
        priority_class_name: top.priority_class_name.or(base.priority_class_name),
        service_account_name: top.service_account_name.or(base.service_account_name),
        image_pull_secrets: top.image_pull_secrets.or(base.image_pull_secrets),
    }
}

type Map = Option<BTreeMap<String, String>>;

fn merged(base: Map, top: Map) -> Map {
    let all: BTreeMap<_, _> = base.into_iter().chain(top).flatten().collect();
    (!all.is_empty()).then_some(all)
}
