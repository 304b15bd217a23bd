use std::fs;
use std::path::Path;

#[test]
fn the_generated_definitions_are_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    for (path, expected) in druzy_crds::definitions::generated_files().unwrap() {
        let kept = fs::read_to_string(root.join(&path)).unwrap_or_default().replace("\r\n", "\n");
        assert!(
            kept == expected,
            "{} is stale: run `cargo run -p druzy-crds --example generate`",
            path.display()
        );
    }
}
