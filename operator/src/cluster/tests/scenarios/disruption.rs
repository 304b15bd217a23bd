//! Nodes are cordoned or lost, and others interfere.

use super::*;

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
fn a_refused_write_holds_up_only_what_depends_on_it() {
    let refuse = |it: &mut Model| (it.is_read_only = true, relabel(it, "not a label")).1;
    let strand = |it: &mut Model| (it.lose("shop-server-1"), node(it, "shop-server-1", NodeState::Lost)).1;
    let mut model = play(three(2), &[(refuse, "=> Applying"), (strand, "recover => WaitingForServers")]);
    assert_eq!(budget(&mut model), "0 null");
}

#[test]
fn cordoned_nodes_can_be_drained_in_any_order() {
    for count in [2, 3, 4] {
        let mut model = Model::settled(count, &[], 2);
        (0..count)
            .for_each(|ordinal| node(&mut model, &format!("shop-server-{ordinal}"), NodeState::Cordoned));
        assert!(model.run().contains("relocate server-0"));
        let exempt = budget(&mut model);
        assert!(
            model.seen.nodes.keys().all(|pod| exempt.contains(pod)),
            "{exempt} of {:?}",
            model.seen.nodes
        );
    }
}
