//! Persistent buckets: who takes over a copy, who is awaited, and what is counted as lost.

use druzy_peer::catalog::{
    Admission, Assignment, CopyId, Inheritance, MemberId, Recovered, RecoveredCopy, Refusal, ServerInfo,
};

use super::{BUCKET, holders, reassignment};
use crate::catalog::testing::{colocated, ids, partitioned, persistent, server_info};
use crate::catalog::{Catalog, Command, Rebirth};

/// Three servers, and one persistent bucket on `s1` and `s2`.
fn on_disk() -> Catalog {
    let mut catalog = Catalog::with_servers(3);
    catalog.run(Command::ApplyRegions(vec![persistent(partitioned("orders", 1, 1))])).unwrap();
    catalog.advance_by(reassignment(catalog.view.version, ids([1, 2]), ids([])));
    catalog
}

fn bucket(catalog: &Catalog) -> Assignment {
    catalog.buckets().remove(0)
}

fn awaited(catalog: &Catalog) -> Vec<String> {
    bucket(catalog).awaited.into_iter().map(|awaited| awaited.name).collect()
}

fn lost(catalog: &Catalog, path: &str) -> u64 {
    catalog.view.health(catalog.region_at(path).unwrap()).lost
}

fn shortfall(catalog: &Catalog) -> String {
    catalog.view.redundancy_shortfall(catalog.region_at("orders").unwrap()).unwrap()
}

fn found(born: u64, is_intact: bool) -> Recovered {
    Recovered { copies: vec![RecoveredCopy { bucket: BUCKET, born, is_intact }], ..Recovered::default() }
}

fn restart(catalog: &mut Catalog, name: &str, is_intact: bool) {
    catalog
        .run(catalog.registration_with(server_info(name), found(bucket(catalog).born, is_intact)))
        .unwrap();
}

fn emptied(name: &str) -> ServerInfo {
    ServerInfo { member: MemberId(99), ..server_info(name) }
}

fn revival(catalog: &Catalog, heir: Option<u64>) -> Command {
    let Assignment { epoch, born, .. } = bucket(catalog);
    let heir = heir.map(|copy| (CopyId(copy), Inheritance { born, through: 5 }));
    Command::Revive(vec![Rebirth { bucket: BUCKET, epoch, heir, spares: Vec::new() }])
}

#[test]
fn a_copy_passes_to_a_new_run_only_if_it_is_provably_current() {
    let born = bucket(&on_disk()).born;
    let doubting = |store: &str| Recovered { doubtful_stores: vec![store.into()], ..Recovered::default() };
    for (server, recovered, passes) in [
        (server_info("s1"), found(born, true), true),
        (ServerInfo { name: "renamed".into(), ..server_info("s1") }, found(born, true), true),
        (server_info("s1"), Recovered::default(), true),
        (server_info("s1"), doubting("other"), true),
        (server_info("s1"), doubting("default"), false),
        (server_info("s1"), found(born, false), false),
        (server_info("s1"), Recovered { copies: found(born - 1, true).copies, ..doubting("default") }, false),
        (emptied("s1"), Recovered::default(), false),
        (emptied("s1"), found(born, true), false),
    ] {
        let mut catalog = on_disk();
        catalog.run(Command::MarkDown(ids([1, 2]))).unwrap();
        catalog.run(catalog.registration_with(server, recovered.clone())).unwrap();
        let expected = if passes { (ids([4]), vec![]) } else { (ids([2]), vec!["s1".to_owned()]) };
        assert_eq!((holders(&catalog).0, awaited(&catalog)), expected, "{recovered:?}");
        assert_eq!((bucket(&catalog).born, lost(&catalog, "orders")), (born, 0));
    }
}

#[test]
fn an_emptied_last_holder_leaves_the_bucket_waiting_until_it_is_revoked() {
    let mut catalog = on_disk();
    catalog.run(Command::MarkDown(ids([2]))).unwrap();
    catalog.run(Command::MarkDown(ids([1]))).unwrap();
    assert!(shortfall(&catalog).starts_with("1 bucket waits for s1, which is down"));
    let born = bucket(&catalog).born;
    catalog.start_with(emptied("s1"));
    assert!(shortfall(&catalog).contains("s1, which came back without its disk store"));
    assert!(shortfall(&catalog).contains("`druzy revoke missing-disk-store s1`"));

    catalog.planned().into_iter().for_each(|command| drop(catalog.run(command).unwrap()));
    catalog.advance_by(reassignment(bucket(&catalog).epoch, ids([3]), ids([])));
    catalog.run(revival(&catalog, None)).unwrap();
    assert!(bucket(&catalog).orphaned && bucket(&catalog).born == born && lost(&catalog, "orders") == 0);
    for name in ["s2", "s3", "nobody"] {
        assert!(matches!(catalog.run(Command::Revoke(name.into())), Err(Refusal::NotFound(_))), "{name}");
    }

    catalog.run(Command::Revoke("s1".into())).unwrap();
    catalog.run(revival(&catalog, None)).unwrap();
    catalog.run(catalog.planned().unwrap()).unwrap();
    let now = bucket(&catalog);
    assert_eq!((now.in_sync.len(), now.inheritance, lost(&catalog, "orders")), (2, None, 1));
}

