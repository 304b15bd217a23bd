use druzy_peer::catalog::{ClusterId, Purpose};
use druzy_peer::{PROTOCOL, ProtocolRange};
use serde_json::{Value, json};

use super::*;
use crate::consensus::message::Reply;

fn addresses(ports: &[u16]) -> Vec<Address> {
    ports.iter().map(|port| Address::new("127.0.0.1", *port)).collect()
}

#[tokio::test]
async fn a_bad_list_of_locators_is_refused() {
    let directory = TempDir::new().unwrap();
    let me = Address::new("127.0.0.1", 1);
    for (ports, expected) in [
        (&[][..], ConsensusError::LocatorCount(0)),
        (&[1, 2], ConsensusError::LocatorCount(2)),
        (&[1, 2, 3, 4, 5, 6, 7], ConsensusError::LocatorCount(7)),
        (&[1, 2, 1], ConsensusError::DuplicateLocator(me.clone())),
        (&[2, 3, 4], ConsensusError::NotListed(me.clone())),
    ] {
        assert_eq!(start(&me, &addresses(ports), in_directory(&directory)).await.err(), Some(expected));
    }
}

#[tokio::test]
async fn a_directory_of_one_of_several_locators_is_refused_at_another_address() {
    let (cluster, stranger) = (Cluster::founded(3).await, Seat::new().await);
    cluster.crash_all().await;
    let (me, stored) = (stranger.address, cluster.addresses());
    for listed in [vec![me.clone()], vec![me.clone(), stored[1].clone(), stored[2].clone()]] {
        let error = start(&me, &listed, in_directory(&cluster.seats[0].directory)).await.err();
        assert_eq!(error, Some(ConsensusError::Moved { me: me.clone(), stored: stored[0].clone() }));
    }
}

#[tokio::test]
async fn a_locator_with_the_directory_of_another_cluster_stays_out() {
    let mut cluster = Cluster::founded(3).await;
    cluster.count_to(100).await;
    cluster.settle(100).await;
    cluster.crash_all().await;
    let replace = |seat: &mut Seat| std::mem::replace(&mut seat.directory, TempDir::new().unwrap());
    let foreign = cluster.seats.iter_mut().map(replace).last().unwrap();

    cluster.start_all().await;
    cluster.settle(0).await;
    cluster.crash(2).await;
    cluster.seats[2].directory = foreign;
    cluster.start(2).await;
    cluster.count_to(1).await;
    let leader = cluster.at(cluster.leader().await);
    let foreigner = vec![cluster.seats[2].address.clone()];
    eventually("it is reported", || (leader.unreachable() == foreigner).then_some(())).await;
    assert_ne!(cluster.at(2).cluster(), leader.cluster());
    assert_eq!((total(&leader), total(&cluster.at(2)), cluster.at(2).is_member()), (1, 100, false));
}

#[tokio::test]
async fn calls_that_are_not_meant_for_this_locator_are_refused_with_the_reason() {
    let cluster = Cluster::founded(1).await;
    let locator = cluster.at(0);
    let (ours, node) = (locator.cluster(), locator.member.node);
    let call = async |protocol, id, request: Value| {
        let stream = SystemHost::shared().connect(&cluster.seats[0].address).await.unwrap();
        let (mut reader, outbox, writer) = frame::split(stream);
        tokio::spawn(writer.run());
        outbox.send_json(&Hello { protocol, cluster: id, purpose: Purpose::Consensus });
        outbox.send_json(&request);
        reader.next_json::<Reply>().await.unwrap()
    };
    let vote = json!({"term": 9, "node": 1, "committed": false});
    let pre_vote =
        |to| json!({"Raft": {"to": to, "call": {"PreVote": {"vote": vote, "handed_over": false}}}});
    assert!(matches!(call(PROTOCOL, ours, pre_vote(node)).await, Reply::Ballot { granted: false, .. }));

    let future = ProtocolRange { oldest: PROTOCOL.newest + 1, newest: PROTOCOL.newest + 1 };
    let theirs = ours.map(|id| ClusterId(id.0 ^ 1));
    for (protocol, id, request, expected) in [
        (future, ours, pre_vote(node), "one release at a time"),
        (PROTOCOL, theirs, pre_vote(node), "belongs to cluster"),
        (PROTOCOL, None, pre_vote(node), "belongs to no cluster"),
        (PROTOCOL, ours, pre_vote(node ^ 1), "the call is for node"),
        (PROTOCOL, theirs, json!("Identify"), "belongs to cluster"),
        (PROTOCOL, ours, json!("Hello"), "malformed"),
    ] {
        let reply = call(protocol, id, request).await;
        assert!(matches!(&reply, Reply::Refused { reason } if reason.contains(expected)), "{reply:?}");
    }

    let entries = json!([{"id": {"term": 9, "node": 1, "index": 50}, "payload": "Blank"}]);
    let gap = json!({"Raft": {"to": node, "call": {"Append": {"vote": vote, "entries": entries}}}});
    let reply = call(PROTOCOL, ours, gap).await;
    assert!(matches!(&reply, Reply::Unavailable { reason } if reason.contains("sequence")), "{reply:?}");
    cluster.count_to(1).await;
}
