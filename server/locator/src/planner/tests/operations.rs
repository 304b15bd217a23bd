use druzy_peer::catalog::{
    Answer, Layout, Operation, OperationState, Refusal, RegionFilter, ServerInfo, Task, Transfers,
};

use super::{Leader, assert_contains};
use crate::catalog::testing::{colocated, partitioned, region, server_info};
use crate::catalog::{Catalog, Command};
use crate::planner::{end, job_for};

fn filter(include: &[&str], exclude: &[&str]) -> RegionFilter {
    let owned = |paths: &[&str]| paths.iter().map(|&path| path.into()).collect();
    RegionFilter { include: owned(include), exclude: owned(exclude) }
}

fn rebalance(simulate: bool) -> Task {
    Task::Rebalance { regions: RegionFilter::default(), simulate }
}

fn drain(server: &str) -> Task {
    Task::Drain { server: server.into() }
}

impl Leader {
    fn start_as(&mut self, nonce: &str, task: Task) -> Result<Answer, Refusal> {
        let job =
            job_for(&self.catalog, &self.usage.sizes(&self.catalog.view), (nonce.into(), task, None), 0)?;
        self.catalog.run(Command::Start { landscape: self.catalog.landscape, job: job.into() })
    }

    fn start(&mut self, task: Task) -> Result<(), String> {
        self.start_as(&self.catalog.view.version.to_string(), task).map(drop).map_err(|no| no.to_string())
    }

    fn last(&self) -> Operation {
        self.catalog.jobs().last().unwrap().operation.clone()
    }

    fn finish(&mut self, task: Task) -> Operation {
        self.start(task).unwrap();
        self.settle();
        self.last()
    }

    fn cancel(&mut self) {
        let (job, sizes) = (self.catalog.running().unwrap(), self.usage.sizes(&self.catalog.view));
        self.catalog.run(end(&self.catalog, &sizes, job, (OperationState::Cancelled, None), 0)).unwrap();
    }

    /// Four servers, of which the last has nothing.
    fn grown() -> Self {
        let mut leader = Self::with_orders(3, |_| {});
        assert_eq!((leader.arrive("s4"), leader.after(500)), (0, 0));
        leader
    }
}

#[test]
fn a_rebalance_does_what_its_simulation_said() {
    let mut leader = Leader::grown();
    leader.down("s1");
    leader.bytes = Some(2000);
    leader.report();
    let buckets = leader.catalog.buckets();
    let simulated = leader.finish(rebalance(true));
    assert_eq!((simulated.state, leader.catalog.buckets()), (OperationState::Succeeded, buckets));
    let real = leader.finish(rebalance(false));
    assert_eq!(
        (real.state, real.remaining, real.done.bytes),
        (OperationState::Succeeded, Transfers::default(), 160_000)
    );
    assert_eq!(
        (&real.regions, &real.before, &real.after),
        (&simulated.regions, &simulated.before, &simulated.after)
    );
    assert_eq!((real.regions["orders"].creates.count, leader.shares()), (80, vec![(80, 40); 3]));
}

#[test]
fn a_rebalance_is_finished_by_leaders_that_have_only_the_snapshot() {
    let mut leader = Leader::grown();
    leader.start(rebalance(false)).unwrap();
    leader.plan();
    assert_eq!(leader.last().remaining, Transfers { count: 60, bytes: 60_000, millis: 0 });
    let mut transfers = leader.admit();
    leader = Leader { bytes: None, ..Leader::new(leader.catalog.reloaded()) };
    assert_eq!(
        (leader.after(5), leader.last().state),
        (0, OperationState::Running),
        "it waits for the sizes"
    );
    for _ in 0..100 {
        leader = Leader::new(leader.catalog.reloaded());
        leader.plan();
        transfers += leader.admit();
    }
    let done = leader.last();
    assert_eq!(
        (done.state, transfers, done.regions["orders"].moves.count),
        (OperationState::Succeeded, 60, 60)
    );
    assert_eq!(leader.shares(), [(60, 30); 4]);
}

