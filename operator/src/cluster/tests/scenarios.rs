//! What the operator does after each change, as a transcript of its steps.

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

#[test]
fn servers_are_added_together_and_removed_one_at_a_time() {
    let down = "drain server-4, dismiss server-4, retire server-4, delete data-server-4, \
                drain server-3, dismiss server-3, retire server-3, delete data-server-3, rebalance => Settled";
    play(three(2), &[(|it| servers(it, 5), "rebalance => Settled"), (|it| servers(it, 3), down)]);
}

#[test]
fn a_scale_down_that_would_not_fit_is_refused() {
    let mut model = play(
        three(2),
        &[
            (|it| servers(it, 1), "=> ScaleDownRefused"),
            (|it| (servers(it, 2), it.is_full = true).0, "=> ScaleDownRefused"),
            // The refusal holds up nothing else.
            (
                |it| relabel(it, "a"),
                "restart server-2, restart server-0, readmit server-0, restart server-1, readmit server-1, rebalance => ScaleDownRefused",
            ),
        ],
    );
    assert_eq!(budget(&mut model), "1 null");
    play(model, &[(|it| (servers(it, 3), it.is_full = false).0, "readmit server-2, rebalance => Settled")]);
    play(three(1), &[(|it| servers(it, 0), "=> ScaleDownRefused")]);
}

#[test]
fn a_server_that_is_down_is_removed_only_once_its_copies_are_made_again() {
    let lose_last = |it: &mut Model| (it.lose("shop-server-2"), servers(it, 2)).0;
    play(three(1), &[(lose_last, "=> WaitingForServers")]);
    play(
        three(2),
        &[
            (lose_last, "=> WaitingForRedundancy"),
            (
                |it| it.set_missing_copies(0),
                "dismiss server-2, retire server-2, delete data-server-2, rebalance => Settled",
            ),
        ],
    );
}

#[test]
fn a_zone_is_replaced_by_another() {
    let replace = |it: &mut Model| (it.seen.zones.pop(), it.zone("c", json!({}))).1;
    let model = play(
        Model::settled(0, &["a", "b"], 2),
        &[
            (|it| it.seen.unreadable_zones.push(it.seen.zones.pop().unwrap().name_any()), "=> Settled"),
            (|it| it.seen.unreadable_zones.clear(), "=> ScaleDownRefused"),
            (|it| it.zone("b", json!({})), "=> Settled"),
            (replace, &format!("{}, rebalance => Settled", removal("server-b-0"))),
        ],
    );
    let sets: Vec<_> = model.seen.stateful_sets.iter().map(ResourceExt::name_any).collect();
    assert_eq!(sets, ["shop-locator", "shop-server-a", "shop-server-c"]);
}

#[test]
fn a_new_image_reaches_the_locators_and_then_the_servers() {
    let image = |it: &mut Model| it.spec(json!({"image": "druzy:2"}));
    let transcript = |each: fn(usize) -> String| {
        let servers: Vec<_> = (0..3).map(each).collect();
        format!(
            "restart locator-1, restart locator-2, restart locator-0, {}, rebalance => Settled",
            servers.join(", ")
        )
    };
    play(three(2), &[(image, &transcript(|n| format!("restart server-{n}, readmit server-{n}")))]);
    play(
        three(1),
        &[(image, &transcript(|n| format!("drain server-{n}, restart server-{n}, readmit server-{n}")))],
    );
    play(Model::settled(1, &[], 1), &[(|it| relabel(it, "a"), "=> RestartRefused")]);
}

#[test]
fn a_bad_spec_stops_at_one_pod_and_can_be_mended() {
    play(
        three(2),
        &[
            (|it| it.spec(json!({"image": BROKEN_IMAGE})), "restart locator-1 => WaitingForLocators"),
            (|it| it.spec(json!({"image": null})), "restart locator-1 => Settled"),
            (
                |it| store(it, json!({"storageClassName": "misspelt"})),
                "restart server-0 => WaitingForServers",
            ),
            // Redundancy alone does not open the gate.
            (|it| it.set_missing_copies(0), "=> WaitingForServers"),
            (
                |it| it.seen.stores.clear(),
                "restart server-0, delete store-fast-server-0, readmit server-0, rebalance => Settled",
            ),
        ],
    );
    let mut unborn = Model::empty(1);
    unborn.spec(json!({"image": BROKEN_IMAGE}));
    let mended = "restart locator-0, restart locator-1, restart locator-2, restart server-0 => Settled";
    play(unborn, &[(|_| {}, "=> WaitingForLocators"), (|it| it.spec(json!({"image": null})), mended)]);
}

