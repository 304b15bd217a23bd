mod disk_stores;
mod format;
mod invariants;
mod persistence;
mod queries;
mod queues;
mod regions;
mod stopping;

use druzy_peer::catalog::{
    Admission, Answer, Blob, BucketId, ClusterId, CopyId, DefinitionKind, Layout, Refusal, ServerInfo,
    TableId,
};

use super::testing::{ids, partitioned, region, server_info};
use super::{Advance, Catalog, Command, Reassignment};

const BUCKET: BucketId = BucketId { table: TableId(1), index: 0 };

/// Four servers, and one bucket.
fn holding(in_sync: Vec<CopyId>, joining: Vec<CopyId>) -> Catalog {
    let mut catalog = Catalog::with_servers(4);
    catalog.run(Command::ApplyRegions(vec![partitioned("orders", 1, 3)])).unwrap();
    catalog.advance_by(reassignment(catalog.view.version, in_sync.clone(), Vec::new()));
    catalog.advance_by(reassignment(catalog.view.version, in_sync, joining));
    catalog
}

fn reassignment(epoch: u64, in_sync: Vec<CopyId>, joining: Vec<CopyId>) -> Vec<Reassignment> {
    vec![Reassignment { bucket: BUCKET, epoch, in_sync, joining, leaving: Vec::new(), errand: None }]
}

fn holders(catalog: &Catalog) -> (Vec<CopyId>, Vec<CopyId>) {
    let assignment = catalog.buckets().remove(0);
    (assignment.in_sync, assignment.joining)
}

#[test]
fn only_the_first_founding_counts() {
    assert_eq!(Catalog::default().run(Command::MarkDown(Vec::new())), Err(Refusal::NoLeader));
    let mut catalog = Catalog::with_servers(0);
    catalog.run(Command::Found { cluster: ClusterId(8), site_id: 9 }).unwrap();
    assert_eq!((catalog.view.version, catalog.view.cluster, catalog.view.site_id), (1, ClusterId(7), 3));
}

#[test]
fn servers_that_go_down_leave_every_set_that_has_a_holder_left() {
    let cases = [
        (ids([1]), ids([2]), ids([3])),
        (ids([2]), ids([1]), ids([3])),
        (ids([3]), ids([1, 2]), ids([])),
        (ids([4]), ids([1, 2]), ids([3])),
        (ids([1, 2]), ids([1, 2]), ids([])),
    ];
    for (down, in_sync, joining) in cases {
        let mut catalog = holding(ids([1, 2]), ids([3]));
        catalog.run(Command::MarkDown(down.clone())).unwrap();
        assert_eq!(holders(&catalog), (in_sync, joining), "{down:?}");
    }
}

#[test]
fn the_first_holder_to_rejoin_has_the_bucket_to_itself() {
    let mut catalog = holding(ids([1, 2]), ids([]));
    catalog.run(Command::MarkDown(ids([1, 2]))).unwrap();
    catalog.run(Command::Rejoin(CopyId(2))).unwrap();
    catalog.run(Command::Rejoin(CopyId(1))).unwrap();
    assert_eq!(holders(&catalog), (ids([2]), ids([])));
    assert!(matches!(catalog.run(Command::Rejoin(CopyId(9))), Err(Refusal::NotFound(_))));
}

#[test]
fn new_primaries_are_spread_over_the_survivors() {
    let mut catalog = Catalog::with_servers(4);
    let replicated = ["a", "b", "c"].map(|path| region(path, Layout::Replicated));
    catalog.run(Command::ApplyRegions([&[partitioned("p", 6, 3)], &replicated[..]].concat())).unwrap();
    let step = reassignment(catalog.view.version, ids([1, 2, 3, 4]), ids([])).remove(0);
    catalog.advance_by(
        catalog.view.assignments().map(|(bucket, _)| Reassignment { bucket, ..step.clone() }).collect(),
    );
    catalog.run(Command::MarkDown(ids([1]))).unwrap();
    let primaries: Vec<_> = catalog.buckets().iter().map(|assignment| assignment.in_sync[0]).collect();
    assert_eq!(primaries, ids([2, 3, 4, 2, 3, 4, 2, 3, 4]));
}

#[test]
fn a_bucket_is_lost_only_when_its_last_holder_restarts() {
    let mut catalog = holding(ids([1, 2]), ids([]));
    let born = catalog.buckets()[0].born;
    let fate =
        |catalog: &Catalog| (catalog.buckets()[0].born, catalog.view.tables[&BUCKET.table].buckets_lost);
    catalog.run(Command::MarkDown(ids([1, 2]))).unwrap();
    catalog.start_server("s1");
    assert_eq!((holders(&catalog).0, fate(&catalog)), (ids([2]), (born, 0)));
    catalog.start_server("s2");
    assert_eq!((holders(&catalog).0, fate(&catalog)), (ids([]), (catalog.view.version, 1)));
    catalog.run(catalog.planned().unwrap()).unwrap();
    assert_eq!((holders(&catalog).0.len(), fate(&catalog)), (4, (catalog.view.version, 1)));
}