#[test]
fn sizes_that_drift_do_not_prolong_a_rebalance() {
    let mut leader = Leader::grown();
    leader.start(rebalance(false)).unwrap();
    for round in 0..20 {
        leader.plan();
        leader.admit();
        leader.bytes = Some([5000, 300][round % 2]);
    }
    assert_eq!((leader.last().state, leader.last().done.count), (OperationState::Succeeded, 60));
}

#[test]
fn filters_take_colocated_regions_together_and_refuse_what_they_cannot_mean() {
    let mut leader = Leader::new(Catalog::with_servers(1));
    let regions = [
        partitioned("a", 7, 0),
        colocated("b", "a", 0),
        partitioned("c", 8, 0),
        region("all", Layout::Replicated),
    ];
    leader.run(Command::ApplyRegions(regions.into()));
    leader.arrive("s2");
    let task = |include, exclude| Task::Rebalance { regions: filter(include, exclude), simulate: false };
    assert_contains(&leader.start(task(&["nothing"], &[])).unwrap_err(), "no region /nothing");
    assert_contains(&leader.start(task(&[], &["nothing"])).unwrap_err(), "no region /nothing");
    assert_contains(&leader.start(task(&["all"], &[])).unwrap_err(), "is replicated");
    assert_contains(&leader.start(task(&["a"], &["b"])).unwrap_err(), "the same buckets");
    let moved = |done: Operation| {
        (
            done.done.bytes,
            done.regions.into_iter().map(|(path, one)| (path, one.moves.count)).collect::<Vec<_>>(),
        )
    };
    assert_eq!(moved(leader.finish(task(&["/b"], &[]))), (6000, vec![("a".into(), 3), ("b".into(), 3)]));
    assert_eq!(moved(leader.finish(task(&[], &["a"]))), (4000, vec![("c".into(), 4)]));
}

#[test]
fn one_runs_at_a_time_and_a_start_may_be_repeated() {
    let mut leader = Leader::grown();
    let first = leader.start_as("key", rebalance(false));
    assert_eq!(leader.start_as("key", rebalance(false)), first);
    assert!(matches!(leader.start_as("key", rebalance(true)), Err(Refusal::Conflict(_))));
    assert_contains(&leader.start(drain("s1")).unwrap_err(), "operation 1, a rebalance, is running");
    (0..40).for_each(|_| leader.start(rebalance(true)).unwrap());
    assert_eq!((leader.catalog.jobs().count(), leader.catalog.running().unwrap().operation.id.0), (32, 1));
}

#[test]
fn cancelling_drops_the_joiners_and_a_lost_server_fails_the_operation() {
    let mut leader = Leader::grown();
    leader.start(rebalance(false)).unwrap();
    leader.plan();
    leader.admit();
    leader.plan();
    leader.cancel();
    assert_eq!((leader.catalog.admissions(), leader.after(500)), (Vec::new(), 0));
    assert_eq!((leader.last().done.count, leader.held_by("s4").len()), (8, 8));
    assert!(leader.catalog.buckets().iter().all(|bucket| bucket.in_sync.len() == 2));

    leader.start(rebalance(false)).unwrap();
    leader.plan();
    leader.down("s4");
    assert_eq!(leader.last().state, OperationState::Failed);
    assert_contains(&leader.last().message.unwrap(), "`s4` went down");
}

#[test]
fn an_operation_whose_copies_no_longer_fit_fails() {
    let mut leader = Leader::grown();
    leader.start(rebalance(false)).unwrap();
    leader.plan();
    leader.bytes = Some(100 << 20);
    leader.settle();
    assert_eq!((leader.last().state, leader.held_by("s4").len()), (OperationState::Failed, 8));
    assert_contains(&leader.last().message.unwrap(), "no longer fits");
}

#[test]
fn a_restore_ignores_the_delays_and_reports_each_region() {
    for reassign_primaries in [false, true] {
        let mut leader =
            Leader::with_orders(3, |one| (one.recovery_delay, one.startup_recovery_delay) = (None, None));
        assert_eq!(leader.arrive("s3"), 0);
        let task = Task::RestoreRedundancy { regions: RegionFilter::default(), reassign_primaries };
        let done = leader.finish(task.clone());
        let (figures, led) = (done.regions["orders"], if reassign_primaries { 40 } else { 0 });
        assert_eq!(
            (done.state, figures.creates.count, figures.moves.count),
            (OperationState::Succeeded, 80, 0)
        );
        assert_eq!((leader.after(500), leader.shares()[2]), (0, (80, led)));
        assert!(
            (figures.primary_transfers > 0) == reassign_primaries && done.redundancy["orders"].actual == 1
        );

        leader.apply(partitioned("wide", 3, 3));
        let done = leader.finish(task);
        assert_eq!((done.state, done.redundancy["wide"].actual), (OperationState::Failed, 2));
        assert_contains(&done.message.unwrap(), "/wide: 4 copies need 4 servers");
    }
}

