//! Pods get new settings and volumes.

use super::*;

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
