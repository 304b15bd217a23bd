use super::*;
use crate::catalog::Command;
use crate::catalog::testing::{ids, partitioned, region};

/// Three servers that share 113 buckets with one redundant copy.
fn cluster() -> Catalog {
    let mut catalog = Catalog::with_servers(3);
    catalog.create(partitioned("orders", 113, 1));
    catalog
}

fn held_by(catalog: &Catalog, copy: CopyId) -> Vec<BucketId> {
    let held = catalog.view.assignments().filter(|(_, assignment)| assignment.in_sync.contains(&copy));
    held.map(|(bucket, _)| bucket).collect()
}

fn primaries(catalog: &Catalog) -> Vec<usize> {
    let led = |copy| catalog.buckets().iter().filter(|assignment| assignment.primary() == Some(copy)).count();
    let mut counts: Vec<_> = catalog.view.servers_up().map(|(copy, _)| led(copy)).collect();
    counts.sort();
    counts
}

fn at(seconds: u64) -> Moment {
    Moment::default() + Duration::from_secs(seconds)
}

#[test]
fn lost_copies_are_made_again_after_two_minutes() {
    let (mut catalog, mut clock) = (cluster(), RecoveryClock::default());
    let lost = held_by(&catalog, CopyId(3)).len();
    catalog.run(Command::MarkDown(ids([3]))).unwrap();
    for (seconds, transfers) in [(10, 0), (129, 0), (130, lost), (131, 0)] {
        assert_eq!(catalog.converge(&clock.awaited(&catalog, at(seconds))), transfers, "{seconds}");
    }
    assert_eq!(primaries(&catalog), [56, 57]);
}

#[test]
fn a_server_that_returns_gets_its_own_buckets_at_once() {
    for restarts in [false, true] {
        let (mut catalog, mut clock) = (cluster(), RecoveryClock::default());
        let held = held_by(&catalog, CopyId(2));
        catalog.run(Command::MarkDown(ids([2]))).unwrap();
        assert_eq!(clock.awaited(&catalog, at(0)), BTreeSet::from([CopyId(2)]));
        let copy = if restarts { catalog.start_server("s2") } else { CopyId(2) };
        catalog.run(Command::Rejoin(copy)).unwrap();
        assert_eq!(catalog.converge(&clock.awaited(&catalog, at(1))), held.len());
        assert_eq!((held_by(&catalog, copy), primaries(&catalog)), (held, vec![37, 38, 38]));
    }
}

#[test]
fn a_server_that_fails_again_while_it_catches_up_is_waited_for_again() {
    let (mut catalog, mut clock) = (cluster(), RecoveryClock::default());
    catalog.run(Command::MarkDown(ids([2]))).unwrap();
    clock.awaited(&catalog, at(0));
    let copy = catalog.start_server("s2");
    catalog.run(Command::Reassign(plan(&catalog, &BTreeSet::new()))).unwrap();
    assert_eq!(catalog.admissions().len(), MAX_TRANSFERS_TO_A_SERVER);
    catalog.run(Command::MarkDown(vec![copy])).unwrap();
    assert_eq!(catalog.converge(&clock.awaited(&catalog, at(500))), 0);
}

#[test]
fn a_move_is_finished_by_a_leader_that_has_only_the_snapshot() {
    let mut catalog = cluster();
    let newcomer = catalog.start_server("s4");
    let moves = plan(&catalog, &BTreeSet::new());
    catalog.run(Command::Reassign(moves.clone())).unwrap();
    catalog.run(Command::Admit(catalog.admissions())).unwrap();
    let mut catalog = catalog.reloaded();
    assert_eq!(moves.len() + catalog.converge(&BTreeSet::new()), 56);
    for Reassignment { bucket, leaving, .. } in moves {
        assert!(
            held_by(&catalog, newcomer).contains(&bucket)
                && !held_by(&catalog, leaving.unwrap()).contains(&bucket)
        );
    }
    assert_eq!(primaries(&catalog), [28, 28, 28, 29]);
}

#[test]
fn servers_that_start_after_the_regions_get_their_share() {
    let mut catalog = Catalog::with_servers(0);
    catalog.create(partitioned("orders", 12, 0));
    ["a", "b", "c"].into_iter().for_each(|path| catalog.create(region(path, Layout::Replicated)));
    for name in ["s1", "s2", "s3"] {
        let copy = catalog.start_server(name);
        catalog.converge(&BTreeSet::new());
        assert_eq!(held_by(&catalog, copy).len(), 12 / copy.0 as usize + 3);
    }
    assert_eq!(primaries(&catalog), [5, 5, 5]);
}
