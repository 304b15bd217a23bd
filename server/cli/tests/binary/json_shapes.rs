//! Documents whose field names are data.

use serde_json::{Map, Value, json};

use crate::http::Http;
use crate::process::{Druzy, assert_contains, region};
use crate::query_command::query;

const TYPES: &str = "druzy_catalog_pdx_types";
const SPENT: &str = "druzy_catalog_json_budget_ratio";

fn put(http: &Http, path: &str, document: &Value) {
    http.call("PUT", &format!("/geode/v1/{path}"), &document.to_string()).expect(200);
}

#[track_caller]
fn assert_round_trip(http: &Http, path: &str, document: &Value) {
    put(http, path, document);
    assert_eq!(http.get(&format!("/geode/v1/{path}")).expect(200).body, document.to_string());
}

fn wide(prefix: &str, fields: usize) -> Value {
    (0..fields).map(|field| (format!("{prefix}-{field}"), json!(field))).collect::<Map<_, _>>().into()
}

#[test]
fn ever_new_field_names_go_on_working_and_stop_making_types() {
    let resources = region("docs", "type: PARTITION_REDUNDANT")
        + &region("typed", "type: REPLICATE, valueConstraint: __GEMFIRE_JSON");
    let dev = Druzy::dev(&["--servers", "2", "-f", "-"], &resources);
    let http = dev.http();
    put(&http, "docs/early", &json!({"n": 7}));
    assert_round_trip(&http, "docs/wide", &wide("w", 1001));
    assert_eq!(http.metric(TYPES), 1.0);

    std::thread::scope(|scope| {
        for writer in 0..4 {
            let http = &http;
            scope.spawn(move || {
                for number in 0..12 {
                    put(http, &format!("docs/wide{writer}"), &wide(&format!("{writer}{number:0100}"), 1000));
                }
            });
        }
    });
    let (types, spent) = (http.metric(TYPES), http.metric(SPENT));
    assert!((1.0..1.03).contains(&spent), "only the last type may pass the budget: {spent}");
    assert_contains(&dev.stderr(), "have spent their budget");

    let document = |n: usize| json!({"n": n, format!("z{n}"): {format!("a{n}"): [{}, null, 1.5]}, "b": "💎"});
    for batch in 0..10 {
        let numbers = batch * 500..(batch + 1) * 500;
        let keys = numbers.clone().map(|n| n.to_string()).collect::<Vec<_>>().join(",");
        let documents: Value = numbers.map(document).collect();
        put(&http, &format!("docs/{keys}"), &documents);
        assert_eq!(http.get(&format!("/geode/v1/docs/{keys}")).body, json!({"docs": documents}).to_string());
    }
    let found = query(&dev, &["SELECT d.n, d['b'] AS b FROM /docs d WHERE d.z4321.a4321[2] = 1.5"]);
    assert_eq!(found.stdout, "n     b\n4321  💎\n", "{}", found.stderr);
    let both_forms = query(&dev, &["SELECT d.n FROM /docs d WHERE d.n = 7"]);
    assert_eq!(both_forms.stdout, "RESULT\n7\n7\n");

    let swap = |key: &str, old: &Value, new: &Value| {
        let body = json!({"@old": old, "@new": new}).to_string();
        http.call("PUT", &format!("/geode/v1/docs/{key}?op=CAS"), &body).status
    };
    let plain = json!({"n": 7});
    assert_eq!(swap("early", &plain, &document(9000)), 200);
    assert_eq!(swap("early", &document(9001), &plain), 409);
    assert_eq!(swap("early", &document(9000), &plain), 200);
    assert_eq!(http.metric(TYPES), types);

    assert_round_trip(&http, "docs/order", &json!({"@type": "shop.Order", "byDay": {"monday": 1}}));
    assert_round_trip(&http, "typed/1", &json!({"constrained": {"inner": 1}}));
    assert_eq!(http.metric(TYPES), types + 2.0);
}
