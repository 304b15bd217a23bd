//! What a sender's settings change.

use serde_json::{Value, json};

use super::Site;
use crate::orders::{fill, order, orders};
use crate::process::{assert_contains, region};
use crate::write_behind::Endpoint;

#[test]
fn a_filter_and_conflation_leave_updates_out_but_no_destroy() {
    let (west, east) = (Site::start(1, &[]), Site::start(2, &[]));
    let settings = "enableBatchConflation: true, filter: '10 / share > 1'";
    west.send_to(&east, &format!("{settings}, paused: true"));
    let document = |id: usize, share: usize| json!({"id": id, "share": share});
    (1..=5).for_each(|share| west.put(0, &document(0, share)));
    for (id, share) in [(1, 10), (2, 1), (2, 10), (3, 0)] {
        west.put(id, &document(id, share));
    }
    west.destroy(2);
    west.await_status("events", 10);
    assert_eq!(east.metric("druzy_region_entries"), 0.0);

    west.send_to(&east, settings);
    west.await_status("events", 0);
    east.await_orders(&[document(0, 5)]);
    assert_eq!(west.metric("druzy_queue_conflated_total"), 3.0);
    assert_eq!(east.metric("druzy_gateway_received_total"), 4.0);

    west.await_status("parkedEvents", 1);
    assert_contains(&west.run("queue parked out").stdout, "the filter cannot be evaluated");
    west.send_to(&east, "");
    assert_eq!(west.run("queue replay out --all").stdout, "replayed: 1\n");
    east.await_orders(&[document(0, 5), document(3, 0)]);
}

#[test]
fn a_serial_sender_keeps_a_threads_order_across_buckets_and_servers() {
    // One bucket and one dispatcher show the order in which that site applied the events.
    let (west, east) = (Site::start(1, &["--servers", "3"]), Site::with_region(2, &[], "type: REPLICATE"));
    let endpoint = Endpoint::start();
    let witness =
        region("witness", &format!("dispatcherThreads: 1, listener: {{http: {{url: '{}'}}}}", endpoint.url));
    let witnessed = region("orders", "type: REPLICATE, asyncEventQueues: [witness]");
    east.dev.declare(&(witness.replace("Region", "AsyncEventQueue") + &witnessed));
    let settings = "parallel: false, orderPolicy: Thread, batchSize: 7";
    west.send_to(&east, &format!("{settings}, paused: true"));
    for id in 0..120 {
        if id == 60 {
            west.send_to(&east, settings);
        }
        west.put(id % 50, &order(id, 0));
    }
    let values: Vec<Value> =
        endpoint.await_acknowledged(120).iter().map(|event| event["value"].clone()).collect();
    assert_eq!(values, orders(0..120, 0));
}

#[test]
fn a_copy_beside_live_writes_keeps_what_is_newer() {
    let (west, east) = (Site::start(1, &[]), Site::start(2, &[]));
    fill(&west.dev, "orders", &orders(0..300, 0));
    west.send_to(&east, "");
    east.put(0, &order(0, 1));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            (1..30).for_each(|key| if key < 15 { west.put(key, &order(key, 1)) } else { west.destroy(key) })
        });
        let copied = west.run("gateway copy --region orders --sender out");
        assert_eq!(copied.code, Some(0), "{}", copied.stderr);
    });
    east.await_orders(&[orders(0..15, 1), orders(30..300, 0)].concat());
}