#[test]
fn a_revocation_is_a_loss_only_if_no_holder_is_left_and_counts_once() {
    let mut catalog = on_disk();
    catalog.run(Command::MarkDown(ids([1, 2]))).unwrap();
    let mut both_awaited = catalog.clone();
    catalog.run(Command::Revoke("s1".into())).unwrap();
    assert_eq!((holders(&catalog).0, lost(&catalog, "orders")), (ids([2]), 0));
    catalog.run(Command::Revoke("s2".into())).unwrap();
    assert_eq!((bucket(&catalog).orphaned, lost(&catalog, "orders")), (true, 1));

    ["s1", "s2"].into_iter().for_each(|name| restart(&mut both_awaited, name, false));
    for name in ["s2", "s1"] {
        both_awaited.run(Command::Revoke(name.into())).unwrap();
        assert_eq!(lost(&both_awaited, "orders"), 1);
    }
}

#[test]
fn an_heir_keeps_its_copy_through_a_restart_before_it_has_noted_the_new_birth() {
    let mut catalog = on_disk();
    let born = bucket(&catalog).born;
    ["s1", "s2"].into_iter().for_each(|name| restart(&mut catalog, name, false));
    let stale = revival(&catalog, Some(4));
    catalog.run(revival(&catalog, Some(5))).unwrap();
    catalog.run(stale).unwrap();
    assert_eq!((holders(&catalog).0, awaited(&catalog).len(), lost(&catalog, "orders")), (ids([5]), 0, 0));
    assert_eq!(bucket(&catalog).born, catalog.view.version);

    let mut without_a_copy = catalog.clone();
    without_a_copy.start_server("s2");
    assert!(bucket(&without_a_copy).orphaned);
    catalog.run(catalog.registration_with(server_info("s2"), found(born, true))).unwrap();
    assert_eq!(holders(&catalog).0, ids([6]));
}

#[test]
fn a_region_in_memory_is_lost_although_its_persistent_root_is_not() {
    let mut catalog = Catalog::with_servers(1);
    catalog.create(persistent(partitioned("orders", 7, 0)));
    catalog.create(colocated("drafts", "orders", 0));
    restart(&mut catalog, "s1", true);
    assert_eq!((awaited(&catalog), catalog.buckets()[1].awaited.len()), (vec!["s1".to_owned()], 0));
    assert!(catalog.buckets().iter().all(|now| now.orphaned));
    catalog.run(revival(&catalog, Some(2))).unwrap();
    assert_eq!((lost(&catalog, "orders"), lost(&catalog, "drafts")), (0, 1));
}

#[test]
fn an_admission_ends_the_wait_and_a_demotion_never_takes_the_last_copy() {
    let mut catalog = on_disk();
    restart(&mut catalog, "s1", false);
    catalog.run(catalog.planned().unwrap()).unwrap();
    assert_eq!((holders(&catalog), awaited(&catalog)), ((ids([2]), ids([4])), vec!["s1".to_owned()]));
    catalog.run(Command::Admit(catalog.admissions())).unwrap();
    assert!(awaited(&catalog).is_empty());

    let epoch = bucket(&catalog).epoch;
    let demotion = |epoch, copy| Admission { bucket: BUCKET, epoch, copy: CopyId(copy) };
    catalog.run(Command::Demote(vec![demotion(epoch - 1, 2), demotion(epoch, 3)])).unwrap();
    assert_eq!(bucket(&catalog).epoch, epoch);
    catalog.run(Command::Demote(vec![demotion(epoch, 2), demotion(epoch, 4)])).unwrap();
    assert_eq!(holders(&catalog), (ids([4]), ids([2])));
}

#[test]
fn an_awaited_member_is_retired_only_by_force_unless_the_bucket_serves() {
    let retire = |force| Command::Retire { server: "s1".into(), force, may_return: false };
    let mut catalog = on_disk();
    restart(&mut catalog, "s1", false);
    let mut serving = catalog.clone();
    serving.run(retire(false)).unwrap();
    assert_eq!((awaited(&serving).len(), lost(&serving, "orders")), (0, 0));

    restart(&mut catalog, "s2", false);
    assert!(catalog.run(retire(false)).unwrap_err().to_string().contains("1 of /orders"));
    catalog.run(retire(true)).unwrap();
    assert_eq!((awaited(&catalog), lost(&catalog, "orders")), (vec!["s2".to_owned()], 1));
}
