//! Short queries that would take a huge stack, heap or time.

use crate::process::{Druzy, assert_contains, region};
use crate::query_command::query;

fn dev() -> Druzy {
    let indexes = "indexes: [{name: quadratic, expression: 'p.list[x + 0]', from: '/r p, p.list x'}]";
    let resources = region("r", &format!("type: PARTITION, {indexes}"));
    let dev = Druzy::dev(&["-f", "-", "--query-memory", "8Mi"], &resources);
    let document = serde_json::json!({"id": 1, "tags": ["a", "b"], "list": Vec::from_iter(0..20_000)});
    dev.http().call("PUT", "/geode/v1/r/1", &document.to_string()).expect(200);
    dev
}

fn joined(count: usize, term: impl Fn(usize) -> String) -> String {
    (0..count).map(term).collect()
}

#[test]
fn each_is_refused_with_its_reason_and_the_server_lives() {
    let dev = dev();
    let through_aliases = (1..=30).rev().fold("p0.id".to_owned(), |inner, level| {
        let calls = ".toString()".repeat(95 - 2 * level);
        format!("(SELECT {inner} AS a FROM SET(p0.id) p{level} ORDER BY a{calls})")
    });
    let deep = |n| format!(", SET({}x{n}{}) x{}", "SET(".repeat(90), ")".repeat(90), n + 1);
    let wide = |n| format!(", SET(SET(x{n}, SET(x{n}), SET(SET(x{n})))) x{}", n + 1);
    let long_alias =
        format!("SELECT '{}' AS a FROM /r ORDER BY SET(a{})", "x".repeat(20_000), ",a".repeat(5000));
    for (text, reason) in [
        (format!("SELECT {through_aliases} FROM /r p0"), "whole term"),
        (format!("SELECT x30 FROM /r p, SET(p.id) x0{}", joined(30, deep)), "nested over"),
        (format!("SELECT COUNT(*) FROM /r p, SET(p.id) x0{}", joined(22, wide)), "MiB of memory"),
        (long_alias, "too many terms"),
        (format!("SELECT p.id FROM /r p GROUP BY p.id{}", joined(200, |n| format!(", p.a{n}"))), "100 terms"),
        (
            format!("SELECT p.id FROM /r p WHERE FALSE{}", joined(400, |n| format!(" OR p.list[{n}] < 0"))),
            "MiB of memory",
        ),
        (
            "SELECT x, (SELECT COUNT(*) FROM p.tags t WHERE t = x) FROM /r p, p.tags x GROUP BY x".into(),
            "GROUP BY",
        ),
        (
            "SELECT x, (SELECT COUNT(*) FROM /r o WHERE o.k = x) FROM /r p, p.tags x GROUP BY x".into(),
            "GROUP BY",
        ),
    ] {
        let named = format!("/geode/v1/queries?id=q{}", text.len());
        let mut answer = dev.http().call("POST", &named, &text);
        if answer.status == 201 {
            answer = dev.http().call("POST", &named.replace("?id=", "/"), "[]");
        }
        assert_contains(&answer.body, reason);
    }
    assert_eq!(
        query(&dev, &["SELECT p.id FROM /r p", "-o", "json"]).stdout.split_whitespace().collect::<String>(),
        "[1]"
    );
}

#[test]
fn an_entry_that_is_too_much_to_index_is_still_found() {
    let text = "SELECT x FROM /r p, p.list x WHERE p.list[x + 0] = 0 LIMIT 1";
    let dev = dev();
    assert_contains(&query(&dev, &[&format!("<HINT 'explain'> {text}")]).stdout, "index quadratic");
    assert_eq!(query(&dev, &[text, "-o", "json"]).stdout.split_whitespace().collect::<String>(), "[0]");
}
