use druzy_crds::management::{ApiError, ErrorCode, MemberState};
use druzy_crds::{Region, RegionType};
use serde_json::{Value, from_value, json};

use super::observe::Observed;
use super::plan::{Report, Step, plan};
use super::status_of;
use crate::fixtures::cluster_info;
use crate::management::Failure;
use crate::names::DESTROY_FINALIZER;

/// `state` may say "held" (it has the finalizer) and "deleted".
fn orders(policy: &str, state: &str) -> Region {
    from_value(json!({
        "metadata": {
            "name": "orders",
            "finalizers": state.contains("held").then_some([DESTROY_FINALIZER]),
            "deletionTimestamp": state.contains("deleted").then_some("2026-01-01T00:00:00Z"),
        },
        "spec": {"cluster": "shop", "type": "PARTITION_REDUNDANT", "deletionPolicy": policy},
    }))
    .unwrap()
}

fn live_with(policy: &str, status: Value) -> Observed {
    Observed::Live(Box::new(Region { status: from_value(status).unwrap(), ..orders(policy, "") }))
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
    Observed::Live(Box::new(live))
}

fn absent(last_server: MemberState) -> Observed {
    let mut info = cluster_info(3);
    info.members[5].state = last_server;
    Observed::Absent { servers_wanted: 3, info }
}

fn silent() -> Observed {
    Observed::NoAnswer(Failure::Unavailable("connection refused".into()))
}

fn summary(step: Step) -> String {
    match step {
        Step::Hold => "hold".into(),
        Step::Release => "release".into(),
        Step::Apply => "apply".into(),
        Step::Destroy => "destroy".into(),
        Step::Report(report) => {
            let conditions = status_of(&orders("Retain", ""), &report).conditions;
            format!(
                "{}: ready {}, redundant {}",
                conditions[0].reason, conditions[0].status, conditions[1].status
            )
        }
    }
}

#[test]
fn each_observation_has_its_step() {
    let cases = [
        (Observed::NoCluster, "ClusterNotFound: ready False, redundant Unknown"),
        (silent(), "WaitingForCluster: ready Unknown, redundant Unknown"),
        (absent(MemberState::Down), "WaitingForServers: ready False, redundant Unknown"),
        (absent(MemberState::Unreachable), "WaitingForServers: ready False, redundant Unknown"),
        (absent(MemberState::Up), "apply"),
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
        ("Delete", "", absent(MemberState::Up), "hold"),
        ("Delete", "held", absent(MemberState::Up), "apply"),
        ("Retain", "held", live("Delete"), "release"),
        ("Delete", "held deleted", live("Delete"), "destroy"),
        ("Delete", "held deleted", absent(MemberState::Down), "release"),
        ("Delete", "held deleted", Observed::NoCluster, "release"),
        ("Delete", "held deleted", another_shape(), "release"),
        ("Delete", "held deleted", silent(), "WaitingToDestroy: ready False, redundant Unknown"),
        ("Delete", "deleted", live("Delete"), "release"),
        ("Retain", "held deleted", live("Delete"), "release"),
        ("Retain", "held deleted", silent(), "release"),
        ("Retain", "deleted", absent(MemberState::Up), "release"),
    ];
    for (index, (policy, state, observed, expected)) in cases.into_iter().enumerate() {
        assert_eq!(summary(plan(&orders(policy, state), &observed)), expected, "case {index}");
    }
}

#[test]
fn a_refusal_is_passed_on_in_the_clusters_words() {
    let report =
        Report::failure(&Failure::Refused(ApiError::new(ErrorCode::EntityExists, "the path is taken")));
    assert_eq!((report.ready.holds, report.ready.reason), (Some(false), "Refused"));
    assert!(report.ready.message.ends_with("the path is taken"));
}

#[test]
fn writes_to_the_region_do_not_change_its_status() {
    let region = orders("Retain", "");
    let Step::Report(report) = plan(&region, &live("Retain")) else { panic!("expected a report") };
    let status = status_of(&region, &report);
    assert_eq!((status.buckets, status.entries), (Some(113), None));
}
