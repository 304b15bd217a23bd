use std::collections::BTreeMap;

use druzy_peer::catalog::ClusterId;
use futures::future::BoxFuture;

use super::*;
use crate::consensus::NotLeader;
use crate::consensus::format::Charter;
use crate::consensus::message::{Reply, Request};

/// Many rounds of inquiries.
const A_WHILE: Duration = Duration::from_millis(700);

#[tokio::test]
async fn one_three_or_five_locators_found_one_cluster() {
    for size in [1, 3, 5] {
        let cluster = Cluster::founded(size).await;
        cluster.count_to(7).await;
        cluster.settle(7).await;
        let id = cluster.at(0).cluster().unwrap();
        assert_ne!(id, ClusterId(0));
        assert!(cluster.running().all(|(_, one)| one.cluster() == Some(id)));

        let leader = cluster.leader().await;
        assert_eq!(cluster.at(leader).confirm_leadership().await, Ok(()));
        for (_, follower) in cluster.running().filter(|(index, _)| *index != leader) {
            assert_eq!(follower.propose(1).await, Err(NotLeader));
            assert_eq!(follower.confirm_leadership().await, Err(NotLeader));
        }
        cluster.crash_all().await;
    }
}

#[tokio::test]
async fn nothing_is_founded_while_one_locator_is_absent() {
    for absent in [0, 2] {
        let cluster = Cluster::stopped(3).await;
        for index in (0..3).filter(|index| *index != absent) {
            cluster.start(index).await;
        }
        sleep(A_WHILE).await;
        for (_, waiting) in cluster.running() {
            assert_eq!((waiting.cluster(), waiting.is_member()), (None, false));
            assert_eq!(waiting.propose(1).await, Err(NotLeader));
        }
        cluster.start(absent).await;
        cluster.settle(0).await;
        cluster.crash_all().await;
    }
}

#[tokio::test]
async fn the_lists_must_match_in_all_but_order() {
    let (cluster, stranger) = (Cluster::stopped(3).await, Seat::new().await);
    let [first, second, third] = cluster.addresses().try_into().unwrap();
    cluster.start(0).await;
    cluster.start(1).await;
    cluster.start_listing(2, &[first.clone(), stranger.address, third.clone()]).await;
    sleep(A_WHILE).await;
    assert!(cluster.running().all(|(_, one)| one.cluster().is_none()));

    cluster.crash(2).await;
    cluster.start_listing(2, &[third, first, second]).await;
    cluster.settle(0).await;
}

#[tokio::test]
async fn founders_that_crash_before_they_hear_of_the_founding_go_on() {
    let cluster = Cluster::stopped(3).await;
    // These two answer inquiries, but can make none.
    for index in [1, 2] {
        let seat = &cluster.seats[index];
        let config = ConsensusConfig {
            me: seat.address.clone(),
            locators: cluster.addresses(),
            storage: in_directory(&seat.directory),
        };
        let consensus =
            Consensus::start(&Tasks::new(Arc::new(CannotDial(SystemHost::shared()))), config).await;
        *seat.running.lock() = Some(consensus.unwrap());
    }
    cluster.start(0).await;
    let id = eventually("the founding", || cluster.at(0).cluster()).await;
    assert_eq!((cluster.at(1).cluster(), cluster.at(2).cluster()), (None, None));
    cluster.crash_all().await;

    cluster.start_all().await;
    cluster.settle(0).await;
    assert!(cluster.running().all(|(_, one)| one.cluster() == Some(id)));
}

struct CannotDial(Arc<dyn druzy_peer::Host>);

impl druzy_peer::Host for CannotDial {
    fn now(&self) -> druzy_peer::Moment {
        self.0.now()
    }

    fn unix_millis(&self) -> u64 {
        self.0.unix_millis()
    }

    fn random(&self) -> u64 {
        self.0.random()
    }

    fn spawn(&self, task: BoxFuture<'static, ()>) {
        self.0.spawn(task);
    }

    fn connect<'a>(&'a self, _: &'a Address) -> BoxFuture<'a, std::io::Result<druzy_peer::Stream>> {
        Box::pin(std::future::pending())
    }
}

#[tokio::test]
async fn a_charter_from_a_founder_that_has_since_lost_its_disk_is_discarded() {
    // The test plays the founder, whose name sorts first.
    let founder = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let founder_address = Address::new("127.0.0.1", founder.local_addr().unwrap().port());
    let mut cluster = Cluster::stopped(2).await;
    cluster.seats.iter_mut().for_each(|seat| seat.address.host = "localhost".to_owned());
    let locators = [vec![founder_address], cluster.addresses()].concat();
    cluster.start_listing(0, &locators).await;
    let empty = cluster.at(0);
    let founders = BTreeMap::from_iter([1, empty.member.node, 3].into_iter().zip(locators));
    let charter = |id| Reply::Founded(Charter { cluster: ClusterId(id), founders: founders.clone() });

    let (mut reader, outbox, writer) = frame::split(Listener::accept(&founder).await.unwrap());
    tokio::spawn(writer.run());
    reader.next_json::<Hello>().await.unwrap();
    reader.next_json::<Request>().await.unwrap();
    assert!(matches!(empty.member.answer_inquiry(true).await.unwrap(), Reply::Empty { .. }));
    outbox.send_json(&charter(1));
    assert!(matches!(reader.next_json().await.unwrap(), Request::Inquire { founder: false }));
    outbox.send_json(&charter(2));
    assert_eq!(eventually("a charter is adopted", || empty.cluster()).await, ClusterId(2));
}
