//! Servers, zones and locators come and go.

use super::*;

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
