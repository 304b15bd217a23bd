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

#[test]
fn every_field_has_a_description() {
    let (_, page) = druzy_crds::definitions::generated_files().unwrap().remove(0);
    let rows: Vec<_> = page.lines().filter(|line| line.starts_with("| `")).collect();
    assert!(rows.len() > 100, "the page lists the fields");
    for row in rows {
        let description = row.splitn(3, " | ").nth(2).unwrap();
        assert!(description.starts_with(|first: char| !first.is_whitespace()), "{row}");
    }
}