#[test]
fn a_roll_waits_for_the_clusters_own_answer() {
    let cases: &[(Change, &str)] = &[
        (|it| it.set_missing_copies(1), "=> WaitingForRedundancy"),
        (|it| it.is_silent = true, "=> WaitingForLocators"),
        (|it| it.member("shop-locator-2").state = MemberState::Unreachable, "=> WaitingForLocators"),
        // Cut off with a last copy in its memory, it is not taken for a pod that never started.
        (
            |it| (it.member("shop-server-1").state = MemberState::Unreachable, it.set_missing_copies(1)).0,
            "=> WaitingForServers",
        ),
        (|it| it.spec(json!({"externalAccess": {"domain": "example.com"}})), "=> WaitingForLoadBalancer"),
    ];
    for &(change, expected) in cases {
        let mut model = three(2);
        relabel(&mut model, "a");
        play(model, &[(change, expected)]);
    }
    let mut busy = three(2);
    relabel(&mut busy, "a");
    busy.pass();
    busy.truth.running = Some(operation(json!({"kind": "drain", "server": "shop-server-1"})));
    let plan = busy.plan();
    assert_eq!((plan.step, plan.report.up_to_date.reason), (None, "WaitingForOperation"));
}

#[test]
fn a_persons_drain_outlasts_a_roll() {
    let mut model = three(2);
    (model.server("shop-server-1").drained, model.server("shop-server-1").holding.copies) = (true, 0);
    relabel(&mut model, "a");
    assert!(model.run().ends_with("=> Settled") && model.server("shop-server-1").drained);
}

#[test]
fn a_new_operator_restarts_nothing() {
    let upgrade = |it: &mut Model| it.default_image = "druzy:2";
    let mut model =
        play(three(2), &[(upgrade, "=> Settled"), (|it| it.cluster.status = None, "rebalance => Settled")]);
    assert_eq!(model.plan().report.status.image.unwrap(), "druzy:1");
}

