//! Operations and reservations, through changes of leader.

use druzy_peer::catalog::{
    Answer, Operation, OperationState, Refusal, RegionFilter, Request, ServerInfo, Session, Task,
};
use futures::future::join_all;
use tokio::time::{Duration, sleep, timeout};

use crate::harness::{Cluster, PATIENCE, Server, ask, server_info};
use crate::{partitioned, shares, status};

async fn operation(session: &Session, request: Request) -> Operation {
    match ask(session, request).await {
        Ok(Answer::Operation(operation)) => *operation,
        other => panic!("{other:?}"),
    }
}

async fn once(session: &Session, started: &Operation, holds: impl Fn(&Operation) -> bool) -> Operation {
    let wait = async {
        loop {
            match operation(session, Request::GetOperation(started.id)).await {
                latest if holds(&latest) => return latest,
                _ => sleep(Duration::from_millis(20)).await,
            }
        }
    };
    timeout(PATIENCE, wait).await.unwrap()
}

async fn server(cluster: &Cluster, name: &str) -> Server {
    let server = cluster.server(name).await.unwrap();
    server.keep_reporting(5);
    server
}

#[tokio::test]
async fn a_rebalance_outlives_its_leader() {
    let cluster = Cluster::start(3).await;
    let admin = cluster.session(&cluster.tasks);
    for name in ["a", "b", "c"] {
        server(&cluster, name).await;
    }
    ask(&admin, Request::ApplyRegions(vec![partitioned(120, 1)])).await.unwrap();
    timeout(PATIENCE, async { while status(&admin).await.regions[0].entries < 600 {} }).await.unwrap();
    cluster.transfers.forget_permits(usize::MAX);
    cluster.transfers.add_permits(2);
    server(&cluster, "d").await;

    let task = Task::Rebalance { regions: RegionFilter::default(), simulate: false };
    let start = Request::StartOperation { nonce: "once".into(), task, operator: None };
    let started = operation(&admin, start.clone()).await;
    let midway = once(&admin, &started, |latest| latest.done.count > 0).await;
    assert_eq!((midway.state, midway.done.count + midway.remaining.count), (OperationState::Running, 60));

    cluster.locators[status(&admin).await.leader.parse::<usize>().unwrap()].shutdown().await;
    assert_eq!(operation(&admin, start).await.id, started.id);
    cluster.transfers.add_permits(1000);
    let ended = once(&admin, &started, |latest| latest.end_millis.is_some()).await;
    assert_eq!((ended.state, ended.done.count, ended.done.bytes), (OperationState::Succeeded, 60, 300_000));
    assert_eq!((shares(&admin.view()), ended.after["d"].bytes), (vec![(60, 30); 4], 300_000));
}

#[tokio::test]
async fn of_two_askers_at_once_one_gets_the_permission_and_the_next_leader_knows() {
    let cluster = Cluster::start(3).await;
    let admin = cluster.session(&cluster.tasks);
    let servers = [server(&cluster, "a").await, server(&cluster, "b").await];
    ask(&admin, Request::ApplyRegions(vec![partitioned(4, 1)])).await.unwrap();
    timeout(PATIENCE, async { while !status(&admin).await.unreachable_servers.is_empty() {} }).await.unwrap();
    let reserve = |name: &str| ask(&admin, Request::CanStop { servers: vec![name.into()], reserve: true });
    let answers = join_all(["a", "b"].map(reserve)).await;
    let granted =
        servers.iter().zip(answers).filter(|(_, answer)| *answer == Ok(Answer::CanStop(Vec::new())));
    let granted: Vec<_> = granted.map(|(server, _)| server.copy).collect();
    cluster.locators[status(&admin).await.leader.parse::<usize>().unwrap()].shutdown().await;
    assert_eq!((granted.len(), status(&admin).await.reserved), (1, granted));
}

#[tokio::test]
async fn a_member_id_is_refused_under_another_name_while_its_server_is_heard() {
    let cluster = Cluster::start(1).await;
    let (admin, first) = (cluster.session(&cluster.tasks), server(&cluster, "first").await);
    let twin = Request::Register {
        recovered: Default::default(),
        nonce: 1,
        server: ServerInfo { name: "twin".into(), ..server_info("first") },
    };
    let refusal = ask(&admin, twin.clone()).await;
    assert!(matches!(&refusal, Err(Refusal::Conflict(reason)) if reason.contains("`first`")), "{refusal:?}");
    first.tasks.stop();
    ask(&admin, twin).await.unwrap();
    assert_eq!(admin.view().servers.values().map(|server| &server.info.name).collect::<Vec<_>>(), ["twin"]);
}
