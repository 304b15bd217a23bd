//! Locators as members see them, through sessions on loopback.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod harness;
mod json_types;
mod operations;

use std::time::Duration;

use druzy_locator::LocatorError;
use druzy_peer::catalog::{
    Answer, ApplyOutcome, Blob, BucketUsage, ClusterId, ClusterStatus, DefinitionKind, FromLocator,
    Heartbeat, Hello, Layout, Purpose, Refusal, RegionConfig, Request, ServerInfo, Session, SessionConfig,
    ToLocator, View,
};
use druzy_peer::{Address, PROTOCOL, ProtocolRange, frame};
use futures::future::join_all;
use harness::{Cluster, PATIENCE, ask, eventually, region, server_info};
use serde_json::json;
use tokio::time::{sleep, timeout};

fn partitioned(buckets: u32, redundant_copies: u8) -> RegionConfig {
    region("orders", Layout::partitioned(buckets, redundant_copies))
}

fn define(kind: DefinitionKind, id: Option<i32>, identity: Vec<u8>) -> Request {
    Request::Define {
        kind,
        id,
        identity: Blob(identity.into()),
        content: Blob::default(),
        is_optional: false,
    }
}

async fn status(session: &Session) -> ClusterStatus {
    match ask(session, Request::Status).await {
        Ok(Answer::Status(status)) => status,
        other => panic!("{other:?}"),
    }
}

/// For each server that is up, the buckets that it holds and those that it leads.
fn shares(view: &View) -> Vec<(usize, usize)> {
    let share = |copy| {
        let held = view.assignments().filter(|(_, assignment)| assignment.in_sync.contains(&copy));
        let led = view.assignments().filter(|(_, assignment)| assignment.primary() == Some(copy));
        (held.count(), led.count())
    };
    view.servers_up().map(|(copy, _)| share(copy)).collect()
}

#[tokio::test]
async fn three_locators_carry_a_cluster_through_failures() {
    let mut cluster = Cluster::start(3).await;
    let admin = cluster.session(&cluster.tasks);
    let first = cluster.server("first").await.unwrap();
    let mut regions = vec![partitioned(30, 1)];
    regions.extend(["a", "b", "c"].map(|name| region(name, Layout::Replicated)));
    let applied = ask(&admin, Request::ApplyRegions(regions)).await;
    assert_eq!(applied, Ok(Answer::Applied(vec![ApplyOutcome::Created; 4])));

    let (second, third) = (cluster.server("second").await.unwrap(), cluster.server("third").await.unwrap());
    [&first, &second, &third].into_iter().for_each(|server| server.keep_reporting(0));
    let is_even = || shares(&admin.view()) == [(23, 11); 3];
    eventually("late servers have their share", is_even).await;
    let expected = ["first", "second", "third"].map(|name| (Address::new(name, 2), 7));
    for locator in &cluster.locators {
        eventually("it knows every locator", || locator.locators_for_clients().len() == 3).await;
        eventually("it hears every server", || locator.servers_for_clients() == expected).await;
    }

    let leader: usize = status(&admin).await.leader.parse().unwrap();
    cluster.locators[leader].shutdown().await;
    third.tasks.stop();
    first.keep_accusing(third.copy);
    eventually("the killed server is down", || !admin.view().is_up(third.copy)).await;
    assert!(
        admin.view().assignments().all(|(_, assignment)| assignment.holders().all(|copy| copy != third.copy))
    );

    cluster.server("third").await.unwrap().keep_reporting(0);
    eventually("the restarted server has its share", is_even).await;
    assert!(admin.view().tables.values().all(|table| table.buckets_lost == 0));
    let version = admin.view().version;
    sleep(Duration::from_millis(500)).await;
    ask(&admin, Request::Sync).await.unwrap();
    assert_eq!(admin.view().version, version, "a settled cluster stays as it is");

    ask(&second.session, Request::Leave { copy: second.copy }).await.unwrap();
    assert_eq!(shares(&second.session.view()).len(), 2);
    ask(&second.session, Request::Rejoin { copy: second.copy }).await.unwrap();
    ask(&admin, Request::Sync).await.unwrap();
    eventually("the rejoined server has its share", is_even).await;

    cluster.locators[(leader + 1) % 3].shutdown().await;
    cluster.locators[(leader + 2) % 3].shutdown().await;
    cluster.locators[leader] = cluster.start_locator(leader, 5).await;
    let lone = &cluster.locators[leader];
    eventually("a lone locator serves clients", || lone.servers_for_clients().starts_with(&expected[..2]))
        .await;
    assert!(!lone.is_ready());
}

