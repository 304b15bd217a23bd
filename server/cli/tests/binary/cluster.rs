//! Locators and servers as separate processes.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rustix::process::Signal;
use serde_json::json;

use crate::http::Answer;
use crate::process::{Druzy, QUICKSTART, eventually, free_ports, region};

fn locator(root: &Path, name: &str) -> Druzy {
    Druzy::member("locator", name, &root.join(name), &[]).ready()
}

fn server(root: &Path, name: &str, locators: &str) -> Druzy {
    Druzy::server(root, name, locators, &[])
}

fn state_of(member: &Druzy, name: &str) -> String {
    let cluster = member.http().get("/management/v1/cluster").json(200);
    let found = cluster["members"].as_array().unwrap().iter().find(|member| member["name"] == name);
    found.unwrap()["state"].as_str().unwrap().to_owned()
}

fn await_redundancy(member: &Druzy) {
    eventually("every copy", || {
        let regions = member.http().get("/management/v1/resources").json(200);
        regions
            .as_array()
            .unwrap()
            .iter()
            .all(|region| region["status"]["bucketsWithoutRedundancy"] == 0)
            .then_some(())
    });
}

#[test]
fn no_acknowledged_write_is_lost_when_servers_are_killed() {
    let folder = tempfile::tempdir().unwrap();
    let (root, ports) = (folder.path(), free_ports(15_000, 3));
    let list = ports.iter().map(|port| format!("localhost:{port}")).collect::<Vec<_>>().join(",");
    let start_locator = |port: &String| {
        Druzy::member("locator", port, &root.join(port), &["--peer-port", port, "--locators", &list])
    };
    let mut locators: Vec<Druzy> = ports.iter().map(start_locator).collect();
    let [mut a, mut b, c] = ["a", "b", "c"].map(|name| server(root, name, &list)).map(Druzy::ready);
    let applied = Druzy::run(&["apply", "-f", QUICKSTART, "--url", &locators[2].http().url("")], "");
    assert_eq!(applied.code, Some(0), "{}", applied.stderr);
    await_redundancy(&c);

    let (acknowledged, done) = (AtomicUsize::new(0), AtomicBool::new(false));
    let http = c.http();
    let writer = std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for n in (0..).take_while(|_| !done.load(Ordering::Relaxed)) {
                for region in ["orders", "products"] {
                    http.call("POST", &format!("/geode/v1/{region}?key={n}"), &format!("[{n}]")).expect(201);
                }
                acknowledged.store(n + 1, Ordering::Relaxed);
            }
        });
        let await_writes = || {
            let wanted = acknowledged.load(Ordering::Relaxed) + 150;
            eventually("writes", || {
                (acknowledged.load(Ordering::Relaxed) >= wanted || writer.is_finished()).then_some(())
            });
        };
        let faults = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            await_writes();
            a.stop(Signal::KILL);
            await_writes();
            assert_eq!(state_of(&c, "a"), "down");
            a = server(root, "a", &list).ready();
            await_redundancy(&c);
            b.stop(Signal::KILL);
            await_writes();
        }));
        done.store(true, Ordering::Relaxed);
        writer.join().and(faults)
    });
    writer.unwrap();

    for region in ["orders", "products"] {
        let mut values = a.http().get(&format!("/geode/v1/{region}?limit=ALL")).json(200)[region].take();
        values.as_array_mut().unwrap().sort_by_key(|value| value[0].as_u64());
        assert_eq!(
            values,
            (0..acknowledged.load(Ordering::Relaxed)).map(|n| json!([n])).collect::<serde_json::Value>()
        );
    }
    assert_eq!(locators[0].stop(Signal::TERM).code, Some(0));
    eventually("a locator to be missed", || (state_of(&c, &ports[0]) == "unreachable").then_some(()));
}

