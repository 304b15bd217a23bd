use druzy_crds::{AsyncEventQueue, GatewaySender};
use serde_json::{Value, from_value, json};

use super::Queue;
use super::observe::Observed;
use super::plan::{Step, plan};
use crate::fixtures::{CREATED, edit, shop, silence};
use crate::kind::Reconcile;
use crate::parent::Absence;

type Seen<Q> = Result<Observed<Q>, Absence>;

/// `state` may say "held" (it has the finalizer) and "deleted".
fn metadata(state: &str) -> Value {
    json!({
        "name": "out",
        "finalizers": state.contains("held").then_some([GatewaySender::FINALIZER]),
        "deletionTimestamp": state.contains("deleted").then_some(CREATED),
    })
}

fn sender(state: &str, settings: Value) -> GatewaySender {
    let mut spec = json!({"cluster": "shop", "remoteSiteId": 2, "remoteAddress": "east:5000"});
    edit(&mut spec, settings);
    from_value(json!({"metadata": metadata(state), "spec": spec})).unwrap()
}

fn seen<Q>(live: Option<Q>) -> Observed<Q> {
    let stores = vec![json!({"kind": "DiskStore", "metadata": {"name": "fast"}})];
    Observed { cluster: shop(3), live, inventory: stores.into(), declared_regions: vec!["orders".into()] }
}

fn live(connection: &str) -> Observed<GatewaySender> {
    let status = json!({
        "events": 7, "oldestEventSeconds": 3, "parkedEvents": 1, "connection": connection, "message": "why",
    });
    seen(Some(GatewaySender { status: from_value(status).unwrap(), ..sender("", json!({})) }))
}

/// Of these regions, only `orders` has a Region.
fn used_by<Q>(observed: Observed<Q>, list: &str, regions: &[&str]) -> Seen<Q> {
    let region = |name| json!({"kind": "Region", "metadata": {"name": name}, "spec": {list: ["out"]}});
    Ok(Observed { inventory: regions.iter().map(region).collect::<Vec<_>>().into(), ..observed })
}

fn summary<Q: Queue>(queue: &Q, observed: &Seen<Q>) -> String {
    match plan(queue, observed) {
        Step::Hold => "hold".into(),
        Step::Release(None) => "release".into(),
        Step::Release(Some(event)) => format!("release as {}", event.reason),
        Step::Apply(event) => format!("apply as {}", event.reason),
        Step::Delete => "delete".into(),
        Step::Report(report) => format!("{}, {}", report.ready.reason, report.connected.reason),
    }
}

#[test]
fn each_observation_has_its_step() {
    let mut restoring = seen(None);
    edit(&mut restoring.cluster.spec, json!({"restoreFrom": {"target": "s3://bucket"}}));
    let cases = [
        (json!({}), Err(Absence::NotFound("shop".into())), "ClusterNotFound, ClusterNotFound"),
        (json!({}), Err(silence().into()), "WaitingForCluster, WaitingForCluster"),
        (json!({}), Ok(restoring), "WaitingForRestore, WaitingForRestore"),
        (json!({}), Ok(seen(None)), "apply as Created"),
        (json!({"diskStore": "fast"}), Ok(seen(None)), "apply as Created"),
        (json!({"diskStore": "slow"}), Ok(seen(None)), "WaitingForDiskStore, WaitingForDiskStore"),
        (json!({"paused": true}), Ok(live("Connected")), "apply as Configured"),
        (json!({"remoteSiteId": 3}), Ok(live("Connected")), "Conflict, Conflict"),
        (json!({}), Ok(live("Connected")), "InForce, Connected"),
        (json!({}), Ok(live("Connecting")), "InForce, Connecting"),
        (json!({}), Ok(live("Failing")), "InForce, Failing"),
        (json!({}), Ok(live("Paused")), "InForce, Paused"),
        (json!({}), Ok(live("Unused")), "InForce, Unused"),
    ];
    for (index, (settings, observed, expected)) in cases.into_iter().enumerate() {
        assert_eq!(summary(&sender("held", settings), &observed), expected, "case {index}");
    }
    assert_eq!(summary(&sender("", json!({})), &Ok(seen(None))), "hold");
}

#[test]
fn deleting_waits_only_for_what_can_end() {
    let used = |regions| used_by(live("Failing"), "gatewaySenders", regions);
    let cases = [
        (json!({}), used(&[]), "delete"),
        (json!({"paused": true}), used(&[]), "delete"),
        (json!({}), used(&["orders"]), "WaitingToDelete, Failing"),
        (json!({}), used(&["orders", "retained"]), "WaitingToDelete, Failing"),
        (json!({"detachPolicy": "Discard"}), used(&["orders"]), "apply as Configured"),
        (json!({}), used(&["retained"]), "release as Retained"),
        (json!({"remoteSiteId": 3}), used(&[]), "release"),
        (json!({}), Ok(seen(None)), "release"),
        (json!({}), Err(Absence::NotFound("shop".into())), "release"),
        (json!({}), Err(silence().into()), "WaitingToDelete, WaitingToDelete"),
    ];
    for (index, (settings, observed, expected)) in cases.into_iter().enumerate() {
        assert_eq!(summary(&sender("held deleted", settings), &observed), expected, "case {index}");
    }
}

#[test]
fn the_two_kinds_may_share_a_name() {
    let spec = json!({"cluster": "shop", "listener": {"http": {"url": "http://audit"}}});
    let queue: AsyncEventQueue =
        from_value(json!({"metadata": metadata("held deleted"), "spec": spec})).unwrap();
    let step = |list| summary(&queue, &used_by(seen(Some(queue.declared())), list, &["orders"]));
    assert_eq!(step("gatewaySenders"), "delete");
    assert!(step("asyncEventQueues").starts_with("WaitingToDelete"));
}

#[test]
fn the_clusters_figures_and_its_reason_for_failing_are_reported() {
    let Step::Report(report) = plan(&sender("held", json!({})), &Ok(live("Failing"))) else {
        panic!("expected a report")
    };
    let figures = &report.figures;
    assert_eq!([figures.events, figures.oldest_event_seconds, figures.parked_events], [7, 3, 1].map(Some));
    assert!(report.ready.is_yes() && report.connected.is_warning && report.connected.message == "why");
}
