//! The Services and StatefulSets of a cluster.

use druzy_crds::management::Role;
use druzy_crds::{CacheCluster, Storage};
use k8s_openapi::api::apps::v1::{StatefulSet, StatefulSetSpec, StatefulSetUpdateStrategy};
use k8s_openapi::api::core::v1::{
    PersistentVolumeClaim, PersistentVolumeClaimSpec, PodTemplateSpec, Service, ServicePort, ServiceSpec,
    VolumeResourceRequirements,
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::LabelSelector;
use kube::core::ObjectMeta;
use kube::{Resource, ResourceExt};
use serde::Serialize;
use serde_json::json;
use xxhash_rust::xxh3::xxh3_64;

use super::group;
use crate::names::{DIGEST_ANNOTATION, Group, HTTP_PORT};

pub const DATA_VOLUME: &str = "data";

/// The headless Service that names each pod, and the one that clients use.
pub fn services(cluster: &CacheCluster, role: Role) -> [Service; 2] {
    let members = group(cluster, role);
    let port = |name: &str, port| ServicePort { name: Some(name.into()), port, ..Default::default() };
    let peers = ServiceSpec {
        cluster_ip: Some("None".into()),
        // Members become ready by finding each other.
        publish_not_ready_addresses: Some(true),
        ports: Some(vec![port("peer", members.peer_port())]),
        ..Default::default()
    };
    let clients = ServiceSpec {
        ports: Some(vec![port("client", members.client_port()), port("http", HTTP_PORT)]),
        ..Default::default()
    };
    [(members.peer_service(), peers), (members.name(), clients)].map(|(name, spec)| {
        let spec = ServiceSpec { selector: Some(members.service_selector()), ..spec };
        stamped(Service { metadata: metadata(cluster, members, name), spec: Some(spec), status: None })
    })
}

pub fn stateful_set(
    cluster: &CacheCluster,
    role: Role,
    replicas: i32,
    template: PodTemplateSpec,
) -> StatefulSet {
    let members = group(cluster, role);
    let storage = match role {
        Role::Locator => &cluster.spec.locators.storage,
        Role::Server => &cluster.spec.servers.storage,
    };
    let spec = StatefulSetSpec {
        replicas: Some(replicas),
        service_name: Some(members.peer_service()),
        selector: LabelSelector {
            match_labels: Some(members.stateful_set_selector()),
            match_expressions: None,
        },
        // A locator is not ready without a majority, so starting in order would never finish.
        pod_management_policy: Some("Parallel".into()),
        // Kubernetes cannot tell when a server is safe to stop.
        update_strategy: Some(StatefulSetUpdateStrategy {
            type_: Some("OnDelete".into()),
            rolling_update: None,
        }),
        template,
        volume_claim_templates: Some(vec![volume_claim(storage)]),
        ..Default::default()
    };
    stamped(StatefulSet {
        metadata: metadata(cluster, members, members.name()),
        spec: Some(spec),
        status: None,
    })
}

pub fn digest(value: &impl Serialize) -> String {
    format!("{:016x}", xxh3_64(json!(value).to_string().as_bytes()))
}

fn stamped<K: Resource + Serialize>(mut child: K) -> K {
    let digest = digest(&child);
    child.annotations_mut().insert(DIGEST_ANNOTATION.into(), digest);
    child
}

fn metadata(cluster: &CacheCluster, members: Group, name: String) -> ObjectMeta {
    ObjectMeta {
        name: Some(name),
        namespace: Some(members.namespace.into()),
        labels: Some(members.labels()),
        owner_references: cluster.controller_owner_ref(&()).map(|owner| vec![owner]),
        ..Default::default()
    }
}

/// Immutable in a StatefulSet, so it holds nothing that a release might change. Claims get the selector's labels.
fn volume_claim(storage: &Storage) -> PersistentVolumeClaim {
    PersistentVolumeClaim {
        metadata: ObjectMeta { name: Some(DATA_VOLUME.into()), ..Default::default() },
        spec: Some(PersistentVolumeClaimSpec {
            access_modes: Some(vec!["ReadWriteOnce".into()]),
            storage_class_name: storage.storage_class_name.clone(),
            resources: Some(VolumeResourceRequirements {
                requests: Some([("storage".into(), Quantity(storage.size.clone()))].into()),
                limits: None,
            }),
            ..Default::default()
        }),
        status: None,
    }
}
