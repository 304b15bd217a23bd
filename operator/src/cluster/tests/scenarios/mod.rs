//! What the operator does after each change, as a transcript of its steps.

mod disruption;
mod rolling;
mod scaling;

use druzy_crds::RestorePhase;
use druzy_crds::management::MemberState;
use k8s_openapi::jiff::SignedDuration;
use kube::ResourceExt;
use serde_json::{Value, from_value, json};

use super::model::{BROKEN_IMAGE, Model, named};
use crate::fixtures::{CREATED, edit, job, operation, time};
use crate::inventory::LiveRegion;
use crate::names::MARK_ANNOTATION;
use crate::nodes::NodeState;

type Change = fn(&mut Model);

/// Runs each change on what the one before it left.
#[track_caller]
fn play(mut model: Model, script: &[(Change, &str)]) -> Model {
    for (index, (change, expected)) in script.iter().enumerate() {
        change(&mut model);
        assert_eq!(model.run(), *expected, "change {index}");
    }
    model
}

fn three(copies: u64) -> Model {
    Model::settled(3, &[], copies)
}

fn servers(model: &mut Model, replicas: u16) {
    model.spec(json!({"servers": {"replicas": replicas}}));
}

fn relabel(model: &mut Model, value: &str) {
    model.spec(json!({"servers": {"pod": {"labels": {"edited": value}}}}));
}

fn node(model: &mut Model, pod: &str, state: NodeState) {
    model.seen.nodes.insert(pod.into(), state);
}

fn store(model: &mut Model, storage: Value) {
    model.seen.stores =
        vec![from_value(json!({"metadata": {"name": "fast"}, "spec": {"storage": storage}})).unwrap()];
}

fn removal(server: &str) -> String {
    format!("drain {server}, dismiss {server}, retire {server}, delete data-{server}")
}

/// How many servers may be evicted, and which may be whatever that number is.
fn budget(model: &mut Model) -> String {
    let spec = json!(named(&mut model.seen.budgets, "shop-server").unwrap().spec);
    format!("{} {}", spec["maxUnavailable"], spec["selector"]["matchExpressions"][0]["values"])
}