#[test]
fn an_unplaced_bucket_is_born_on_the_first_server_that_stores_and_is_no_loss() {
    let mut catalog = Catalog::with_servers(0);
    catalog.create(partitioned("orders", 1, 1));
    assert_eq!(holders(&catalog).0, ids([]));
    let accessor = catalog.start_with(ServerInfo { accessor: true, ..server_info("accessor") });
    catalog.advance_by(reassignment(catalog.buckets()[0].epoch, vec![accessor], ids([])));
    catalog.start_server("s2");
    catalog.run(catalog.planned().unwrap()).unwrap();
    assert_eq!((holders(&catalog).0, catalog.buckets()[0].born), (ids([2]), catalog.view.version));
    assert_eq!(catalog.view.tables[&BUCKET.table].buckets_lost, 0);
}

#[test]
fn a_registration_may_be_repeated_but_not_raced() {
    let mut catalog = Catalog::with_servers(1);
    let register = |nonce| Command::Register {
        nonce,
        server: server_info("s1"),
        replaces: ids([1]),
        recovered: Default::default(),
    };
    assert_eq!(catalog.run(register(50)), Ok(Answer::Registered(CopyId(2))));
    let before = catalog.clone();
    assert_eq!(catalog.run(register(50)), Ok(Answer::Registered(CopyId(2))));
    assert!(matches!(catalog.run(register(51)), Err(Refusal::Conflict(_))));
    assert_eq!(catalog, before);
}

#[test]
fn an_admission_needs_the_exact_epoch_and_a_joiner() {
    let mut catalog = holding(ids([1]), ids([2, 3]));
    let epoch = catalog.view.version;
    let admit = |pairs: &[(u64, u64)]| {
        Command::Admit(
            pairs
                .iter()
                .map(|&(epoch, copy)| Admission { bucket: BUCKET, epoch, copy: CopyId(copy) })
                .collect(),
        )
    };
    catalog.run(admit(&[(epoch - 1, 2), (epoch + 1, 2), (epoch, 4), (epoch, 1)])).unwrap();
    assert_eq!(catalog.view.version, epoch);
    let mut guessed = catalog.clone();
    guessed.run(admit(&[(epoch, 2), (epoch + 1, 3)])).unwrap();
    assert_eq!(holders(&guessed), (ids([1, 2]), ids([3])));
    catalog.run(admit(&[(epoch, 2), (epoch, 3), (epoch, 2)])).unwrap();
    assert_eq!((holders(&catalog), catalog.view.version), ((ids([1, 2, 3]), ids([])), epoch + 1));
}

#[test]
fn an_unsound_reassignment_changes_nothing() {
    let mut catalog = holding(ids([1, 2]), ids([3]));
    let epoch = catalog.view.version;
    catalog.run(Command::MarkDown(ids([4]))).unwrap();
    let before = catalog.clone();
    let cases = [
        (epoch - 1, ids([2, 1]), ids([])),
        (epoch, ids([]), ids([3])),
        (epoch, ids([1, 2, 3]), ids([])),
        (epoch, ids([1, 1]), ids([])),
        (epoch, ids([1, 2]), ids([2])),
        (epoch, ids([1, 2]), ids([4])),
    ];
    for (epoch, in_sync, joining) in cases {
        catalog.advance_by(reassignment(epoch, in_sync, joining));
        assert_eq!(catalog, before);
    }
    let steps = reassignment(epoch, ids([2]), ids([1]));
    let outdated = Advance { landscape: catalog.landscape - 1, steps: steps.clone(), ..Advance::default() };
    catalog.run(Command::Advance(outdated)).unwrap();
    assert_eq!(catalog, before);
    catalog.advance_by(steps);
    assert_eq!(holders(&catalog), (ids([2]), ids([1])));
}

#[test]
fn an_identity_keeps_its_id_and_an_id_its_identity() {
    use DefinitionKind::{Instantiator, PdxEnum, PdxType};
    let mut catalog = Catalog::with_servers(0);
    let cases = [
        (PdxType, None, "a", Some(0x0300_0001)),
        (PdxType, None, "a", Some(0x0300_0001)),
        (PdxEnum, None, "b", Some(0x0300_0001)),
        (PdxType, Some(0x0300_0002), "b", Some(0x0300_0002)),
        (PdxType, None, "c", Some(0x0300_0003)),
        (PdxType, None, "b", Some(0x0300_0002)),
        (PdxType, Some(0x0400_0001), "a", Some(0x0400_0001)),
        (PdxType, None, "a", Some(0x0300_0001)),
        (Instantiator, Some(5), "a", Some(5)),
        (Instantiator, Some(5), "a", Some(5)),
        (Instantiator, Some(5), "b", None),
    ];
    for (kind, id, identity, expected) in cases {
        let define = Command::Define { kind, id, identity: Blob(identity.into()), content: Blob::default() };
        let from_snapshot = catalog.reloaded().run(define.clone());
        assert_eq!(catalog.run(define), from_snapshot);
        assert_eq!(from_snapshot.ok(), expected.map(Answer::Defined), "{kind:?} {id:?} {identity}");
    }
    assert_eq!(catalog.view.definitions.len(), 6);
}