#[tokio::test]
async fn a_cut_link_takes_one_server_down() {
    let cluster = Cluster::start(1).await;
    let (one, other) = (cluster.server("one").await.unwrap(), cluster.server("other").await.unwrap());
    one.keep_accusing(other.copy);
    other.keep_accusing(one.copy);
    eventually("one is down", || one.session.view().servers_up().count() == 1).await;
    sleep(Duration::from_millis(1500)).await;
    assert_eq!(one.session.view().servers_up().count(), 1);
}

#[tokio::test]
async fn a_name_is_refused_while_its_server_lives_even_by_a_locator_that_just_restarted() {
    let cluster = Cluster::start(1).await;
    let server = cluster.server("twin").await.unwrap();
    ask(&server.session, Request::ApplyRegions(vec![partitioned(4, 0)])).await.unwrap();
    cluster.locators[0].shutdown().await;
    let _restarted = cluster.start_locator(0, 5).await;
    assert!(
        matches!(cluster.server("twin").await, Err(Refusal::Conflict(reason)) if reason.contains("--name"))
    );

    server.tasks.stop();
    let view = cluster.server("twin").await.unwrap().session.view();
    assert_eq!((view.servers.len(), view.tables.values().next().unwrap().buckets_lost), (1, 4));
}

#[tokio::test]
async fn a_bucket_is_not_made_again_while_leases_from_its_last_holder_may_be_in_use() {
    let cluster = Cluster::start(1).await;
    let server = cluster.server("only").await.unwrap();
    ask(&server.session, Request::ApplyRegions(vec![partitioned(1, 0)])).await.unwrap();
    let died = std::time::Instant::now();
    server.tasks.stop();
    let view = cluster.server("only").await.unwrap().session.view();
    assert_eq!(view.tables.values().next().unwrap().buckets_lost, 1);
    assert!(died.elapsed() >= Duration::from_millis(550));
}

#[tokio::test]
async fn a_change_is_answered_once_the_servers_have_it_or_have_had_their_time() {
    let cluster = Cluster::start(1).await;
    let session = cluster.session(&cluster.tasks);
    let registered = ask(
        &session,
        Request::Register { recovered: Default::default(), nonce: 1, server: server_info("slow") },
    )
    .await;
    let Ok(Answer::Registered(copy)) = registered else { panic!("{registered:?}") };

    let mut request = Box::pin(session.request(Request::ApplyRegions(vec![partitioned(1, 0)])));
    assert!(timeout(Duration::from_millis(500), &mut request).await.is_err());
    eventually("the update arrives", || !session.view().regions.is_empty()).await;
    session.set_heartbeat(Heartbeat {
        lacks_queues: false,
        copy: Some(copy),
        version: session.view().version,
        client_connections: 0,
    });
    request.await.unwrap();

    let region = *session.view().regions.keys().next().unwrap();
    ask(&session, Request::DestroyRegion { region }).await.unwrap();
    assert!(session.view().regions.is_empty());
}

