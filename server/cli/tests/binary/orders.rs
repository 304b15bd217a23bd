//! Documents that name their own key, written and read through REST.

use std::ops::Range;

use serde_json::{Value, json};

use crate::process::Druzy;

/// It is stored as PDX, with PDX nested in a field and in a list.
pub fn order(id: usize, padding: usize) -> Value {
    json!({"id": id, "customer": {"name": format!("c{id}")}, "lines": [{"count": id}], "note": "x".repeat(padding)})
}

pub fn orders(ids: Range<usize>, padding: usize) -> Vec<Value> {
    ids.map(|id| order(id, padding)).collect()
}

/// Puts each value under its `id`.
pub fn fill(member: &Druzy, region: &str, values: &[Value]) {
    for some in values.chunks(50) {
        let keys: Vec<String> = some.iter().map(|value| value["id"].to_string()).collect();
        let body = if let [one] = some { one.clone() } else { json!(some) };
        let path = format!("/geode/v1/{region}/{}", keys.join(","));
        member.http().call("PUT", &path, &body.to_string()).expect(200);
    }
}

/// In the order of their `id`.
pub fn values(member: &Druzy, region: &str) -> Vec<Value> {
    let found = member.http().get(&format!("/geode/v1/{region}?limit=ALL")).json(200);
    let mut values = found[region].as_array().unwrap().clone();
    values.sort_by_key(|value| value["id"].as_u64());
    values
}
