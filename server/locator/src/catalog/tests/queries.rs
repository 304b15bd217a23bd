use druzy_peer::catalog::{Answer, QueryChange, Refusal};
use serde_json::json;

use crate::catalog::{Catalog, Command};

/// From its stored form, which later releases must read too.
fn change(stored: serde_json::Value) -> Command {
    serde_json::from_value(json!({"ChangeQuery": stored})).unwrap()
}

#[test]
fn every_change_to_a_query_is_safe_to_repeat() {
    let mut catalog = Catalog::with_servers(0);
    for (stored, text) in [
        (json!({"Create": {"id": "q", "text": "a"}}), Some("a")),
        (json!({"Replace": {"id": "q", "text": "b"}}), Some("b")),
        (json!({"Delete": {"id": "q"}}), None),
    ] {
        let version = catalog.view.version + 1;
        for _ in 0..2 {
            assert_eq!(catalog.run(change(stored.clone())), Ok(Answer::Done));
            assert_eq!(catalog.view.queries.texts.get("q").map(String::as_str), text);
            assert_eq!((catalog.view.version, catalog.view.queries.version), (version, version));
        }
    }
}

#[test]
fn a_query_is_created_only_if_absent_and_replaced_only_if_present() {
    let mut catalog = Catalog::with_servers(0);
    let create = |text: &str| Command::ChangeQuery(QueryChange::Create { id: "q".into(), text: text.into() });
    catalog.run(create("a")).unwrap();
    let before = catalog.clone();
    assert!(matches!(catalog.run(create("b")), Err(Refusal::Conflict(_))));
    let replace = change(json!({"Replace": {"id": "other", "text": "b"}}));
    assert!(matches!(catalog.run(replace), Err(Refusal::NotFound(_))));
    assert_eq!(catalog, before);
    let snapshot = serde_json::to_value(&catalog).unwrap();
    assert_eq!(snapshot["view"]["queries"], json!({"version": 2, "texts": {"q": "a"}}));
    assert_eq!(serde_json::from_value::<Catalog>(snapshot).unwrap(), catalog);
}
