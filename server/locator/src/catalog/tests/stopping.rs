use druzy_peer::catalog::{Answer, CopyId, MemberId, Refusal, ServerInfo, WriteRules};

use super::{BUCKET, holders, holding};
use crate::catalog::testing::{ids, partitioned, server_info};
use crate::catalog::{Catalog, Command};

/// The reason for a no.
fn reserve(catalog: &mut Catalog, names: &[&str], unheard: Vec<CopyId>) -> Option<String> {
    let servers = names.iter().map(|&name| name.into()).collect();
    let Ok(Answer::CanStop(mut obstacles)) = catalog.run(Command::Reserve { servers, unheard }) else {
        panic!()
    };
    obstacles.pop().map(|obstacle| obstacle.reason)
}

fn retire(catalog: &mut Catalog, name: &str, force: bool) -> Result<Answer, String> {
    catalog
        .run(Command::Retire { server: name.into(), force, may_return: false })
        .map_err(|no| no.to_string())
}

#[test]
fn two_askers_cannot_count_on_each_other() {
    let mut catalog = holding(ids([1, 2]), ids([3]));
    assert!(reserve(&mut catalog, &["s1", "s2"], ids([])).unwrap().contains("no other server"));
    assert!(reserve(&mut catalog, &["s1"], ids([2])).unwrap().contains("does not answer"));
    assert!(catalog.reserved.is_empty());
    let ends: [fn(&mut Catalog); 3] = [
        |catalog| drop(catalog.run(Command::Release("s1".into())).unwrap()),
        |catalog| drop(catalog.run(Command::Rejoin(CopyId(1))).unwrap()),
        |catalog| _ = catalog.start_server("s1"),
    ];
    for end in ends {
        let mut catalog = catalog.clone();
        assert_eq!(reserve(&mut catalog, &["s1"], ids([])), None);
        assert_eq!(reserve(&mut catalog, &["s1"], ids([])), None);
        assert!(reserve(&mut catalog, &["s2"], ids([])).unwrap().contains("reserved"));
        catalog.run(Command::MarkDown(ids([1]))).unwrap();
        assert_eq!(catalog.reserved, [CopyId(1)].into());
        end(&mut catalog);
        assert!(catalog.reserved.is_empty());
    }
}

#[test]
fn a_stop_may_not_leave_fewer_than_min_copies() {
    let mut catalog = holding(ids([1, 2, 3]), ids([]));
    let mut config = partitioned("orders", 1, 3);
    config.rules = WriteRules { min_copies: 2, ..WriteRules::default() };
    catalog.run(Command::ApplyRegions(vec![config])).unwrap();
    assert_eq!(reserve(&mut catalog, &["s1", "s4"], ids([])), None);
    assert!(reserve(&mut catalog, &["s2"], ids([])).unwrap().contains("minCopies (2)"));
}

#[test]
fn retiring_loses_data_only_by_force_and_bars_the_member() {
    let mut catalog = holding(ids([1, 2]), ids([3]));
    for name in ["s1", "s3"] {
        assert!(retire(&mut catalog, name, true).unwrap_err().contains("drain it first"));
    }
    assert!(retire(&mut catalog, "s9", true).unwrap_err().contains("no server named"));
    catalog.run(Command::MarkDown(ids([1, 2]))).unwrap();
    for _ in 0..2 {
        assert_eq!(retire(&mut catalog, "s1", false), Ok(Answer::Done));
    }
    assert!(retire(&mut catalog, "s2", false).unwrap_err().contains("would be lost: 1 of /orders"));
    retire(&mut catalog, "s2", true).unwrap();
    catalog.run(catalog.planned().unwrap()).unwrap();
    assert_eq!((holders(&catalog).0.len(), catalog.view.tables[&BUCKET.table].buckets_lost), (2, 1));

    let renamed = ServerInfo { name: "other".into(), ..server_info("s1") };
    for command in [Command::Rejoin(CopyId(1)), catalog.registration(renamed)] {
        assert!(
            matches!(catalog.run(command), Err(Refusal::Invalid(reason)) if reason.contains("empty its --dir"))
        );
    }
    catalog.start_with(ServerInfo { member: MemberId(5), ..server_info("s1") });
}

#[test]
fn a_member_that_returns_under_another_name_ends_its_earlier_run() {
    let mut catalog = holding(ids([1, 2]), ids([]));
    let renamed = catalog.start_with(ServerInfo { name: "other".into(), ..server_info("s1") });
    assert_eq!((catalog.server_named("s1"), holders(&catalog).0), (None, ids([2])));
    assert_eq!(catalog.note(BUCKET).unwrap().former, [renamed]);
}
