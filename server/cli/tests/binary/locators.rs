//! Changing the number of locators under a running server.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rustix::process::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::Cluster;
use crate::process::{Druzy, assert_contains, eventually, free_ports, region};

const PATH: &str = "/management/v1/locators";

/// Five places for locators, each named after its port.
struct Locators {
    folder: TempDir,
    ports: Vec<String>,
    running: BTreeMap<usize, Druzy>,
}

impl Locators {
    fn addresses(&self, places: &[usize]) -> Vec<String> {
        places.iter().map(|&place| format!("127.0.0.1:{}", self.ports[place])).collect()
    }

    fn start(&mut self, place: usize, listing: &[usize]) {
        let (port, list) = (&self.ports[place], self.addresses(listing).join(","));
        let flags = ["--peer-port", port, "--locators", &list];
        self.running.insert(place, Druzy::member("locator", port, &self.folder.path().join(port), &flags));
    }

    fn server(&self, name: &str, place: usize) -> Druzy {
        Druzy::server(self.folder.path(), name, &self.addresses(&[place])[0], &[]).ready()
    }

    /// Does what the operator does.
    fn resize(&mut self, server: &Druzy, places: &[usize]) {
        for &place in places {
            if !self.running.contains_key(&place) {
                self.start(place, places);
            }
        }
        let wanted = self.addresses(places);
        let url = server.http().url("");
        let set = Druzy::run(&["locators", "set", &wanted.join(","), "--url", &url, "-o", "json"], "");
        assert_eq!(set.code, Some(0), "{}", set.stderr);
        let quorum: Value = serde_json::from_str(&set.stdout).unwrap();
        assert_eq!(quorum, json!({"wanted": wanted, "voters": wanted, "settled": true}));

        let cluster = server.http().get("/management/v1/cluster").json(200);
        let members = cluster["members"].as_array().unwrap().iter().filter(|one| one["name"] != "a");
        assert_eq!(members.map(|one| one["peerAddress"].as_str().unwrap()).collect::<Vec<_>>(), wanted);
        for (place, locator) in &self.running {
            let expected = if places.contains(place) { 200 } else { 503 };
            eventually("its readiness", || (locator.http().get("/readyz").status == expected).then_some(()));
        }
        for (place, mut removed) in self.running.extract_if(.., |place, _| !places.contains(place)) {
            assert_eq!(removed.stop(Signal::TERM).code, Some(0));
            std::fs::remove_dir_all(self.folder.path().join(&self.ports[place])).unwrap();
        }
    }
}

#[test]
fn locators_go_from_one_to_five_and_back_while_a_server_writes() {
    let (folder, ports) = (tempfile::tempdir().unwrap(), free_ports(20_000, 5));
    let mut locators = Locators { folder, ports, running: BTreeMap::new() };
    locators.start(0, &[0]);
    let mut server = locators.server("a", 0);
    server.declare(&region("orders", "type: PARTITION_PERSISTENT, partition: {totalNumBuckets: 7}"));

    // Each value has a type of its own, so each write changes the catalog too.
    let value = |n: usize| json!({"id": n, format!("field{n}"): true});
    let (acknowledged, done, http) = (AtomicUsize::new(0), AtomicBool::new(false), server.http());
    let outcome = std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for n in (0..).take_while(|_| !done.load(Ordering::Relaxed)) {
                http.call("POST", &format!("/geode/v1/orders?key={n}"), &value(n).to_string()).expect(201);
                acknowledged.store(n + 1, Ordering::Relaxed);
            }
        });
        let await_writes = || {
            let wanted = acknowledged.load(Ordering::Relaxed) + 10;
            let has_written = || acknowledged.load(Ordering::Relaxed) >= wanted || writer.is_finished();
            eventually("writes", || has_written().then_some(()));
        };
        let changes = catch_unwind(AssertUnwindSafe(|| {
            await_writes();
            locators.resize(&server, &[0, 1, 2]);
            // The only locator that the server was told of.
            locators.running.remove(&0).unwrap().stop(Signal::KILL);
            await_writes();
            locators.start(0, &[0]);
            for places in [&[0, 1, 2, 3, 4][..], &[2, 3, 4], &[3]] {
                locators.resize(&server, places);
                await_writes();
            }
        }));
        done.store(true, Ordering::Relaxed);
        writer.join().and(changes)
    });
    outcome.unwrap();

    locators.resize(&server, &[0, 1, 3]);
    let leader = server.http().get("/management/v1/cluster").json(200)["leader"].take();
    let follower = [0, 1].into_iter().find(|&place| leader != locators.ports[place]).unwrap();
    assert_eq!(server.stop(Signal::TERM).code, Some(0));
    let server = locators.server("a", follower);
    let written: Vec<_> = (0..acknowledged.load(Ordering::Relaxed)).map(value).collect();
    assert_eq!(crate::orders::values(&server, "orders"), written);
}

#[test]
fn a_wish_is_checked_recorded_and_can_be_taken_back() {
    let cluster = Cluster::new();
    let own = cluster.locator.address("peers ");
    let put =
        |locators: &[&str]| cluster.http().call("PUT", PATH, &json!({"locators": locators}).to_string());
    let absent = free_ports(28_000, 2).into_iter().map(|port| format!("127.0.0.1:{port}"));
    let [one, other] = absent.collect::<Vec<_>>().try_into().unwrap();
    put(&[]).assert_error(400, "list 1, 3 or 5");
    put(&[&own, &one]).assert_error(400, "list 1, 3 or 5");
    put(&[&own, &one, &one]).assert_error(400, "listed twice");
    put(&[&own, &one, "nowhere"]).assert_error(400, "HOST:PORT");
    put(&[&own, &one, "127.0.0.1:0"]).assert_error(400, "cannot be dialled");
    put(&[&one]).assert_error(400, &format!("keep at least one of {own}"));

    let recorded = cluster.text(&format!("locators set {own},{one},{other} --no-wait"));
    assert_contains(&recorded, &format!("{other}  joining\n"));
    assert_contains(&recorded, "not settled");
    assert_eq!(cluster.text("locators list"), recorded);
    assert_eq!(put(&[&other, &own, &one]).json(200), cluster.json("locators list"));

    let settled = json!({"wanted": [own], "voters": [own], "settled": true});
    assert_eq!(cluster.json(&format!("locators set {own}")), settled);
    assert_eq!(cluster.http().get(PATH).json(200), settled);
}

#[test]
fn an_emptied_locator_that_founds_a_cluster_of_its_own_stops_no_server() {
    let (folder, ports) = (tempfile::tempdir().unwrap(), free_ports(10_400, 3));
    let mut locators = Locators { folder, ports, running: BTreeMap::new() };
    locators.start(0, &[0]);
    let server = locators.server("a", 0);
    locators.resize(&server, &[0, 1, 2]);
    locators.running.remove(&0).unwrap().stop(Signal::TERM);
    std::fs::remove_dir_all(locators.folder.path().join(&locators.ports[0])).unwrap();
    locators.start(0, &[0]);
    eventually("the stray's refusal", || server.stderr().contains("belongs to cluster").then_some(()));
    server.declare(&region("orders", "type: PARTITION"));
    server.http().call("PUT", "/geode/v1/orders/1", "{}").expect(200);
}
