//! Rewrites the CustomResourceDefinitions in `crds/yaml` and in the chart.

use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    for (path, text) in druzy_crds::definitions::generated_files()? {
        fs::write(root.join(&path), text)?;
        println!("wrote {}", path.display());
    }
    Ok(())
}
