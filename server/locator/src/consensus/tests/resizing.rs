//! Changing the number of locators. A cluster here has five seats, of which some are in use.

use druzy_peer::catalog::Quorum;
use futures::future::join_all;

use super::*;
use crate::consensus::WishError;
use crate::consensus::disk::Key;
use crate::consensus::format::LogId;
use crate::consensus::raft::{ENTRIES_BETWEEN_SNAPSHOTS, ENTRIES_KEPT};

const THREE: &[usize] = &[0, 1, 2];
const FIVE: &[usize] = &[0, 1, 2, 3, 4];
/// Longer than any change takes that nothing holds up.
const A_WHILE: Duration = Duration::from_millis(1500);

impl Cluster {
    async fn founded_by(founders: &[usize]) -> Self {
        let cluster = Self::stopped(5).await;
        cluster.start_some(founders, founders).await;
        cluster.settle(0).await;
        cluster.count_to(1).await;
        cluster
    }

    fn list(&self, seats: &[usize]) -> Vec<Address> {
        let mut list: Vec<_> = seats.iter().map(|&seat| self.seats[seat].address.clone()).collect();
        list.sort();
        list
    }

    async fn start_some(&self, seats: &[usize], listing: &[usize]) {
        for &seat in seats {
            self.start_listing(seat, &self.list(listing)).await;
        }
    }

    /// Asks whoever leads, until one answers.
    async fn ask<T>(&self, question: impl AsyncFn(Consensus<Counter>) -> Option<T>) -> T {
        let asking = async {
            loop {
                if let Some(answer) = question(self.at(self.leader().await)).await {
                    return answer;
                }
                sleep(Duration::from_millis(10)).await;
            }
        };
        timeout(PATIENCE, asking).await.unwrap()
    }

    async fn want(&self, seats: &[usize]) {
        self.ask(async |leader| leader.want(self.list(seats)).await.ok()).await;
    }

    async fn quorum(&self) -> Quorum {
        self.ask(async |leader| leader.quorum().await.ok()).await
    }

    async fn expect_settled(&self, seats: &[usize]) {
        let quorum = self.ask(async |leader| leader.quorum().await.ok().filter(|now| now.settled)).await;
        assert_eq!(quorum, Quorum { wanted: self.list(seats), voters: self.list(seats), settled: true });
    }

    async fn expect_stuck(&self, wanted: &[usize], voters: &[usize]) {
        sleep(A_WHILE).await;
        let expected = Quorum { wanted: self.list(wanted), voters: self.list(voters), settled: false };
        assert_eq!(self.quorum().await, expected);
    }

    /// Waits until the leader has exactly these learners.
    async fn expect_learners(&self, seats: &[usize]) {
        let expected: Vec<_> = seats.iter().map(|&seat| self.at(seat).member.node).collect();
        let are_they = |learners: Vec<_>| {
            learners.len() == expected.len() && expected.iter().all(|node| learners.contains(node))
        };
        self.ask(async |leader| are_they(leader.member.raft()?.learner_ids().collect()).then_some(())).await;
    }

    /// Does what the operator does, and then counts one further with the new locators alone.
    async fn resize(&mut self, seats: &[usize]) {
        let before = self.ask(async |leader| leader.propose(0).await.ok()).await;
        let running: Vec<_> = self.running().map(|(seat, _)| seat).collect();
        let new: Vec<_> = seats.iter().copied().filter(|seat| !running.contains(seat)).collect();
        self.want(seats).await;
        self.start_some(&new, seats).await;
        self.expect_settled(seats).await;
        for seat in running.into_iter().filter(|seat| !seats.contains(seat)) {
            self.wipe(seat).await;
        }
        self.settle(before).await;
        self.count_to(before + 1).await;
    }
}

#[tokio::test]
async fn the_number_changes_in_every_direction() {
    let mut cluster = Cluster::founded_by(&[0]).await;
    let id = cluster.at(0).cluster();
    cluster.expect_settled(&[0]).await;
    for seats in [THREE, FIVE, THREE, &[0], FIVE, &[0]] {
        cluster.resize(seats).await;
        assert!(cluster.running().all(|(_, one)| one.cluster() == id));
    }
    cluster.settle(7).await;
}

#[tokio::test]
async fn a_grown_cluster_outlives_its_founder() {
    let mut cluster = Cluster::founded_by(&[0]).await;
    cluster.resize(THREE).await;
    cluster.crash(0).await;
    cluster.count_to(3).await;
    cluster.settle(3).await;
}

#[tokio::test]
async fn new_locators_wait_until_they_are_wanted_and_found_nothing() {
    // The first of the new list, which would be its founder, is one of the new locators.
    let cluster = Cluster::founded_by(&[2]).await;
    cluster.start_some(&[0, 1], THREE).await;
    sleep(A_WHILE).await;
    cluster.crash(2).await;
    sleep(A_WHILE).await;
    assert!(cluster.running().all(|(_, one)| one.cluster().is_none()));

    cluster.start_some(&[2], &[2]).await;
    cluster.want(THREE).await;
    cluster.expect_settled(THREE).await;
    cluster.settle(1).await;
}

