//! The OpenAPI document, against the server that gives it.

use super::*;

fn example(parameter: &str) -> &'static str {
    match parameter {
        "id" | "key" | "keys" | "limit" => "1",
        "ignoreMissingKey" | "statistics" => "false",
        "op" => "PUT",
        "q" => "SELECT+*+FROM+/orders",
        "timeout" => "1m",
        other => panic!("{other} needs an example"),
    }
}

#[test]
fn every_documented_operation_and_parameter_works() {
    let rest = Rest::start();
    let document = rest.http.get("/geode/v3/api-docs").json(200);
    let resolve = |item: &Value| match item["$ref"].as_str() {
        Some(reference) => document.pointer(&reference[1..]).unwrap().clone(),
        None => item.clone(),
    };
    let mut calls = 0;
    for (template, item) in document["paths"].as_object().unwrap() {
        let path = template.replace("{region}", "orders").replace("{keys}", "1").replace("{id}", "1");
        for (method, operation) in item.as_object().unwrap().iter().filter(|(key, _)| *key != "parameters") {
            let parameters = operation["parameters"].as_array().into_iter().flatten().map(resolve);
            let in_query: Vec<_> = parameters.filter(|parameter| parameter["in"] == "query").collect();
            // These two exclude each other.
            for left_out in ["key", "keys"] {
                rest.put("/orders/1", "{}");
                rest.call("POST", &format!("/queries?id=1&q={}", example("q")), "");
                let names = in_query.iter().map(|parameter| parameter["name"].as_str().unwrap());
                let given =
                    names.filter(|&name| name != left_out).map(|name| format!("{name}={}", example(name)));
                let target = format!("{path}?{}", given.collect::<Vec<_>>().join("&"));
                let body = if template.starts_with("/{region}") { "{}" } else { "" };
                let Answer { status, body, .. } = rest.call(&method.to_uppercase(), &target, body);
                let is_documented = resolve(&operation["responses"][status.to_string()]).is_object();
                let works = status < 300 || status == 409 || template == "/functions/{id}";
                assert!(is_documented && works, "{method} {target}: {status} {body}");
                calls += 1;
            }
        }
    }
    assert!(calls > 40, "{calls}");
}
