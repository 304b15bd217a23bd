use serde_json::{Value, json};

use crate::http::Http;
use crate::process::{Druzy, assert_contains, region};

fn declared(http: &Http, name: &str) -> Value {
    http.get(&format!("/management/v1/resources/regions/{name}")).json(200)["spec"]["indexes"].take()
}

#[test]
fn geodes_routes_edit_the_regions_indexes() {
    let resources = region("orders", "type: PARTITION, indexes: [{name: id, type: Hash, expression: id}]")
        + &region("lines", "cluster: shop, type: REPLICATE, name: root/lines");
    let dev = Druzy::dev(&["-f", "-"], &resources);
    let http = dev.http();
    let call = |method, path: &str, body: &str| http.call(method, &format!("/management/v1{path}"), body);
    let ids = |path| -> Value {
        call("GET", path, "").json(200)["result"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| one["id"].clone())
            .collect()
    };

    let nested =
        r#"{"name": "sku", "expression": "i.sku", "regionPath": "/orders o, o.items i", "group": null}"#;
    let created = call("POST", "/indexes", nested).json(201);
    assert_eq!(created["links"]["self"], http.url("/management/v1/regions/orders/indexes/sku"));
    assert_eq!(call("POST", "/regions/orders/indexes", nested).json(409)["statusCode"], "ENTITY_EXISTS");
    let key = r#"{"name": "id", "expression": "id", "indexType": "KEY"}"#;
    let created = call("POST", "/regions/root%2Flines/indexes", key).json(201);
    assert_contains(created["statusMessage"].as_str().unwrap(), "the operator undoes this");
    assert_eq!(declared(&http, "lines"), json!([{"name": "id", "type": "Key", "expression": "id"}]));
    assert_eq!(declared(&http, "orders")[1]["from"], "/orders o, o.items i");

    assert_eq!(ids("/indexes"), json!(["id", "sku", "id"]));
    assert_eq!(ids("/indexes?id=sku"), json!(["sku"]));
    assert_eq!(ids("/regions/orders/indexes?id=&group="), json!(["id", "sku"]));
    let shown =
        &call("GET", "/regions/orders/indexes/id", "").json(200)["result"]["groups"][0]["configuration"];
    assert_eq!([&shown["regionPath"], &shown["indexType"]], ["/orders", "HASH_DEPRECATED"]);

    for (path, body, status, reason) in [
        ("/indexes", r#"{"name": "a", "expression": "a"}"#, 400, "regionPath is required"),
        (
            "/indexes",
            r#"{"name": "a", "expression": "a", "regionPath": "/no.entries e"}"#,
            404,
            "does not exist",
        ),
        ("/regions/root%2Flines/indexes", nested, 400, "the URL names /root/lines"),
        ("/regions/orders/indexes", r#"{"name": "a"}"#, 400, "expression"),
        ("/regions/orders/indexes", r#"{"name": "a b", "expression": "a"}"#, 400, "name: must be"),
        ("/regions/orders/indexes", r#"{"name": "a", "expression": "a", "group": "g"}"#, 400, "group is not"),
        ("/regions/orders/indexes?id=a", key, 400, "parameter id"),
    ] {
        call("POST", path, body).assert_error(status, reason);
    }

    call("DELETE", "/regions/root%2Flines/indexes/id", "").expect(200);
    for method in ["GET", "DELETE"] {
        call(method, "/regions/root%2Flines/indexes/id", "").assert_error(404, "has no index id");
    }
    assert_eq!(declared(&http, "lines"), Value::Null);
}

#[test]
fn indexes_that_are_created_at_once_are_all_kept() {
    let dev = Druzy::dev(&["-f", "-"], &region("orders", "type: REPLICATE"));
    let http = &dev.http();
    std::thread::scope(|scope| {
        for number in 0..12 {
            let index = json!({"name": format!("i{number}"), "expression": format!("f{number}")}).to_string();
            scope.spawn(move || {
                http.call("POST", "/management/v1/regions/orders/indexes", &index).expect(201)
            });
        }
    });
    assert_eq!(declared(http, "orders").as_array().unwrap().len(), 12);
}

#[test]
fn an_index_that_does_not_compile_is_refused_and_changes_nothing() {
    let tuned = concat!(env!("CARGO_MANIFEST_DIR"), "/../../manifests/tuned");
    let dev = Druzy::dev(&["-f", tuned], "");
    let orders =
        |index: &str| region("orders", &format!("type: PARTITION, indexes: [{{name: one, {index}}}]"));
    dev.declare(&orders("expression: item"));
    for index in ["expression: item +", "expression: p.id, from: /sessions p", "expression: $1"] {
        dev.apply(&orders(index)).assert_failed(1, "Region orders: spec.indexes[0]: one cannot be built");
    }
    let broken = r#"{"name": "two", "expression": "("}"#;
    dev.http().call("POST", "/management/v1/regions/orders/indexes", broken).assert_error(400, "two cannot");
    assert_eq!(
        declared(&dev.http(), "orders"),
        json!([{"name": "one", "type": "Range", "expression": "item"}])
    );
}
