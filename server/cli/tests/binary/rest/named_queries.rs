//! Keeping queries under a name.

use rustix::process::Signal;

use super::*;
use crate::harness::Cluster;

const ALL: &str = "SELECT * FROM /orders";
const COUNT: &str = "SELECT COUNT(*) FROM /orders";
const QUERIES: &str = "/geode/v1/queries";

fn listed(member: &Druzy) -> Value {
    member.http().get(QUERIES).json(200)["queries"].take()
}

fn create(member: &Druzy, id: &str, text: &str) -> Answer {
    member.http().send("POST", &format!("{QUERIES}?id={id}"), "text/plain", text.as_bytes())
}

#[test]
fn one_query_from_creation_to_deletion() {
    let rest = Rest::start();
    let (id, path) = ("a/b é", "/queries/a%2Fb%20%C3%A9");
    let created = rest.call("POST", &format!("/queries?id={}&q={}", encode(id), encode(ALL)), "").expect(201);
    assert_eq!(rest.location(&created, "Location"), path);
    for text in [ALL, COUNT] {
        assert_eq!(create(&rest.dev, &encode(id), text).json(409), json!({"id": id, "oql": ALL}));
    }
    assert_eq!(rest.call("POST", path, "").json(200), json!([]));
    rest.put(path, COUNT);
    assert_eq!(listed(&rest.dev), json!([{"id": id, "oql": COUNT}]));
    assert_eq!(rest.call("POST", path, "").json(200), json!([0]));
    rest.call("DELETE", path, "").expect(200);
    for (method, body) in [("POST", ""), ("PUT", ALL), ("DELETE", "")] {
        rest.call(method, path, body).assert_error(404, "no query named");
    }
    assert_eq!(listed(&rest.dev), json!([]));
}

#[test]
fn bad_and_excessive_queries_are_not_kept() {
    let rest = Rest::start();
    create(&rest.dev, "all", ALL).expect(201);
    let padded = |bytes: usize| format!("{ALL}{}", " ".repeat(bytes - ALL.len()));
    let cases = [
        ("POST", "/queries", ALL, "parameter id"),
        ("POST", "/queries?id=", ALL, "1 to 255"),
        ("POST", "/queries?id=adhoc", ALL, "another id"),
        ("POST", "/queries?id=x", "", "one place"),
        ("POST", "/queries?id=x&q=1", ALL, "one place"),
        ("POST", "/queries?id=x", "SELECT FROM", "line 1"),
        ("POST", "/queries?id=x", &padded(65 << 10), "64 KiB"),
        ("PUT", "/queries/all", "SELECT FROM", "line 1"),
        ("DELETE", "/queries/all?q=1", "", "no parameter"),
        ("DELETE", "/queries/%FF", "", "UTF-8"),
    ];
    for (method, path, body, reason) in cases {
        rest.call(method, path, body).assert_error(400, reason);
    }
    assert_eq!(listed(&rest.dev), json!([{"id": "all", "oql": ALL}]));
    let longest = padded(64 << 10);
    (0..31).for_each(|id| drop(create(&rest.dev, &id.to_string(), &longest).expect(201)));
    create(&rest.dev, "more", &longest).assert_error(400, "2 MiB");
    rest.put("/queries/all", &longest);
}

#[test]
fn every_server_has_them_and_they_outlive_the_cluster() {
    let mut cluster = Cluster::new();
    let [mut a, mut b] = cluster.servers(["a", "b"]);
    let expected = json!([{"id": "all", "oql": ALL}]);
    create(&a, "all", ALL).expect(201);
    assert_eq!(listed(&b), expected);
    for member in [&mut a, &mut b, &mut cluster.locator] {
        member.stop(Signal::KILL);
    }
    let cluster = Cluster::within(cluster.folder);
    assert_eq!(listed(&cluster.server("c", &[]).ready()), expected);
}

#[test]
fn a_restore_adds_those_whose_ids_are_free() {
    let (source, target, folder) = (Rest::start().dev, Druzy::dev(&[], ""), tempfile::tempdir().unwrap());
    let run = |member: &Druzy, command: &str| {
        let (folder, url) = (folder.path().to_str().unwrap(), member.http().url(""));
        let ended = Druzy::run(&[command, "one", "--target", folder, "--url", &url], "");
        assert_eq!(ended.code, Some(0), "{}", ended.stderr);
    };
    for (member, id, text) in [(&source, "a", ALL), (&source, "b", ALL), (&target, "b", COUNT)] {
        create(member, id, text).expect(201);
    }
    run(&source, "backup");
    run(&target, "restore");
    assert_eq!(listed(&target), json!([{"id": "a", "oql": ALL}, {"id": "b", "oql": COUNT}]));
}
