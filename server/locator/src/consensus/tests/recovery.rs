use futures::future::join_all;

use super::*;
use crate::consensus::NotLeader;
use crate::consensus::disk::Key;
use crate::consensus::format::LogId;
use crate::consensus::raft::{ENTRIES_BETWEEN_SNAPSHOTS, ENTRIES_KEPT, NodeId};

fn nodes(consensus: &Consensus<Counter>) -> (Vec<NodeId>, Vec<NodeId>) {
    let raft = consensus.member.raft().unwrap();
    (raft.voter_ids().collect(), raft.learner_ids().collect())
}

/// Waits until the running locators are the voters, and there is no other node.
async fn expect_only_running_nodes(cluster: &Cluster) {
    let mut voters: Vec<_> = cluster.running().map(|(_, one)| one.member.node).collect();
    voters.sort();
    let agreed = || cluster.running().all(|(_, one)| nodes(&one) == (voters.clone(), Vec::new()));
    eventually("the old node ids are gone", || agreed().then_some(())).await;
}

#[tokio::test]
async fn a_lost_leader_is_replaced_and_catches_up_on_return() {
    let cluster = Cluster::founded(3).await;
    cluster.count_to(1).await;
    let lost = cluster.leader().await;
    cluster.crash(lost).await;
    cluster.count_to(2).await;
    let reports = |expected: Vec<Address>| {
        let mut leaders = cluster.running().filter(|(_, one)| *one.is_leader().borrow());
        leaders.any(|(_, leader)| leader.unreachable() == expected).then_some(())
    };
    eventually("the loss is reported", || reports(vec![cluster.seats[lost].address.clone()])).await;

    cluster.start(lost).await;
    cluster.settle(2).await;
    eventually("the return is reported", || reports(Vec::new())).await;
}

#[tokio::test]
async fn a_leader_without_a_majority_stops_leading() {
    let cluster = Cluster::founded(3).await;
    let index = cluster.leader().await;
    let leader = cluster.at(index);
    cluster.crash((index + 1) % 3).await;
    cluster.crash((index + 2) % 3).await;
    assert_eq!(leader.confirm_leadership().await, Err(NotLeader));
    eventually("it steps back", || (!*leader.is_leader().borrow()).then_some(())).await;
    assert_eq!(leader.propose(1).await, Err(NotLeader));
    assert_eq!(total(&leader), 0);

    cluster.start((index + 1) % 3).await;
    cluster.count_to(3).await;
}

#[tokio::test]
async fn a_leader_that_shuts_down_has_a_successor_already() {
    let cluster = Cluster::founded(3).await;
    cluster.count_to(1).await;
    cluster.settle(1).await;
    let leaving = cluster.at(cluster.leader().await);
    leaving.shutdown().await;
    assert!(!*leaving.is_leader().borrow() && !leaving.is_member());
    let others = cluster.running().filter(|(_, one)| one.member.node != leaving.member.node);
    assert_eq!(others.filter(|(_, one)| one.member.raft().unwrap().is_leader()).count(), 1);
    cluster.count_to(2).await;
}

#[tokio::test]
async fn a_restarted_locator_shows_the_committed_state_even_with_no_majority() {
    let cluster = Cluster::founded(3).await;
    cluster.count_to(5).await;
    cluster.settle(5).await;
    let id = cluster.at(0).cluster();
    cluster.crash_all().await;

    for index in 0..3 {
        cluster.start(index).await;
        let alone = cluster.at(index);
        assert_eq!((total(&alone), alone.cluster()), (5, id));
        sleep(Duration::from_millis(200)).await;
        assert!(!alone.is_member() && !*alone.is_leader().borrow());
        cluster.crash(index).await;
    }
    cluster.start_all().await;
    cluster.count_to(6).await;
    cluster.settle(6).await;
}

#[tokio::test]
async fn a_single_locator_may_restart_on_another_address() {
    let mut cluster = Cluster::founded(1).await;
    cluster.count_to(4).await;
    let id = cluster.at(0).cluster();
    cluster.crash(0).await;
    let old = std::mem::replace(&mut cluster.seats[0], Seat::new().await);
    cluster.seats[0].directory = old.directory;
    cluster.start(0).await;
    assert_eq!((total(&cluster.at(0)), cluster.at(0).cluster()), (4, id));
    cluster.count_to(5).await;
    cluster.settle(5).await;
}

#[tokio::test]
async fn every_locator_in_turn_can_lose_its_disk() {
    let mut cluster = Cluster::founded(3).await;
    let id = cluster.at(0).cluster();
    for index in 0..3 {
        let (old_node, goal) = (cluster.at(index).member.node, index as u64 + 1);
        cluster.count_to(goal).await;
        cluster.wipe(index).await;
        cluster.start(index).await;
        cluster.settle(goal).await;
        assert_ne!(cluster.at(index).member.node, old_node);
        assert_eq!(cluster.at(index).cluster(), id);
        expect_only_running_nodes(&cluster).await;
    }
}

#[tokio::test]
async fn two_of_five_can_lose_their_disks_at_once() {
    let mut cluster = Cluster::founded(5).await;
    cluster.count_to(1).await;
    for index in [0, 3] {
        cluster.wipe(index).await;
    }
    for index in [0, 3] {
        cluster.start(index).await;
    }
    cluster.settle(1).await;
    expect_only_running_nodes(&cluster).await;
}

#[tokio::test]
async fn a_wiped_locator_lends_no_vote_to_one_that_missed_a_commit() {
    let mut cluster = Cluster::founded(3).await;
    cluster.crash(2).await;
    cluster.count_to(9).await;
    cluster.settle(9).await;
    cluster.crash(1).await;
    cluster.wipe(0).await;
    cluster.start(0).await;
    cluster.start(2).await;
    // Long enough for two elections.
    sleep(Duration::from_millis(2500)).await;
    assert!(cluster.running().all(|(_, one)| !one.is_member() && !*one.is_leader().borrow()));

    cluster.start(1).await;
    cluster.settle(9).await;
}

#[tokio::test]
async fn a_wiped_locator_catches_up_from_a_snapshot_once_the_log_is_purged() {
    let mut cluster = Cluster::founded(3).await;
    let enough = ENTRIES_BETWEEN_SNAPSHOTS + ENTRIES_KEPT;
    let mut counted = 0;
    while counted < enough {
        let leader = cluster.at(cluster.leader().await);
        join_all((0..100).map(|_| leader.propose(1))).await;
        counted = total(&leader);
    }
    let goal = 10 * enough;
    cluster.count_to(goal).await;
    let purged = async |one: Consensus<Counter>| {
        while one.member.disk.get::<LogId>(Key::PURGED).await.unwrap().is_none() {
            sleep(Duration::from_millis(10)).await;
        }
    };
    timeout(PATIENCE, join_all(cluster.running().map(|(_, one)| purged(one)))).await.unwrap();

    let wiped = (cluster.leader().await + 1) % 3;
    cluster.wipe(wiped).await;
    cluster.start(wiped).await;
    cluster.settle(goal).await;
    expect_only_running_nodes(&cluster).await;

    cluster.crash_all().await;
    cluster.start_all().await;
    assert!(cluster.running().all(|(_, one)| total(&one) == goal));
    cluster.count_to(goal + 1).await;
    cluster.settle(goal + 1).await;
}
