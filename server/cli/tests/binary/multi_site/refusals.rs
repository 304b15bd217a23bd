//! Links that must not form, events that cannot be applied, and input that is no request.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use super::{REGION, Site};
use crate::orders::{fill, order, orders, values};
use crate::process::{assert_contains, region};

#[test]
fn a_sender_says_why_it_cannot_link_and_keeps_its_events() {
    let [west, twin, east, other] = [1, 1, 2, 3].map(|id| Site::start(id, &[]));
    west.send_through(2, &twin.receivers()[0], "");
    west.await_failure("both ends have the siteId 1");
    west.put(0, &order(0, 0));
    west.send_through(2, &other.receivers()[0], "");
    west.await_failure("belongs to site 3");
    west.send_through(2, &east.dev.http().0, "");
    west.await_failure("is this the port of a gateway receiver?");
    west.send_to(&east, "");
    east.await_orders(&orders(0..1, 0));

    // The twin gives its first type the id that the other site 1 has used.
    twin.put(1, &json!({"id": 1, "unlike": "an order"}));
    twin.send_to(&east, "");
    twin.await_failure("means something else at that site");
    assert!(values(&other.dev, "orders").is_empty());
}

#[test]
fn what_the_other_site_cannot_apply_is_parked_and_blocks_nothing() {
    let (west, east) = (Site::start(1, &[]), Site::start(2, &[]));
    west.send_to(&east, "");
    west.dev.declare(&region("extra", &format!("{REGION}, gatewaySenders: [out]")));
    fill(&west.dev, "extra", &orders(0..3, 0));
    fill(&west.dev, "orders", &orders(0..3, 0));
    east.await_orders(&orders(0..3, 0));
    west.await_status("parkedEvents", 3);
    west.await_status("events", 0);
    assert_contains(&west.run("queue parked out").stdout, "at site 2, region /extra does not exist");

    east.dev.declare(&region("extra", REGION));
    west.dev.http().call("PUT", "/geode/v1/extra/1", &order(1, 1).to_string()).expect(200);
    west.dev.http().call("DELETE", "/geode/v1/extra/2", "").expect(200);
    west.await_metric("druzy_queue_delivered_total", 5.0);
    assert_eq!(west.run("queue replay out --all").stdout, "replayed: 3\n");
    assert_eq!(values(&east.dev, "extra"), [order(0, 0), order(1, 1)]);
    west.await_status("parkedEvents", 0);
}

fn frame(parts: &[&[u8]]) -> Vec<u8> {
    let body: Vec<u8> = parts.iter().flat_map(|part| [&[part.len() as u8], *part].concat()).collect();
    [&(body.len() as u32).to_be_bytes(), &body[..]].concat()
}

/// From site 1 to site 2, in one version of the protocol.
fn greeting(version: u8) -> Vec<u8> {
    frame(&[b"\x08\x01", &[b"\x09NAWyzurd\x10", &[version, 0x18, version][..], b"\x20\x01\x28\x02"].concat()])
}

/// The reply to the last of `requests`.
fn ask(site: &Site, requests: &[Vec<u8>]) -> String {
    let (mut stream, mut reply) = (TcpStream::connect(&site.receivers()[0]).unwrap(), Vec::new());
    for request in requests {
        let mut length = [0; 4];
        stream.write_all(request).unwrap();
        stream.read_exact(&mut length).unwrap();
        reply.resize(u32::from_be_bytes(length) as usize, 0);
        stream.read_exact(&mut reply).unwrap();
    }
    String::from_utf8_lossy(&reply).into()
}

#[test]
fn a_receiver_answers_bad_input_with_a_reason_and_goes_on() {
    let (west, east) = (Site::start(1, &[]), Site::start(2, &[]));
    let (definitions, events, horizons) = (b"\x08\x02", b"\x08\x03", b"\x08\x04");
    assert_contains(&ask(&east, &[b"GET / HTTP/1.1\r\n\r\n".to_vec()]), "a Druzy gateway receiver");
    assert_contains(&ask(&east, &[frame(&[events])]), "a greeting must come first");
    assert_contains(&ask(&east, &[greeting(9)]), "upgrade the older site");
    let countless = [&[&events[..]], &[&b""[..]; 20_000][..]].concat();
    for (request, reason) in [
        (vec![0xFF; 4], "no request of 4294967295 bytes"),
        (frame(&[b"\xFF\xFF"]), "cannot be read"),
        (frame(&[b"\x08\x63"]), "kind 99"),
        (frame(&countless), "at most 16384 items"),
        (frame(&[events, b"\x12\x00"]), "names no region"),
        (frame(&[events, b"\x0A\x06orders\x12\x00"]), "key or value cannot be read"),
        (frame(&[events, b"\x0A\x06orders\x12\x02\x08\x03"]), "of a kind, time or site id"),
        (frame(&[events, b"\x0A\x13orders/#gateway:out\x12\x00"]), "does not exist"),
        (frame(&[definitions, b"\x22\x03abc"]), "definition with id 0 cannot be read"),
        (frame(&[horizons, b"\x10\xFF\x7F"]), "one for each site"),
    ] {
        assert_contains(&ask(&east, &[greeting(1), request]), reason);
    }
    west.send_to(&east, "");
    west.put(0, &order(0, 0));
    east.await_orders(&orders(0..1, 0));
}
