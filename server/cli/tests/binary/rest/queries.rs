//! Running queries.

use super::*;
use crate::process::{assert_contains, eventually};

fn with_orders() -> Rest {
    let rest = Rest::start();
    let orders = json!([
        {"n": 1, "item": "opal", "price": 1.5, "paid": true},
        {"n": 2, "item": "jade 5%", "price": 2.5, "paid": false},
        {"n": 3, "item": "é", "price": 3.5, "paid": false, "note": "rush"},
    ]);
    rest.put("/orders/1,2,3", &orders.to_string());
    rest
}

#[test]
fn rows_are_a_json_array() {
    let rest = with_orders();
    let cases = [
        ("SELECT o.n FROM /orders o ORDER BY o.n DESC", json!([3, 2, 1])),
        ("SELECT o.n, o.item FROM /orders o WHERE o.item LIKE 'o%'", json!([{"n": 1, "item": "opal"}])),
        ("SELECT o.n, o.note FROM /orders o WHERE o.n + 1 = 2", json!([{"n": 1, "note": null}])),
        ("SELECT COUNT(*) FROM /orders", json!([3])),
        ("SELECT * FROM /products", json!([])),
        ("/orders.size", json!([3])),
    ];
    for (text, rows) in &cases {
        assert_eq!(rest.query(text).json(200), *rows, "{text}");
        assert_eq!(rest.query(&encode(text)).json(200), *rows, "{text}, encoded twice");
    }
    let count = rest.http.metric(r#"druzy_request_duration_seconds_count{op="rest_query""#);
    assert_eq!(count, 2.0 * cases.len() as f64);
}

#[test]
fn arguments_are_typed_or_plain() {
    let rest = with_orders();
    let cases = [
        ("o.n = $1", r#"{"@type": "int", "@value": 2}"#, json!([2])),
        ("o.n = $1", r#"[{"@type": "byte", "@value": "2"}]"#, json!([2])),
        (
            "o.n > $1 AND o.n < $2",
            r#"[{"@type": "Short", "@value": 1}, {"@value": 5000000000, "@type": "long"}]"#,
            json!([2, 3]),
        ),
        ("o.price = $1", r#"{"@type": "float", "@value": 1.5}"#, json!([1])),
        ("o.price > $1", r#"{"@type": "double", "@value": 3}"#, json!([3])),
        ("o.paid = $1", r#"{"@type": "boolean", "@value": "TRUE"}"#, json!([1])),
        ("o.item = $1", r#"{"@type": "String", "@value": "é"}"#, json!([3])),
        ("o.item = $1 OR o.price = $2 OR o.paid = $3", r#"["é", 2.5, null]"#, json!([2, 3])),
        ("o.n IN $1", "[[1, 3]]", json!([1, 3])),
        ("o.paid", "", json!([1])),
        ("o.paid", "{}", json!([1])),
    ];
    for (id, (condition, arguments, rows)) in cases.into_iter().enumerate() {
        let text = format!("SELECT o.n FROM /orders o WHERE {condition} ORDER BY o.n");
        rest.call("POST", &format!("/queries?id={id}"), &text).expect(201);
        assert_eq!(rest.call("POST", &format!("/queries/{id}"), arguments).json(200), rows, "{arguments}");
    }
    let latin = rest.http.send("POST", "/geode/v1/queries/6", "text/plain;charset=ISO-8859-1", b"[\"\xE9\"]");
    assert_eq!(latin.json(200), json!([3]));
    for (arguments, reason) in [
        ("[", "JSON"),
        (r#"{"@type": "byte", "@value": 128}"#, "$1 has a @value that is no byte"),
        (r#"[1, {"@type": "int", "@value": 1.5}]"#, "$2 has a @value that is no int"),
        (r#"{"@type": "string", "@value": null}"#, "no string"),
        (r#"{"@type": "shop.Order", "@value": 1}"#, "shop.Order"),
        (r#"{"n": 1}"#, "@type"),
        ("[]", "parameter"),
    ] {
        rest.call("POST", "/queries/0", arguments).assert_error(400, reason);
    }
}

#[test]
fn a_query_that_fails_says_why() {
    let rest = with_orders();
    let failure = rest.query("SELECT *\nFROM /orders WHERE").json(400);
    assert_contains(failure["cause"].as_str().unwrap(), "line 2");
    assert_eq!(failure["message"], failure["cause"]);
    rest.query("SELECT * FROM /none").assert_error(400, "/none");
    let valid = encode("SELECT * FROM /products");
    for (parameters, reason) in [
        ("", "parameter q"),
        (&format!("q={valid}&timeout=5"), "with a unit"),
        (&format!("q={valid}&timeout=0s"), "more than zero"),
        (&format!("q={valid}&limit=1"), "limit"),
    ] {
        rest.get(&format!("/queries/adhoc?{parameters}")).assert_error(400, reason);
    }
    assert_eq!(rest.get(&format!("/queries/adhoc?q={valid}&timeout=1m")).json(200), json!([]));
}

#[test]
fn time_and_the_size_of_an_answer_are_bounded() {
    let rest = Rest::start();
    rest.put("/products/1", &json!({"ns": Vec::from_iter(0..1000)}).to_string());
    let endless = "SELECT COUNT(*) FROM /products p, p.ns a, p.ns b, p.ns c, p.ns d WHERE a + b + c + d < 0";
    rest.get(&format!("/queries/adhoc?timeout=100ms&q={}", encode(endless))).assert_error(500, "time limit");
    let ended = || rest.http.metric(r#"druzy_request_duration_seconds_count{op="rest_query""#);
    let abandoned =
        rest.http.begin("GET", &format!("/geode/v1/queries/adhoc?q={}", encode(endless)), "Accept: */*");
    // A request that is closed at once may never start.
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert_eq!(ended(), 1.0);
    drop(abandoned);
    eventually("the query to end with its connection", || (ended() == 2.0).then_some(()));
    // Each of these characters takes six in JSON.
    rest.put("/orders/1", &json!({"text": "\u{1}".repeat(1 << 20), "ns": Vec::from_iter(0..11)}).to_string());
    rest.query("SELECT o.text FROM /orders o, o.ns n").assert_error(400, "64 MiB");
}
