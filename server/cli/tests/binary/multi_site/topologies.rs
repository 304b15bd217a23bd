//! Sites converge, however they are linked.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use serde_json::json;

use super::{REGION, Site, balancer};
use crate::harness::Cluster;
use crate::orders::{fill, order, orders, values};
use crate::process::{Druzy, eventually, region};

const QUICK_TOMBSTONES: [&str; 4] = ["--tombstone-timeout", "1s", "--tombstone-collection-threshold", "1"];

#[test]
fn two_sites_exchange_changes_and_the_later_write_wins() {
    let (west, east) = (Site::start(1, &["--servers", "2"]), Site::start(2, &[]));
    west.send_to(&east, "");
    east.send_to(&west, "");
    fill(&west.dev, "orders", &orders(0..20, 0));
    fill(&east.dev, "orders", &orders(20..40, 0));
    for site in [&west, &east] {
        site.await_orders(&orders(0..40, 0));
    }
    (4..40).for_each(|key| if key % 2 == 0 { &west } else { &east }.destroy(key));
    for site in [&west, &east] {
        site.await_orders(&orders(0..4, 0));
    }

    west.send_to(&east, "paused: true");
    east.send_to(&west, "paused: true");
    west.put(0, &order(0, 1));
    east.put(1, &order(1, 1));
    east.destroy(2);
    west.put(3, &order(3, 1));
    // The clock moves on meanwhile.
    eventually("a queue", || (west.status()["events"] == 2 && east.status()["events"] == 2).then_some(()));
    east.put(0, &order(0, 2));
    west.put(1, &order(1, 2));
    west.put(2, &order(2, 2));
    east.destroy(3);
    west.await_status("connection", "Paused");
    west.send_to(&east, "");
    east.send_to(&west, "");
    for site in [&west, &east] {
        site.await_orders(&orders(0..3, 2));
        site.await_metric("druzy_gateway_discarded_total", 2.0);
        site.await_status("events", 0);
        site.await_status("connection", "Connected");
    }
}

#[test]
fn a_ring_relays_types_and_values_once_and_holds_tombstones_for_a_site_that_is_behind() {
    let [a, b, c] = [1, 2, 3].map(|id| Site::start(id, &QUICK_TOMBSTONES));
    for (from, to) in [(&a, &b), (&b, &c), (&c, &a)] {
        from.send_to(to, "");
    }
    let documents =
        [json!({"id": 0, "a": {"x": 1}}), json!({"id": 1, "b": [{"y": "2"}]}), json!({"id": 2, "c": true})];
    for (key, site) in [&a, &b, &c].into_iter().enumerate() {
        site.put(key, &documents[key]);
    }
    for site in [&a, &b, &c] {
        site.await_orders(&documents);
        site.await_metric("druzy_queue_delivered_total", 2.0);
    }

    // Site 1 hears of site 2 only through site 3.
    b.send_to(&c, "paused: true");
    b.put(0, &json!({"id": 0, "stale": true}));
    b.await_status("events", 1);
    a.destroy(0);
    b.await_orders(&documents[1..]);
    b.await_status("events", 2);
    eventually("the timeout to pass", || {
        (b.status()["oldestEventSeconds"].as_u64() >= Some(3)).then_some(())
    });
    assert_eq!(a.metric("druzy_tombstones{"), 1.0);
    b.send_to(&c, "");
    a.await_metric("druzy_gateway_discarded_total", 1.0);
    for site in [&a, &b, &c] {
        site.await_orders(&documents[1..]);
        site.await_metric("druzy_tombstones{", 0.0);
    }
}

#[test]
fn a_site_that_only_sends_lets_its_tombstones_go() {
    let (west, east) = (Site::start(1, &QUICK_TOMBSTONES), Site::start(2, &[]));
    west.send_to(&east, "");
    west.put(0, &order(0, 0));
    west.destroy(0);
    east.await_metric("druzy_tombstones{", 1.0);
    west.await_metric("druzy_tombstones{", 0.0);
    drop(east);
    west.run("gateway forget-site 2").assert_failed(1, "still sends to site 2");
}

#[test]
fn tombstones_wait_for_a_site_that_is_gone_until_it_is_forgotten() {
    let [hub, kept, gone] = [1, 2, 3].map(|id| Site::start(id, &QUICK_TOMBSTONES));
    for (from, to) in [(&hub, &kept), (&gone, &hub)] {
        from.send_to(to, "");
    }
    gone.put(0, &order(0, 0));
    gone.destroy(0);
    kept.await_metric("druzy_gateway_received_total", 2.0);
    // It lets this go only once the hub has answered its horizons.
    gone.await_metric("druzy_tombstones{", 0.0);
    drop(gone);
    hub.put(1, &order(1, 0));
    hub.destroy(1);
    kept.await_metric("druzy_gateway_received_total", 4.0);
    kept.await_metric("druzy_tombstones{", 0.0);
    assert!(hub.metric("druzy_tombstones{") >= 1.0);
    assert_eq!(hub.run("gateway forget-site 3").code, Some(0));
    hub.await_metric("druzy_tombstones{", 0.0);
}

#[test]
fn a_load_balancer_that_loses_answers_does_no_harm() {
    let (west, east) = (Site::start(1, &[]), Site::start(2, &["--servers", "3"]));
    let counts = Arc::new(balancer::Counts::default());
    counts.answers_to_lose.store(4, SeqCst);
    west.send_through(2, &balancer::start(east.receivers(), counts.clone()), "batchSize: 5");
    fill(&west.dev, "orders", &orders(0..100, 5000));
    west.await_metric("druzy_queue_delivered_total", 100.0);
    assert_eq!(values(&east.dev, "orders"), orders(0..100, 5000));
    assert!(east.metric("druzy_gateway_received_total") > 100.0 && counts.connections.load(SeqCst) > 4);
    assert_eq!(east.metric("druzy_gateway_discarded_total"), 0.0);
}

#[test]
fn another_server_delivers_what_a_killed_one_had_queued() {
    let (cluster, east) = (Cluster::new(), Site::start(2, &[]));
    let mut first = cluster.server("a", &[]).ready();
    let second = cluster.server("b", &["--gateway-port", "0"]).ready();
    east.send_through(0, &second.address("gateway "), "");
    east.dev.declare(&region("serial", REGION));
    let declare = |server: &Druzy, paused: bool| {
        let link = format!("remoteSiteId: 2, remoteAddress: '{}', paused: {paused}", east.receivers()[0]);
        let pair = |name: &str, parallel: bool| {
            region(name, &format!("{link}, parallel: {parallel}")).replace("Region", "GatewaySender")
                + &region(name, &format!("{REGION}, gatewaySenders: [{name}]"))
        };
        server.declare(&(pair("orders", true) + &pair("serial", false)));
    };
    declare(&first, true);
    cluster.await_orders("bucketsWithoutRedundancy", 0);
    for name in ["orders", "serial"] {
        fill(&second, name, &orders(0..50, 0));
    }
    cluster.kill("a", &mut first);
    declare(&second, false);
    east.await_orders(&orders(0..50, 0));
    eventually("the serial queue", || (values(&east.dev, "serial") == orders(0..50, 0)).then_some(()));
    east.put(50, &order(50, 0));
    eventually("the way back", || (values(&second, "orders") == orders(0..51, 0)).then_some(()));
}
