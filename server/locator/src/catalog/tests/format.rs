//! The stored files are what a released locator has on its disk. Add to them; never change what they hold.

use crate::catalog::{Catalog, Command};

#[test]
fn a_stored_log_replays_to_the_stored_snapshot() {
    let mut catalog = Catalog::default();
    for line in include_str!("log.jsonl").lines() {
        let version = catalog.view.version;
        catalog.run(serde_json::from_str::<Command>(line).unwrap()).unwrap();
        assert_eq!(catalog.view.version, version + 1, "{line}");
    }
    let stored = serde_json::from_str(include_str!("snapshot.json")).unwrap_or_default();
    assert!(catalog == stored, "{}", serde_json::to_string(&catalog).unwrap());
}
