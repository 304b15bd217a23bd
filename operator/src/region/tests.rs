use druzy_crds::{Region, RegionType};
use serde_json::{Value, from_value, json};

use super::observe::{Observed, Surroundings};
use super::plan::{Step, plan};
use crate::fixtures::{cluster_info, edit, shop, silence};
use crate::inventory::Inventory;
use crate::kind::Reconcile;
use crate::parent::Absence;

/// `state` may say "held" (it has the finalizer) and "deleted".
fn orders(policy: &str, state: &str) -> Region {
    from_value(json!({
        "metadata": {
            "name": "orders",
            "finalizers": state.contains("held").then_some([Region::FINALIZER]),
            "deletionTimestamp": state.contains("deleted").then_some("2026-01-01T00:00:00Z"),
        },
        "spec": {"cluster": "shop", "type": "PARTITION_REDUNDANT", "deletionPolicy": policy},
    }))
    .unwrap()
}

fn live_with(policy: &str, status: Value) -> Observed {
    Observed::Live(
        Box::new(Region { status: from_value(status).unwrap(), ..orders(policy, "") }),
        shop(3).into(),
        Inventory::default(),
    )
}

fn counts(unavailable: u32, without_redundancy: u32, lost: u32) -> Value {
    json!({
        "buckets": 113,
        "bucketsUnavailable": unavailable,
        "bucketsWithoutRedundancy": without_redundancy,
        "bucketsLost": lost,
        "entries": 7,
    })
}

fn live(policy: &str) -> Observed {
    live_with(policy, counts(0, 0, 0))
}

fn another_shape() -> Observed {
    let mut live = orders("Retain", "");
    live.spec.region_type = RegionType::REPLICATE;
    Observed::Live(Box::new(live), shop(3).into(), Inventory::default())
}

fn surroundings(servers: u16) -> Surroundings {
    Surroundings { cluster: shop(3), info: cluster_info(servers), inventory: Inventory::default() }
}

fn absent(servers: u16) -> Observed {
    Observed::Absent(surroundings(servers).into())
}

fn no_cluster() -> Observed {
    Observed::Cut(Absence::NotFound("shop".into()))
}

fn silent() -> Observed {
    Observed::Cut(silence().into())
}

fn summary(step: Step) -> String {
    let word = |holds: Option<bool>| holds.map_or("Unknown", |holds| if holds { "True" } else { "False" });
    match step {
        Step::Hold => "hold".into(),
        Step::Release => "release".into(),
        Step::Apply(_) => "apply".into(),
        Step::Destroy => "destroy".into(),
        Step::Report(report) => {
            format!(
                "{}: ready {}, redundant {}",
                report.ready.reason,
                word(report.ready.holds),
                word(report.redundant.holds)
            )
        }
    }
}

#[test]
fn each_observation_has_its_step() {
    let cases = [
        (no_cluster(), "ClusterNotFound: ready False, redundant Unknown"),
        (silent(), "WaitingForCluster: ready Unknown, redundant Unknown"),
        (absent(2), "WaitingForServers: ready False, redundant Unknown"),
        (absent(3), "apply"),
        (live("Delete"), "apply"),
        (another_shape(), "Conflict: ready False, redundant Unknown"),
        (live("Retain"), "Serving: ready True, redundant True"),
        (live_with("Retain", counts(0, 5, 0)), "Serving: ready True, redundant False"),
        (live_with("Retain", counts(5, 0, 0)), "BucketsUnavailable: ready False, redundant False"),
        (live_with("Retain", counts(0, 0, 5)), "ServingAfterLoss: ready True, redundant True"),
        (live_with("Retain", Value::Null), "WaitingForCluster: ready Unknown, redundant Unknown"),
    ];
    for (index, (observed, expected)) in cases.into_iter().enumerate() {
        assert_eq!(summary(plan(&orders("Retain", ""), &observed)), expected, "case {index}");
    }
}

#[test]
fn data_is_destroyed_only_on_request_and_the_finalizer_does_not_stick() {
    let cases = [
        ("Delete", "", absent(3), "hold"),
        ("Delete", "held", absent(3), "apply"),
        ("Retain", "held", live("Delete"), "release"),
        ("Delete", "held deleted", live("Delete"), "destroy"),
        ("Delete", "held deleted", absent(2), "release"),
        ("Delete", "held deleted", no_cluster(), "release"),
        ("Delete", "held deleted", another_shape(), "release"),
        ("Delete", "held deleted", silent(), "WaitingToDestroy: ready False, redundant Unknown"),
        ("Delete", "deleted", live("Delete"), "release"),
        ("Retain", "held deleted", live("Delete"), "release"),
        ("Retain", "held deleted", silent(), "release"),
        ("Retain", "deleted", absent(3), "release"),
    ];
    for (index, (policy, state, observed, expected)) in cases.into_iter().enumerate() {
        assert_eq!(summary(plan(&orders(policy, state), &observed)), expected, "case {index}");
    }
}

#[test]
fn a_region_waits_for_what_it_needs() {
    let existing = [
        json!({"kind": "DiskStore", "metadata": {"name": "fast"}}),
        json!({"kind": "Region", "metadata": {"name": "root"}}),
        json!({"kind": "GatewaySender", "metadata": {"name": "out"}}),
    ];
    for (spec, cluster, expected) in [
        (json!({"diskStore": "slow"}), json!({}), "WaitingForDiskStore"),
        (json!({"diskStore": "fast"}), json!({}), "apply"),
        (json!({"diskStore": "default"}), json!({}), "apply"),
        (json!({"partition": {"colocatedWith": "other"}}), json!({}), "WaitingForRegion"),
        (json!({"partition": {"colocatedWith": "/root"}}), json!({}), "apply"),
        (json!({"gatewaySenders": ["out"]}), json!({}), "apply"),
        (json!({"gatewaySenders": ["out", "other"]}), json!({}), "WaitingForQueue"),
        (json!({"asyncEventQueues": ["out"]}), json!({}), "WaitingForQueue"),
        (json!({}), json!({"restoreFrom": {"target": "s3://bucket"}}), "WaitingForRestore"),
    ] {
        let (mut region, mut around) = (orders("Retain", ""), surroundings(2));
        edit(&mut region.spec, spec);
        edit(&mut around.cluster.spec, cluster);
        around.inventory = existing.to_vec().into();
        let step = summary(plan(&region, &Observed::Absent(around.into())));
        assert!(step.starts_with(expected), "{step} is not {expected}");
    }
}

#[test]
fn a_live_region_is_given_a_queue_once_that_exists() {
    let mut region = orders("Retain", "");
    region.spec.async_event_queues.push("audit".into());
    let step = |queue: &str| {
        let inventory = vec![json!({"kind": "AsyncEventQueue", "metadata": {"name": queue}})];
        summary(plan(&region, &Observed::Live(orders("Retain", "").into(), shop(3).into(), inventory.into())))
    };
    assert!(step("other").starts_with("WaitingForQueue"));
    assert_eq!(step("audit"), "apply");
}

#[test]
fn writes_to_the_region_do_not_change_its_status() {
    let region = orders("Retain", "");
    let Step::Report(report) = plan(&region, &live("Retain")) else { panic!("expected a report") };
    let status = report.counts;
    assert_eq!((status.buckets, status.entries), (Some(113), None));
}
