//! Rewrites the CustomResourceDefinitions in `crds/yaml`, the chart and `manifests/install`, and the reference page.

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
