mod format;
mod invariants;

use druzy_peer::catalog::{
    Admission, Answer, ApplyOutcome, Blob, BucketId, ClusterId, CopyId, DefinitionKind, Layout, Refusal,
    RegionConfig, RegionId, TableId,
};

use super::testing::{ids, partitioned, region, server_info};
use super::{Catalog, Command, PlacedRegion, Reassignment};

const BUCKET: BucketId = BucketId { table: TableId(1), index: 0 };

/// Four servers, and one bucket.
fn holding(in_sync: Vec<CopyId>, joining: Vec<CopyId>) -> Catalog {
    let mut catalog = Catalog::with_servers(4);
    let placed = PlacedRegion { config: partitioned("orders", 1, 3), buckets: vec![in_sync.clone()] };
    catalog.run(Command::ApplyRegions(vec![placed])).unwrap();
    catalog.run(reassignment(catalog.view.version, in_sync, joining)).unwrap();
    catalog
}

fn reassignment(epoch: u64, in_sync: Vec<CopyId>, joining: Vec<CopyId>) -> Command {
    Command::Reassign(vec![Reassignment { bucket: BUCKET, epoch, in_sync, joining, leaving: None }])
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
    let placed = |config, count| PlacedRegion { config, buckets: vec![ids([1, 2, 3, 4]); count] };
    let replicated = ["a", "b", "c"].map(|path| placed(region(path, Layout::Replicated), 1));
    catalog
        .run(Command::ApplyRegions([&[placed(partitioned("p", 6, 3), 6)], &replicated[..]].concat()))
        .unwrap();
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
    let second = catalog.start_server("s2");
    assert_eq!((holders(&catalog).0, fate(&catalog)), (vec![second], (catalog.view.version, 1)));
}

#[test]
fn an_unplaced_bucket_is_born_on_the_first_server_and_is_no_loss() {
    let mut catalog = Catalog::with_servers(0);
    catalog.create(partitioned("orders", 1, 1));
    assert_eq!(holders(&catalog).0, ids([]));
    catalog.start_server("s1");
    assert_eq!((holders(&catalog).0, catalog.buckets()[0].born), (ids([1]), catalog.view.version));
    assert_eq!(catalog.view.tables[&BUCKET.table].buckets_lost, 0);
}

#[test]
fn a_registration_may_be_repeated_but_not_raced() {
    let mut catalog = Catalog::with_servers(1);
    let register = |nonce| Command::Register { nonce, server: server_info("s1"), replaces: Some(CopyId(1)) };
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
        catalog.run(reassignment(epoch, in_sync, joining)).unwrap();
        assert_eq!(catalog, before);
    }
    catalog.run(reassignment(epoch, ids([2]), ids([1]))).unwrap();
    assert_eq!(holders(&catalog), (ids([2]), ids([1])));
}

#[test]
fn regions_are_applied_all_or_nothing() {
    let mut catalog = Catalog::with_servers(1);
    let orders = partitioned("orders", 3, 1);
    catalog.create(orders.clone());
    let apply = |config: &RegionConfig| {
        let configs = [partitioned("other", 1, 0), config.clone()];
        Command::ApplyRegions(configs.map(|config| PlacedRegion { config, buckets: Vec::new() }).into())
    };
    let refused = [
        (partitioned("orders", 4, 1), "cannot become"),
        (region("orders", Layout::Replicated), "cannot become"),
        (RegionConfig { path: "moved".into(), ..orders.clone() }, "cannot become"),
        (RegionConfig { name: "rival".into(), ..orders.clone() }, "which Region `orders` has"),
        (RegionConfig { name: "rival".into(), ..partitioned("other", 1, 0) }, "which Region `other` has"),
        (partitioned("other", 1, 0), "given twice"),
    ];
    for (config, complaint) in refused {
        assert!(catalog.run(apply(&config)).unwrap_err().to_string().contains(complaint), "{config:?}");
        assert_eq!(catalog.view.regions.len(), 1);
    }
    let applied = |first, second| Ok(Answer::Applied(vec![first, second]));
    assert_eq!(catalog.run(apply(&orders)), applied(ApplyOutcome::Created, ApplyOutcome::Unchanged));
    let edited = RegionConfig { resource: "edited".into(), ..orders };
    assert_eq!(catalog.run(apply(&edited)), applied(ApplyOutcome::Unchanged, ApplyOutcome::Configured));
    assert_eq!(catalog.view.regions[&RegionId(1)].config, edited);
}

#[test]
fn destroying_a_region_takes_those_below_it_and_no_id_comes_back() {
    let mut catalog = Catalog::with_servers(1);
    ["rooted", "root", "root/a", "root/a/b"]
        .into_iter()
        .for_each(|path| catalog.create(partitioned(path, 1, 0)));
    catalog.run(Command::DestroyRegion(RegionId(2))).unwrap();
    catalog.create(partitioned("root", 1, 0));
    assert_eq!(catalog.view.regions.keys().collect::<Vec<_>>(), [&RegionId(1), &RegionId(5)]);
    assert_eq!(catalog.view.tables.keys().collect::<Vec<_>>(), [&TableId(1), &TableId(5)]);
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