#[test]
fn moves_stay_as_they_were_asked_for_even_in_an_empty_region() {
    let mut leader = Leader { bytes: Some(0), ..Leader::new(Catalog::with_servers(4)) };
    leader.apply(super::orders(|_| {}));
    let holders = leader.catalog.buckets()[0].in_sync.clone();
    let others: Vec<_> =
        leader.catalog.view.servers.keys().filter(|copy| !holders.contains(copy)).copied().collect();
    let task = |bucket, from, to| Task::MoveBucket {
        region: "orders".into(),
        bucket,
        from: format!("s{from}"),
        to: format!("s{to}"),
    };
    assert_contains(&leader.start(task(120, holders[0], others[0])).unwrap_err(), "0 to 119");
    assert_contains(&leader.start(task(0, others[1], others[0])).unwrap_err(), "no in-sync copy");
    assert_contains(&leader.start(task(0, holders[0], holders[1])).unwrap_err(), "has a copy of it already");
    assert_eq!(leader.finish(task(0, holders[0], others[0])).done.count, 1);
    assert_eq!(
        (leader.after(500), &leader.catalog.buckets()[0].in_sync[..]),
        (0, &[others[0], holders[1]][..])
    );

    let mut leader = Leader::grown();
    let share = |percent| Task::MoveData {
        regions: RegionFilter::default(),
        from: "s1".into(),
        to: "s4".into(),
        percent,
    };
    for percent in [0.0, 100.5, f64::NAN] {
        assert_contains(&leader.start(share(percent)).unwrap_err(), "percent must be");
    }
    assert_contains(&leader.start(share(0.1)).unwrap_err(), "less than a bucket");
    assert_eq!(leader.finish(share(25.0)).done.bytes, 20_000);
    assert_eq!((leader.held_by("s1").len(), leader.held_by("s4").len()), (60, 20));
}

#[test]
fn a_drained_server_stays_empty_until_it_is_undrained() {
    let mut leader = Leader::with_orders(3, |_| {});
    leader.apply(region("all", Layout::Replicated));
    let done = leader.finish(drain("s1"));
    assert_eq!(
        (done.state, done.done.count, done.regions["all"].removes.count),
        (OperationState::Succeeded, 80, 1)
    );
    assert_contains(&leader.start(drain("s2")).unwrap_err(), "(120 of /orders): too few other servers");
    assert_eq!((leader.arrive("s1"), leader.finish(rebalance(false)).done.count), (0, 0));
    assert!(
        leader
            .catalog
            .view
            .regions
            .values()
            .all(|one| leader.catalog.view.health(one).without_redundancy == 0)
    );
    assert_eq!((leader.held_by("s1").len(), leader.run(Command::Undrain("s1".into()))), (0, 1));

    for by_undraining in [false, true] {
        leader.start(drain("s2")).unwrap();
        leader.plan();
        if by_undraining {
            drop(leader.catalog.run(Command::Undrain("s2".into())))
        } else {
            leader.cancel()
        }
        // Only the replicated copy had left.
        assert_eq!((leader.settle(), leader.last().state), (1, OperationState::Cancelled));
        assert_eq!(leader.held_by("s2").len(), 121);
    }
}

#[test]
fn a_drain_that_would_not_fit_is_refused() {
    let mut leader = Leader::with_orders(1, |one| one.redundant_copies = 0);
    leader.catalog.start_with(ServerInfo { max_memory: 100_000, ..server_info("small") });
    assert_contains(
        &leader.start(drain("s1")).unwrap_err(),
        "(35 of /orders): the other servers would pass 85%",
    );
    assert!(leader.catalog.view.servers.values().all(|server| !server.drained));
}