#[tokio::test]
async fn subscriptions_wait_until_no_server_runs_an_earlier_release() {
    let cluster = Cluster::start(1).await;
    let session = cluster.session(&cluster.tasks);
    let register = Request::Register { recovered: Default::default(), nonce: 1, server: server_info("old") };
    let Ok(Answer::Registered(copy)) = ask(&session, register).await else { panic!("not registered") };
    let earlier = serde_json::json!({"copy": copy, "version": u64::MAX, "client_connections": 0});
    let earlier: Heartbeat = serde_json::from_value(earlier).unwrap();
    session.set_heartbeat(earlier);
    // Answered once that heartbeat has arrived.
    ask(&session, Request::ApplyRegions(vec![partitioned(1, 0)])).await.unwrap();
    let enable = Request::EnableSubscriptions(*session.view().regions.keys().next().unwrap());
    let refusal = ask(&session, enable.clone()).await.unwrap_err().to_string();
    assert!(refusal.contains("`old` runs a release that has no queues"), "{refusal}");

    session.set_heartbeat(Heartbeat { lacks_queues: false, ..earlier });
    let accepted = async {
        while ask(&session, enable.clone()).await.is_err() {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    timeout(Duration::from_secs(30), accepted).await.unwrap();
}

#[tokio::test]
async fn concurrent_definitions_agree_on_their_ids() {
    let cluster = Cluster::start(1).await;
    let session = cluster.session(&cluster.tasks);
    let requests = (0..400)
        .map(|number| ask(&session, define(DefinitionKind::PdxType, None, vec![(number % 20) as u8])));
    let answers = join_all(requests).await;
    let definitions = session.view().definitions.clone();
    assert_eq!(
        definitions.iter().map(|one| one.id).collect::<Vec<_>>(),
        Vec::from_iter(0x0500_0001..=0x0500_0014)
    );
    for (number, answer) in answers.into_iter().enumerate() {
        let definition = definitions.iter().find(|one| one.identity.0 == [(number % 20) as u8][..]).unwrap();
        assert_eq!(answer, Ok(Answer::Defined(definition.id)));
    }
}

#[tokio::test]
async fn status_sums_what_the_primaries_report() {
    let cluster = Cluster::start(1).await;
    let servers = [cluster.server("one").await.unwrap(), cluster.server("other").await.unwrap()];
    let admin = cluster.session(&cluster.tasks);
    ask(&admin, Request::ApplyRegions(vec![partitioned(4, 1)])).await.unwrap();
    let view = admin.view();
    let region = *view.regions.keys().next().unwrap();
    for (server, entries) in servers.iter().zip([1, 10]) {
        let report =
            view.assignments().map(|(bucket, _)| BucketUsage { bucket, region, entries, bytes: 100 });
        server.session.tell_all(&ToLocator::Usage(report.collect()));
        ask(&server.session, Request::Sync).await.unwrap();
    }
    let usage = status(&admin).await.regions.remove(0);
    assert_eq!((usage.entries, usage.bytes), (22, 400));

    servers[1].tasks.stop();
    let unreachable = async { while status(&admin).await.unreachable_servers != [servers[1].copy] {} };
    timeout(PATIENCE, unreachable).await.unwrap();
    assert!(admin.view().is_up(servers[1].copy), "nobody has accused it");
}

#[tokio::test]
async fn bad_requests_are_refused_with_the_reason() {
    let cluster = Cluster::start(1).await;
    let session = cluster.session(&cluster.tasks);
    let apply = |config| Request::ApplyRegions(vec![config]);
    let many = |count, layout: Layout| {
        Request::ApplyRegions(
            (0..count).map(|number: u32| region(&number.to_string(), layout.clone())).collect(),
        )
    };
    let with_resource = |resource| apply(RegionConfig { resource, ..partitioned(1, 0) });
    let zoned = ServerInfo { redundancy_zone: Some("z".repeat(256)), ..server_info("zoned") };
    let cases = [
        (apply(partitioned(0, 0)), "totalNumBuckets must be 1 to"),
        (apply(partitioned(u32::MAX, 0)), "totalNumBuckets must be 1 to"),
        (apply(partitioned(1, 4)), "redundantCopies must be 0 to 3"),
        (apply(region("/orders", Layout::Replicated)), "empty part"),
        (apply(region("", Layout::Replicated)), "name must have 1 to 255"),
        (with_resource(json!("x".repeat(1 << 16))), "larger than"),
        (with_resource((0..65).fold(json!(0), |inner, _| json!([inner]))), "nests deeper"),
        (many(2001, Layout::Replicated), "at most 2000 regions"),
        (many(51, partitioned(10_000, 0).layout), "at most 500000 buckets"),
        (
            Request::Register { recovered: Default::default(), nonce: 1, server: server_info("") },
            "name must have",
        ),
        (
            Request::Register { recovered: Default::default(), nonce: 1, server: zoned },
            "zone's name must have",
        ),
        (define(DefinitionKind::PdxType, Some(0), vec![1]), "id 0"),
        (define(DefinitionKind::Instantiator, None, vec![1]), "must come with its id"),
        (define(DefinitionKind::PdxType, None, vec![1; (1 << 20) + 1]), "fewer fields"),
    ];
    for (request, complaint) in cases {
        let result = ask(&session, request).await;
        assert!(matches!(&result, Err(Refusal::Invalid(reason)) if reason.contains(complaint)), "{result:?}");
    }
}

#[tokio::test]
async fn strangers_are_turned_away_and_the_silent_are_dropped() {
    let cluster = Cluster::start(1).await;
    let config = SessionConfig { locators: cluster.addresses.clone(), cluster: Some(ClusterId(1)) };
    let reason = timeout(PATIENCE, Session::start(&cluster.tasks, config).refused()).await.unwrap();
    assert!(reason.contains("belongs to cluster 1,"), "{reason}");

    for (protocol, is_refused) in [(ProtocolRange { oldest: 90, newest: 91 }, true), (PROTOCOL, false)] {
        let stream = cluster.tasks.host().connect(&cluster.addresses[0]).await.unwrap();
        let (mut reader, outbox, writer) = frame::split(stream);
        tokio::spawn(writer.run());
        outbox.send_json(&Hello { protocol, cluster: None, purpose: Purpose::Session { version: 0 } });
        let mut refusal = None;
        while let Ok(message) = timeout(PATIENCE, reader.next_json()).await.unwrap() {
            if let FromLocator::Refused { reason } = message {
                refusal = Some(reason);
            }
        }
        assert_eq!(refusal.is_some_and(|reason| reason.contains("peer protocols")), is_refused);
    }
}

#[tokio::test]
async fn clients_are_told_only_of_the_present_locators() {
    let cluster = Cluster::start(3).await;
    let session = cluster.session(&cluster.tasks);
    for count in [1, 3] {
        ask(&session, Request::WantLocators(cluster.addresses[..count].to_vec())).await.unwrap();
        eventually("the catalog follows", || session.view().locators.len() == count).await;
        let view = session.view();
        assert!(view.locators.iter().map(|one| &one.peer_address).eq(&cluster.addresses[..count]));
        let mut expected: Vec<_> = view.locators.iter().map(|one| one.client_address.clone()).collect();
        expected.sort();
        for (index, locator) in cluster.locators.iter().enumerate() {
            eventually("its answer follows", || locator.locators_for_clients() == expected).await;
            eventually("its readiness follows", || locator.is_ready() == (index < count)).await;
        }
    }
}

#[tokio::test]
async fn a_changed_site_id_fails_the_locator() {
    let cluster = Cluster::start(1).await;
    cluster.locators[0].shutdown().await;
    let locator = cluster.start_locator(0, 6).await;
    let error = timeout(PATIENCE, locator.failed()).await.unwrap();
    assert_eq!(error, LocatorError::SiteIdChanged { given: 6, founded: 5 });
    assert!(!locator.is_ready());
}
