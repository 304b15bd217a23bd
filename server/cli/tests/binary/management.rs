use std::collections::HashSet;

use serde_json::{Value, json};

use crate::process::{Druzy, QUICKSTART, assert_contains, eventually, region};

fn field_of_each<'a>(list: &'a Value, pointer: &str) -> Vec<&'a str> {
    list.as_array().unwrap().iter().map(|item| item.pointer(pointer).unwrap().as_str().unwrap()).collect()
}

#[test]
fn resources_are_applied_shown_and_destroyed() {
    let dev = Druzy::dev(&["--servers", "2"], "");
    let http = dev.http();
    let call = |method, path: &str, body: &str| http.call(method, &format!("/management/v1{path}"), body);
    let cluster = call("GET", "/cluster", "").json(200);
    assert_eq!(field_of_each(&cluster["members"], "/name"), ["locator", "server-0", "server-1"]);
    assert_eq!(field_of_each(&cluster["members"], "/state"), ["up"; 3]);
    assert_eq!(cluster["leader"], "locator");
    assert_eq!(cluster["members"][0]["clientAddress"], dev.address("locator "));

    let yaml = region("a", "type: PARTITION_REDUNDANT, partition: {totalNumBuckets: 7}")
        + &region("b", "type: PARTITION, name: a/b, partition: {redundantCopies: 2, totalNumBuckets: 3}");
    let applied = |name| json!({"kind": "Region", "name": name, "outcome": "created"});
    assert_eq!(
        call("POST", "/resources", &yaml).json(200),
        json!({"resources": [applied("a"), applied("b")]})
    );
    http.call("PUT", "/geode/v1/a/1,2", "[{}, {}]").expect(200);
    let status = json!({"buckets": 7, "bucketsWithoutRedundancy": 0, "bucketsUnavailable": 0, "bucketsLost": 0, "entries": 2});
    eventually("the status", || {
        (call("GET", "/resources/regions/a", "").json(200)["status"] == status).then_some(())
    });

    let listed = call("GET", "/resources", "").json(200);
    assert_eq!(listed[1]["status"]["bucketsWithoutRedundancy"], 3);
    let again = call("POST", "/resources", &listed.to_string()).json(200);
    assert_eq!(field_of_each(&again["resources"], "/outcome"), ["unchanged"; 2]);

    call("POST", "/resources", "").assert_error(400, "no resources");
    call("POST", "/resources", &region("c", "type: REPLICATE, colour: red")).assert_error(400, "colour");
    call("POST", "/resources?dryRun=All", &region("c", "type: REPLICATE")).assert_error(400, "dryRun");
    call("POST", "/resources", &region("a", "type: REPLICATE")).assert_error(409, "spec.type");
    call("POST", "/resources", &region("c", "type: REPLICATE, name: a")).assert_error(409, "/a");
    call("GET", "/resources/regions/c", "").assert_error(404, "no Region c");
    call("PUT", "/resources", "").assert_error(405, "PUT");
    call("GET", "/diskstores", "").assert_error(404, "/management/v1/diskstores");

    call("DELETE", "/resources/regions/a", "").expect(200);
    call("DELETE", "/resources/regions/a", "").assert_error(404, "no Region a");
    assert_eq!(call("GET", "/resources", "").json(200), json!([]));
    http.get("/geode/v1/a/1").assert_error(404, "does not exist");
}

#[test]
fn geodes_own_routes() {
    let dev = Druzy::dev(&[], "");
    let http = dev.http();
    let call = |method, path: &str, body: &str| http.call(method, &format!("/management/v1{path}"), body);
    assert_eq!(call("GET", "/ping", "").expect(200).body, "pong");
    assert_eq!(
        field_of_each(&call("GET", "/members", "").json(200)["result"], "/id"),
        ["locator", "server-0"]
    );
    assert_eq!(
        field_of_each(&call("GET", "/members?id=locator", "").json(200)["result"], "/id"),
        ["locator"]
    );
    let server = &call("GET", "/members/server-0", "").json(200)["result"]["groups"][0]["runtimeInfo"][0];
    assert_eq!(format!("127.0.0.1:{}", server["cacheServerInfo"][0]["port"]), dev.address("servers "));
    assert_eq!(server["server"], true);
    assert_eq!(call("GET", "/members/nobody", "").json(404)["statusCode"], "ENTITY_NOT_FOUND");

    let new = r#"{"name": "My_Orders", "type": "PARTITION", "redundantCopies": 1}"#;
    let created = call("POST", "/regions", new).json(201);
    assert_eq!(field_of_each(&created["memberStatuses"], "/memberName"), ["server-0"]);
    assert_eq!(created["links"]["self"], http.url("/management/v1/regions/My_Orders"));
    assert_eq!(call("POST", "/regions", new).json(409)["statusCode"], "ENTITY_EXISTS");
    call("POST", "/regions", r#"{"name": "my.orders", "type": "REPLICATE", "eviction": null}"#).expect(201);
    assert_eq!(
        field_of_each(&call("GET", "/resources", "").json(200), "/metadata/name"),
        ["my-orders", "my-orders-2"]
    );
    let refused = [
        (r#"{"name": "x", "diskStoreName": "d"}"#, "diskStoreName is not supported"),
        (r#"{"name": "x", "group": "g"}"#, "group is not supported"),
        (r#"{"name": "x", "type": "PARTITION_PROXY"}"#, "not needed"),
        (r#"{"name": "x", "type": "REPLICATE", "redundantCopies": 1}"#, "redundantCopies: applies only"),
        (r#"{"name": "x", "redundantCopies": 4}"#, "redundantCopies: must be"),
        (r#"{"name": "a b"}"#, "name: must be"),
        ("{}", "name"),
    ];
    for (body, reason) in refused {
        call("POST", "/regions", body).assert_error(400, reason);
    }

    assert_eq!(
        field_of_each(&call("GET", "/regions", "").json(200)["result"], "/id"),
        ["My_Orders", "my.orders"]
    );
    let configuration =
        &call("GET", "/regions/My_Orders", "").json(200)["result"]["groups"][0]["configuration"];
    assert_eq!((&configuration["type"], &configuration["redundantCopies"]), (&json!("PARTITION"), &json!(1)));
    call("DELETE", "/regions/My_Orders?group=other", "").assert_error(400, "group");
    call("DELETE", "/regions/My_Orders", "").expect(200);
    for method in ["GET", "DELETE"] {
        call(method, "/regions/My_Orders", "").assert_error(404, "does not exist");
    }
}

#[test]
fn the_servers_of_one_process_share_one_page_of_metrics() {
    let dev = Druzy::dev(&["-f", QUICKSTART], "");
    let http = dev.http();
    http.call("PUT", "/geode/v1/orders/1,2,3", "[{}, {}, {}]").expect(200);
    eventually("the entry count", || {
        (http.metric(r#"druzy_region_entries{region="orders""#) == 3.0).then_some(())
    });
    assert_eq!(http.metric(r#"druzy_catalog_servers{state="up"}"#), 3.0);
    assert_eq!([http.metric("druzy_catalog_regions"), http.metric("druzy_ready")], [2.0, 1.0]);

    let page = http.get("/metrics").expect(200);
    assert_eq!(page.header("Content-Type"), Some("text/plain; version=0.0.4"));
    assert_contains(&page.body, r#"druzy_region_entries{region="orders",server="server-2"}"#);
    let mut seen = HashSet::new();
    for line in page.body.lines() {
        assert!(seen.insert(line.rsplit_once(' ').unwrap().0), "repeated: {line}");
    }
}
