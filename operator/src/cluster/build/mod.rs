//! The objects that a cluster is made of.

mod budgets;
mod pod_template;
mod services;
mod settings;
mod stateful_set;

use druzy_crds::CacheCluster;
use kube::core::ObjectMeta;
use kube::{Resource, ResourceExt};
use serde::Serialize;
use serde_json::json;
use xxhash_rust::xxh3::xxh3_64;

pub use self::budgets::{locator_budget, server_budget};
pub use self::services::{external_service, gateway_service, shared_services};
pub use self::settings::Settings;
pub use self::stateful_set::stateful_set;
use crate::names::{DIGEST_ANNOTATION, Group};

pub fn digest(value: &impl Serialize) -> String {
    format!("{:016x}", xxh3_64(json!(value).to_string().as_bytes()))
}

pub fn digest_of(metadata: &ObjectMeta) -> Option<&String> {
    metadata.annotations.as_ref()?.get(DIGEST_ANNOTATION)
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