#[tokio::test]
async fn a_wanted_locator_that_never_comes_costs_nothing_and_can_be_given_up() {
    let cluster = Cluster::founded_by(&[0]).await;
    cluster.want(THREE).await;
    cluster.start_some(&[1], THREE).await;
    cluster.expect_learners(&[1]).await;
    cluster.expect_stuck(THREE, &[0]).await;
    assert!(!cluster.at(1).is_member());

    cluster.crash_all().await;
    cluster.start_some(&[0], THREE).await;
    cluster.count_to(2).await;
    cluster.expect_stuck(THREE, &[0]).await;

    cluster.want(&[0]).await;
    cluster.expect_settled(&[0]).await;
    cluster.expect_learners(&[]).await;
}

#[tokio::test]
async fn a_later_wish_replaces_one_that_is_half_done() {
    let mut cluster = Cluster::founded_by(THREE).await;
    cluster.want(FIVE).await;
    cluster.start_some(&[3], FIVE).await;
    cluster.expect_learners(&[3]).await;
    cluster.resize(&[1, 2, 3]).await;
}

#[tokio::test]
async fn settled_is_final_however_late_the_mind_is_changed() {
    for delay in (0..8).map(|step| Duration::from_millis(step * 70)) {
        let mut cluster = Cluster::founded_by(&[0]).await;
        cluster.start_some(&[1, 2], THREE).await;
        cluster.want(THREE).await;
        sleep(delay).await;
        cluster.resize(&[0]).await;
        cluster.crash_all().await;
    }
}

#[tokio::test]
async fn a_leader_that_is_not_wanted_hands_over() {
    let mut cluster = Cluster::founded_by(FIVE).await;
    let leader = cluster.leader().await;
    let kept = [1, 2, 3].map(|step| (leader + step) % 5);
    cluster.resize(&kept).await;
    let leader = cluster.leader().await;
    cluster.resize(&[kept.into_iter().find(|&seat| seat != leader).unwrap()]).await;
}

#[tokio::test]
async fn a_leader_with_no_heir_among_the_old_voters_is_removed_all_the_same() {
    let cluster = Cluster::founded_by(THREE).await;
    let kept = (cluster.leader().await + 1) % 3;
    let wanted = [kept, 3, 4];
    cluster.want(&wanted).await;
    cluster.start_some(&[3], &wanted).await;
    cluster.expect_learners(&[3]).await;
    cluster.crash(kept).await;
    cluster.start_some(&[4], FIVE).await;
    cluster.expect_settled(&wanted).await;
    for seat in (0..3).filter(|&seat| seat != kept) {
        cluster.crash(seat).await;
    }
    cluster.count_to(2).await;
}

#[tokio::test]
async fn the_cluster_does_not_shrink_to_locators_that_are_not_heard() {
    let cluster = Cluster::founded_by(THREE).await;
    let absent = (cluster.leader().await + 1) % 3;
    cluster.crash(absent).await;
    cluster.want(&[absent]).await;
    cluster.expect_stuck(&[absent], THREE).await;
    cluster.count_to(2).await;

    cluster.start_some(&[absent], THREE).await;
    cluster.expect_settled(&[absent]).await;
    assert_eq!(total(&cluster.at(absent)), 2);
}

#[tokio::test]
async fn a_change_goes_on_through_a_crash_of_all_with_old_and_new_lists() {
    let changes = [(&[0][..], THREE), (FIVE, THREE), (THREE, FIVE), (THREE, &[1][..])];
    let run = async |(old, new): (&[usize], &[usize]), delay: u64| {
        let cluster = Cluster::founded_by(old).await;
        let added: Vec<_> = new.iter().copied().filter(|seat| !old.contains(seat)).collect();
        cluster.start_some(&added, new).await;
        cluster.want(new).await;
        sleep(Duration::from_millis(delay)).await;
        cluster.crash_all().await;

        cluster.start_some(&added, new).await;
        for &seat in old {
            let is_given_old = (seat as u64 + delay / 100).is_multiple_of(2);
            cluster.start_some(&[seat], if is_given_old { old } else { new }).await;
        }
        cluster.expect_settled(new).await;
        for &seat in old.iter().filter(|seat| !new.contains(seat)) {
            cluster.crash(seat).await;
        }
        cluster.settle(1).await;
        cluster.crash_all().await;
        cluster.start_some(new, old).await;
        cluster.count_to(2).await;
        cluster.crash_all().await;
    };
    for delay in [0, 120, 250, 380] {
        join_all(changes.map(|change| run(change, delay))).await;
    }
}