#[test]
fn a_cordoned_server_is_drained_and_then_may_be_evicted() {
    let cordon = |it: &mut Model| node(it, "shop-server-1", NodeState::Cordoned);
    let mut model = three(1);
    assert_eq!(budget(&mut model), "0 null");
    model = play(model, &[(cordon, "drain server-1, rebalance => Settled")]);
    assert_eq!(budget(&mut model), r#"0 ["shop-server-1"]"#);
    model = play(model, &[(|it| it.seen.nodes.clear(), "readmit server-1, rebalance => Settled")]);
    assert_eq!(budget(&mut model), "0 null");

    // With nowhere to drain to, redundancy covers for it, or else nothing does.
    model = play(three(3), &[(cordon, "reserve server-1 => Settled")]);
    assert_eq!(budget(&mut model), r#"1 ["shop-server-1"]"#);
    play(model, &[(|it| it.seen.nodes.clear(), "readmit server-1, rebalance => Settled")]);
    let mut lone = play(
        Model::settled(1, &[], 1),
        &[(|it| node(it, "shop-server-0", NodeState::Cordoned), "=> NodeDrainBlocked")],
    );
    assert_eq!(budget(&mut lone), "0 null");
}

#[test]
fn the_budget_is_closed_while_anything_is_in_doubt() {
    let cases: [Change; 3] = [
        |it| it.set_missing_copies(1),
        |it| it.is_silent = true,
        |it| it.member("shop-server-0").state = MemberState::Unreachable,
    ];
    for (index, change) in cases.into_iter().enumerate() {
        let mut model = three(2);
        assert_eq!(budget(&mut model), "1 null");
        change(&mut model);
        model.run();
        assert_eq!(budget(&mut model), "0 null", "case {index}");
    }
}

#[test]
fn a_lost_node_brings_recovery_and_its_return_a_rebalance() {
    let lose = |it: &mut Model| it.lose("shop-server-1");
    let strand = |it: &mut Model| node(it, "shop-server-1", NodeState::Lost);
    let back = |it: &mut Model| (it.seen.nodes.clear(), it.member("shop-server-1").state = MemberState::Up).0;
    play(
        three(2),
        &[
            (lose, "=> WaitingForServers"),
            (strand, "recover => WaitingForServers"),
            (back, "rebalance => Settled"),
        ],
    );
    let mut patient = three(2);
    patient.truth.regions[0].has_own_recovery_delay = true;
    play(patient, &[(lose, "=> WaitingForServers"), (strand, "=> WaitingForServers")]);
}

#[test]
fn rebalancing_follows_its_policy() {
    fn policy(model: &mut Model, policy: Value) {
        model.cluster.spec.auto_rebalance = from_value(policy).unwrap();
    }
    play(
        three(2),
        &[
            (|it| (policy(it, json!({"enabled": false})), servers(it, 4)).0, "=> Settled"),
            (|it| policy(it, json!({"schedule": "0 3 * * *", "thresholdPercent": 20})), "=> Settled"),
            (|it| it.seen.now = time("2026-01-01T04:01:00Z"), "=> Settled"),
            (|it| it.seen.now = time("2026-01-02T03:00:00Z"), "rebalance => Settled"),
            (
                |it| {
                    (
                        it.server("shop-server-0").holding.bytes = 120,
                        it.seen.now += SignedDuration::from_hours(24),
                    )
                        .0
                },
                "=> Settled",
            ),
            (|it| it.server("shop-server-0").holding.bytes = 140, "=> Settled"),
            (|it| it.seen.now += SignedDuration::from_hours(24), "rebalance => Settled"),
        ],
    );
}

#[test]
fn locators_come_once_expected_and_go_once_released() {
    fn locators(model: &mut Model, replicas: u16) {
        model.spec(json!({"locators": {"replicas": replicas}}));
    }
    let down = "locators 3, dismiss locator-4, delete data-locator-4, dismiss locator-3, delete data-locator-3 => Settled";
    play(
        three(2),
        &[
            (|it| (locators(it, 5), it.is_silent = true).0, "=> WaitingForLocators"),
            (
                |it| (assert!(named(&mut it.seen.pods, "shop-locator-3").is_none()), it.is_silent = false).0,
                "locators 5 => Settled",
            ),
            (|it| locators(it, 3), down),
        ],
    );
}

#[test]
fn a_stores_volume_is_added_by_a_roll_and_outlives_its_resource() {
    let roll = "restart server-0, readmit server-0, restart server-1, readmit server-1, rebalance => Settled";
    play(
        Model::settled(2, &[], 2),
        &[
            (|it| store(it, json!({"size": "1Gi"})), roll),
            (|it| store(it, json!({"size": "1024Mi"})), "=> Settled"),
            (|it| (store(it, json!({"size": "2Gi"})), it.is_full = true).0, "=> VolumeGrowthRefused"),
            (|it| it.is_full = false, "grow store-fast-server-0, grow store-fast-server-1 => Settled"),
            (|it| it.seen.stores.clear(), "=> Settled"),
            (|it| it.seen.stateful_sets.clear(), "=> Settled"),
        ],
    );
}

#[test]
fn retained_volumes_are_started_and_drained_before_they_are_given_up() {
    let apply_again = |it: &mut Model| {
        (it.seen.stateful_sets, it.seen.pods, it.cluster.status) = Default::default();
        (0..3).for_each(|ordinal| it.lose(&format!("shop-server-{ordinal}")));
        servers(it, 2);
    };
    play(three(1), &[(apply_again, &format!("{}, rebalance => Settled", removal("server-2")))]);

    // With the locators' volumes lost, the server is a stranger, and its volume is all that is left of its data.
    let forget = |it: &mut Model| {
        it.truth.info.members.retain(|member| member.name != "shop-server-2");
        edit(
            it.claim("data-shop-server-2"),
            json!({"metadata": {"creationTimestamp": "2025-01-01T00:00:00Z"}}),
        );
        servers(it, 2);
    };
    play(three(1), &[(forget, "=> ScaleDownRefused")]);
}

#[test]
fn a_new_cluster_is_restored_once() {
    let from = json!({"restoreFrom": {"target": "s3://bucket"}});
    let mut model = Model::empty(1);
    model.spec(from.clone());
    let mut model = play(
        model,
        &[
            (|_| {}, "restore => Restoring"),
            (|it| it.truth.restore = Some(Ok(None)), "=> RestoreFailed"),
            (
                |it| (it.truth.restore = None, it.seen.now += SignedDuration::from_secs(30)).0,
                "restore => Restoring",
            ),
            (|it| it.truth.restore = Some(Ok(Some(job("succeeded")))), "=> Settled"),
        ],
    );
    assert!(model.plan().report.ready.is_yes());

    let mut retained = three(2);
    retained.spec(from);
    assert_eq!(retained.run(), "=> Settled");
    assert_eq!(retained.cluster.status.unwrap().restore.unwrap().phase, RestorePhase::Skipped);
}

/// The model checks each step's safety. This checks that every interruption ends as the last edit asks.
#[test]
fn any_change_can_be_taken_back_at_any_moment() {
    let changes: [(Change, Change); 5] = [
        (|it| servers(it, 2), |it| servers(it, 4)),
        (|it| servers(it, 6), |it| servers(it, 4)),
        (|it| relabel(it, "a"), |it| it.spec(json!({"servers": {"pod": null}}))),
        (
            |it| it.spec(json!({"locators": {"replicas": 1}})),
            |it| it.spec(json!({"locators": {"replicas": 3}})),
        ),
        (|it| node(it, "shop-server-0", NodeState::Cordoned), |it| it.seen.nodes.clear()),
    ];
    for copies in [1, 2] {
        let start = Model::settled(4, &[], copies);
        for (index, (change, undo)) in changes.into_iter().enumerate() {
            let mut ahead = start.clone();
            change(&mut ahead);
            for passes in 1..30 {
                let is_over = ahead.pass() == "Settled";
                let (mut model, case) =
                    (ahead.clone(), format!("change {index} after {passes} passes, {copies} copies"));
                undo(&mut model);
                assert!(model.run().ends_with("=> Settled"), "{case}");
                assert_eq!((model.seen.pods.len(), model.seen.claims.len()), (7, 7), "{case}");
                assert!(
                    model.seen.claims.iter().all(|claim| !claim.annotations().contains_key(MARK_ANNOTATION)),
                    "{case}"
                );
                let mut servers = model.truth.info.members.iter().filter_map(|member| member.server.as_ref());
                assert!(
                    servers.all(|server| !server.drained && !server.reserved && server.holding.copies > 0),
                    "{case}"
                );
                if is_over {
                    break;
                }
            }
        }
    }
}

#[test]
fn edits_by_others_are_put_back() {
    fn scale_by_hand(model: &mut Model, replicas: i32) {
        edit(
            named(&mut model.seen.stateful_sets, "shop-server").unwrap(),
            json!({"spec": {"replicas": replicas}}),
        );
    }
    let cases: [Change; 5] = [
        |it| scale_by_hand(it, 1),
        |it| scale_by_hand(it, 4),
        |it| drop(it.seen.services.pop()),
        |it| edit(&mut it.seen.services[1], json!({"spec": {"selector": null}})),
        |it| it.seen.stateful_sets[0].metadata.owner_references = None,
    ];
    for (index, change) in cases.into_iter().enumerate() {
        let mut model = three(1);
        assert!(model.plan().changes.is_empty());
        change(&mut model);
        assert_eq!((model.plan().changes.len(), &*model.run()), (1, "=> Settled"), "case {index}");
    }
    let mut replaced = three(1);
    edit(&mut replaced.cluster, json!({"metadata": {"uid": "newer", "creationTimestamp": CREATED}}));
    assert_eq!(replaced.run(), "=> NameTaken");
}

#[test]
fn only_copies_are_moved_when_redundant_ones_have_nowhere_to_go() {
    let mut model = Model::settled(2, &[], 2);
    model.truth.regions.push(LiveRegion {
        path: "scratch".into(),
        copies: Some(1),
        ..model.truth.regions[0].clone()
    });
    let roll = "offload server-0, restart server-0, readmit server-0, offload server-1, restart server-1, readmit server-1, \
                rebalance => Settled";
    let cordon = |it: &mut Model| node(it, "shop-server-1", NodeState::Cordoned);
    let mut model = play(
        model,
        &[
            (|it| relabel(it, "a"), roll),
            (cordon, "offload server-1, reserve server-1, rebalance => Settled"),
        ],
    );
    assert_eq!(budget(&mut model), r#"0 ["shop-server-1"]"#);
}

#[test]
fn a_refused_write_holds_up_only_what_depends_on_it() {
    let refuse = |it: &mut Model| (it.is_read_only = true, relabel(it, "not a label")).1;
    let strand = |it: &mut Model| (it.lose("shop-server-1"), node(it, "shop-server-1", NodeState::Lost)).1;
    let mut model = play(three(2), &[(refuse, "=> Applying"), (strand, "recover => WaitingForServers")]);
    assert_eq!(budget(&mut model), "0 null");
}

#[test]
fn a_server_that_got_data_after_it_was_dismissed_is_drained_after_all() {
    let mut model = three(1);
    edit(
        model.claim("data-shop-server-2"),
        json!({"metadata": {"annotations": {MARK_ANNOTATION: "leaving"}}}),
    );
    let unheard = |it: &mut Model| (it.is_silent = true, servers(it, 2)).1;
    let end = "drain server-2, retire server-2, delete data-server-2, rebalance => Settled";
    play(model, &[(unheard, "=> WaitingForLocators"), (|it| it.is_silent = false, end)]);
}

#[test]
fn a_new_volume_keeps_no_pod_from_being_made() {
    let add = |it: &mut Model| (node(it, "shop-server-0", NodeState::Cordoned), store(it, json!({}))).1;
    let delete_last = |it: &mut Model| {
        (it.lose("shop-server-1"), it.seen.pods.retain(|pod| pod.name_any() != "shop-server-1")).1
    };
    let mut model = play(
        Model::settled(2, &[], 2),
        &[(add, "reserve server-0 => WaitingForNode"), (delete_last, "=> WaitingForNode")],
    );
    model.seen.nodes.clear();
    assert!(model.run().ends_with("=> Settled"));

    let mut lone = play(Model::settled(1, &[], 1), &[(|it| store(it, json!({})), "=> RestartRefused")]);
    servers(&mut lone, 2);
    assert!(lone.run().ends_with("=> Settled"));
}

#[test]
fn a_server_that_was_drained_for_a_roll_is_not_kept_from_missing_copies() {
    let mut model = three(1);
    relabel(&mut model, "a");
    while model.truth.running.is_none() {
        model.pass();
    }
    while model.truth.running.is_some() {
        model.pass();
    }
    model.set_missing_copies(1);
    assert!(model.clone().run().starts_with("drain server-0, restart server-0"));
    model.lose("shop-server-2");
    assert_eq!(model.run(), "drain server-0, readmit server-0 => WaitingForServers");
}

#[test]
fn a_retained_zone_is_neither_removed_nor_overlooked() {
    let forget = |it: &mut Model| {
        it.lose("shop-server-a-0");
        it.seen.zones.clear();
        it.seen.stateful_sets.retain(|set| set.name_any() != "shop-server-a");
        it.seen.pods.retain(|pod| pod.name_any() != "shop-server-a-0");
    };
    play(
        Model::settled(2, &["a"], 1),
        &[(forget, "rebalance => ZoneMissing"), (|it| it.zone("a", json!({})), "rebalance => Settled")],
    );
}