#[test]
fn a_stopping_server_answers_what_is_in_flight() {
    let folder = tempfile::tempdir().unwrap();
    let locator = locator(folder.path(), "locator");
    let [mut a, b] = ["a", "b"].map(|name| server(folder.path(), name, &locator.address("peers ")).ready());
    assert_eq!(a.apply(&region("all", "type: REPLICATE")).code, Some(0));
    await_redundancy(&a);

    let mut request = a.http().begin("PUT", "/geode/v1/all/1", "Content-Length: 3\r\nExpect: 100-continue");
    let mut go_on = [0; 25];
    request.read_exact(&mut go_on).unwrap();
    assert_eq!(&go_on, b"HTTP/1.1 100 Continue\r\n\r\n");
    a.signal(Signal::TERM);
    eventually("the port to close", || TcpStream::connect(a.http().0).err());
    request.write_all(b"[1]").unwrap();
    Answer::read(request).expect(200);

    assert_eq!(a.end().code, Some(0));
    assert_eq!(state_of(&locator, "a"), "down");
    assert_eq!(locator.http().metric(r#"druzy_catalog_servers{state="down"}"#), 1.0);
    assert_eq!(b.http().get("/geode/v1/all/1").json(200), json!([1]));
    assert!(!b.http().get("/metrics").body.contains("server="));
    locator.http().get("/geode/v1/all/1").assert_error(404, "this is a locator");
}

#[test]
fn a_server_is_healthy_but_not_ready_until_it_has_joined() {
    let folder = tempfile::tempdir().unwrap();
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut server = server(folder.path(), "a", &silent.local_addr().unwrap().to_string());
    let http = server.http();
    http.get("/healthz").expect(200);
    http.get("/readyz").expect(503);
    assert_eq!(http.metric("druzy_ready"), 0.0);
    for path in ["/geode/v1/ping", "/geode/v1/orders/1"] {
        http.get(path).assert_error(503, "not joined");
    }
    server.apply(&region("a", "type: REPLICATE")).assert_failed(3, "no leader");
    assert_eq!(server.stop(Signal::TERM).code, Some(0));
}

#[test]
fn a_directory_belongs_to_one_process_and_one_cluster() {
    let folder = tempfile::tempdir().unwrap();
    let [home, foreign] = ["home", "foreign"].map(|name| locator(folder.path(), name));
    let mut first = server(folder.path(), "a", &home.address("peers ")).ready();
    let dir = folder.path().join("a");
    let second =
        ["server", "--name", "b", "--dir", dir.to_str().unwrap(), "--locators", &home.address("peers ")];
    Druzy::run(&second, "").assert_failed(1, "another process is using");
    first.stop(Signal::KILL);

    server(folder.path(), "a", &foreign.address("peers ")).end().assert_failed(1, "refused");
    assert_eq!(foreign.http().metric("druzy_catalog_servers"), 0.0);
    server(folder.path(), "a", &home.address("peers ")).ready();
}

#[test]
fn a_name_belongs_to_one_running_server() {
    let folder = tempfile::tempdir().unwrap();
    let locator = locator(folder.path(), "locator");
    let twin = |dir| server(&folder.path().join(dir), "twin", &locator.address("peers "));
    let mut first = twin("first").ready();
    twin("second").end().assert_failed(1, "running already");
    first.http().get("/readyz").expect(200);

    first.signal(Signal::STOP);
    eventually("the pause to show", || (state_of(&locator, "twin") != "up").then_some(()));
    let _third = twin("third").ready();
    first.stop(Signal::CONT).assert_failed(1, "name");
}

#[test]
fn a_locator_checks_its_place_and_its_site() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path().join("one");
    let run =
        |flags: &[&str]| Druzy::run(&[&["locator", "--dir", dir.to_str().unwrap()], flags].concat(), "");
    run(&["--locators", "127.0.0.1:1"]).assert_failed(2, "--hostname-for-peers");
    run(&["--locators", "127.0.0.1[10334]"]).assert_failed(2, "HOST:PORT");
    assert_eq!(locator(folder.path(), "one").stop(Signal::INT).code, Some(0));
    run(&["--site-id", "3"]).assert_failed(1, "founded with 0");
}

#[test]
fn regions_are_unavailable_when_no_server_is_left_to_accuse_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let locator = locator(folder.path(), "one");
    let mut only = server(folder.path(), "a", &locator.address("peers ")).ready();
    locator.http().call("POST", "/management/v1/resources", &region("plain", "type: PARTITION")).expect(200);
    await_redundancy(&locator);
    only.stop(Signal::KILL);
    let status = eventually("the locator to miss the server", || {
        let mut region = locator.http().get("/management/v1/resources/regions/plain").json(200);
        (region["status"]["bucketsUnavailable"] == 113).then(|| region["status"].take())
    });
    assert_eq!(status["redundancyShortfall"], "no server answers the locators");
}
