//! Which nodes are being emptied, and which are lost.

use futures::StreamExt;
use k8s_openapi::api::core::v1::Node;
use kube::runtime::reflector::{ObjectRef, Store};
use kube::runtime::{WatchStreamExt, reflector, watcher};
use kube::{Api, ResourceExt};

/// Autoscalers taint a node instead of cordoning it.
const DISPOSAL_TAINTS: [&str; 2] = ["ToBeDeletedByClusterAutoscaler", "karpenter.sh/disrupted"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NodeState {
    #[default]
    Fine,
    Cordoned,
    Lost,
}

pub struct Nodes(Store<Node>);

impl Nodes {
    /// Returns once every node has been listed.
    pub async fn watch(client: kube::Client) -> Self {
        let (store, writer) = reflector::store();
        let events =
            watcher(Api::<Node>::all(client), watcher::Config::default()).default_backoff().modify(slim);
        tokio::spawn(events.reflect(writer).for_each(async |event| {
            if let Err(error) = event {
                tracing::warn!(%error, "Nodes cannot be read; allow that, or pass --ignore-nodes");
            }
        }));
        store.wait_until_ready().await.ok();
        Self(store)
    }

    /// A node that is not listed may be brand new. Kubernetes deletes the pods of one that is gone.
    pub fn state(&self, name: &str) -> NodeState {
        self.0.get(&ObjectRef::new(name)).map(|node| state_of(&node)).unwrap_or_default()
    }
}

/// A big cluster's nodes would otherwise be most of the operator's memory.
fn slim(node: &mut Node) {
    node.managed_fields_mut().clear();
    node.annotations_mut().clear();
    node.labels_mut().clear();
    if let Some(status) = &mut node.status {
        status.images = None;
    }
}

fn state_of(node: &Node) -> NodeState {
    let mut conditions = node.status.iter().flat_map(|status| status.conditions.iter().flatten());
    let is_cordoned = node.spec.as_ref().is_some_and(|spec| {
        spec.unschedulable == Some(true)
            || spec.taints.iter().flatten().any(|taint| DISPOSAL_TAINTS.contains(&&*taint.key))
    });
    match conditions.any(|condition| condition.type_ == "Ready" && condition.status != "True") {
        true => NodeState::Lost,
        false if is_cordoned => NodeState::Cordoned,
        false => NodeState::Fine,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn each_node_has_its_state() {
        let taint = |key| json!({"taints": [{"key": key, "effect": "NoSchedule"}]});
        for (spec, ready, expected) in [
            (json!({}), "True", NodeState::Fine),
            (taint("dedicated"), "True", NodeState::Fine),
            (json!({"unschedulable": true}), "True", NodeState::Cordoned),
            (taint("karpenter.sh/disrupted"), "True", NodeState::Cordoned),
            (json!({"unschedulable": true}), "Unknown", NodeState::Lost),
            (json!({}), "False", NodeState::Lost),
        ] {
            let node = json!({"spec": spec, "status": {"conditions": [{"type": "Ready", "status": ready}]}});
            assert_eq!(state_of(&from_value(node).unwrap()), expected, "{spec} {ready}");
        }
    }
}