#[tokio::test]
async fn a_change_that_was_cut_off_between_old_and_new_voters_is_finished() {
    let cluster = Cluster::founded_by(THREE).await;
    let seat = cluster.leader().await;
    let leader = cluster.at(seat);
    cluster.want(FIVE).await;
    cluster.start_some(&[3], FIVE).await;
    cluster.expect_learners(&[3]).await;
    let paused = leader.member.changing.lock().await;
    let raft = leader.member.raft().unwrap();
    let old = leader.member.metrics().unwrap().membership_config.membership().clone();
    let voters = vec![old.voter_ids().collect(), [leader.member.node].into()];
    let nodes: std::collections::BTreeMap<_, _> = old.nodes().map(|(node, at)| (*node, at.clone())).collect();
    raft.client_write(crate::consensus::format::Proposal::Wish(cluster.list(&[seat]))).await.unwrap();
    let joint = crate::consensus::raft::Membership::new(voters, nodes).unwrap();
    raft.append_membership(joint, openraft::EntryPayload::Blank, []).await.unwrap();
    cluster.crash_all().await;
    drop(paused);

    cluster.start_some(THREE, THREE).await;
    cluster.expect_settled(&[seat]).await;
    cluster.count_to(2).await;
}

#[tokio::test]
async fn a_removed_locator_knows_it_disturbs_nobody_and_can_return() {
    let cluster = Cluster::founded_by(THREE).await;
    cluster.want(&[0]).await;
    cluster.expect_settled(&[0]).await;
    let are_out = || [1, 2].iter().all(|&seat| !cluster.at(seat).is_member()).then_some(());
    eventually("they know", are_out).await;
    cluster.expect_learners(&[]).await;
    let term = || cluster.at(0).member.metrics().unwrap().current_term;
    let before = term();
    cluster.crash(2).await;
    cluster.start_some(&[2], &[0]).await;
    sleep(2 * A_WHILE).await;
    cluster.count_to(2).await;
    assert_eq!((term(), are_out()), (before, Some(())));

    cluster.want(THREE).await;
    cluster.expect_settled(THREE).await;
    cluster.settle(2).await;
}

#[tokio::test]
async fn a_locator_that_missed_its_removal_can_return() {
    let cluster = Cluster::founded_by(FIVE).await;
    cluster.crash(4).await;
    cluster.want(THREE).await;
    cluster.expect_settled(THREE).await;
    cluster.count_to(2).await;
    cluster.start_some(&[4], FIVE).await;
    sleep(A_WHILE).await;
    assert!(!cluster.at(4).is_member());

    cluster.want(FIVE).await;
    cluster.expect_settled(FIVE).await;
    cluster.settle(2).await;
}

#[tokio::test]
async fn an_emptied_locator_is_replaced_during_and_after_a_change() {
    let mut cluster = Cluster::founded_by(&[0]).await;
    cluster.resize(THREE).await;
    cluster.want(&[0, 3, 4]).await;
    for seat in [1, 0] {
        cluster.wipe(seat).await;
        cluster.start_some(&[seat], THREE).await;
        cluster.settle(2).await;
    }
    cluster.resize(FIVE).await;
    cluster.wipe(2).await;
    cluster.start_some(&[2], THREE).await;
    cluster.settle(3).await;
    cluster.expect_learners(&[]).await;
}

#[tokio::test]
async fn a_single_locator_that_has_moved_can_grow() {
    let mut cluster = Cluster::founded_by(THREE).await;
    cluster.resize(&[0]).await;
    cluster.crash(0).await;
    let [old, new] = cluster.seats.get_disjoint_mut([0, 4]).unwrap();
    std::mem::swap(&mut old.directory, &mut new.directory);
    cluster.start_some(&[4], &[4]).await;
    cluster.expect_settled(&[4]).await;
    cluster.resize(&[2, 3, 4]).await;
    cluster.resize(&[2]).await;
}

#[tokio::test]
async fn a_wish_outlives_the_log_and_reaches_newcomers_in_a_snapshot() {
    let cluster = Cluster::founded_by(&[0]).await;
    cluster.want(THREE).await;
    let founder = cluster.at(0);
    while total(&founder) < ENTRIES_BETWEEN_SNAPSHOTS + ENTRIES_KEPT
        || founder.member.disk.get::<LogId>(Key::PURGED).await.unwrap().is_none()
    {
        join_all((0..100).map(|_| founder.propose(1))).await;
    }
    let counted = total(&founder);
    cluster.crash(0).await;
    cluster.start_some(&[0], &[0]).await;
    cluster.start_some(&[1, 2], THREE).await;
    cluster.expect_settled(THREE).await;
    cluster.settle(counted).await;
    cluster.crash(0).await;
    cluster.expect_settled(THREE).await;
}

#[tokio::test]
async fn a_bad_wish_is_refused_and_changes_nothing() {
    let cluster = Cluster::founded_by(&[0]).await;
    for (seats, expected) in [
        (&[][..], WishError::Count(0)),
        (&[0, 1], WishError::Count(2)),
        (&[0, 1, 1], WishError::Duplicate(cluster.seats[1].address.clone())),
        (&[1, 2, 3], WishError::KeepsNoVoter(cluster.list(&[0]))),
    ] {
        assert_eq!(cluster.at(0).want(cluster.list(seats)).await, Err(expected));
    }
    cluster.expect_settled(&[0]).await;
}
