//! `--disk-store-dir`.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use druzy_crds::{DiskStore, DiskStoreSpec};

use crate::failure::Failure;

#[derive(Clone, Debug)]
pub struct StoreDir {
    name: String,
    folder: PathBuf,
}

pub fn parse(text: &str) -> Result<StoreDir, String> {
    let (name, folder) =
        text.split_once('=').ok_or("write it as NAME=PATH, such as archive=/mnt/archive/store")?;
    if DiskStore::new(name, DiskStoreSpec::default()).validate().is_err() {
        return Err(
            "NAME must be a DiskStore's: at most 253 lowercase letters, digits, '-' and '.', with a letter \
                    or digit at each end"
                .into(),
        );
    }
    let folder = PathBuf::from(folder);
    if !folder.is_absolute() || folder.components().any(|part| part == Component::ParentDir) {
        return Err("PATH must start with / and have no .. in it".into());
    }
    Ok(StoreDir { name: name.into(), folder })
}

/// Each store's folder by its name, provided that they and the server's `directory` lie apart.
pub fn by_name(stores: Vec<StoreDir>, directory: &Path) -> Result<BTreeMap<String, PathBuf>, Failure> {
    let mut taken = vec![("--dir".to_owned(), resolve(directory))];
    let mut folders = BTreeMap::new();
    for StoreDir { name, folder } in stores {
        if folders.contains_key(&name) {
            return Err(Failure::usage(format!("--disk-store-dir names the store {name} twice")));
        }
        let real = resolve(&folder);
        if let Some((user, other)) =
            taken.iter().find(|(_, other)| real.starts_with(other) || other.starts_with(&real))
        {
            let relation = match (real.starts_with(other), other.starts_with(&real)) {
                (true, true) => "is also",
                (true, false) => "is inside",
                (false, _) => "contains",
            };
            return Err(Failure::usage(format!(
                "--disk-store-dir {name}={} {relation} the folder of {user}; give each a separate one",
                folder.display()
            )));
        }
        taken.push((format!("the store {name}"), real));
        folders.insert(name, folder);
    }
    Ok(folders)
}

/// Follows the links in as much of the path as exists.
fn resolve(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let real = |known: &Path| Some(known.canonicalize().ok()?.join(path.strip_prefix(known).ok()?));
    path.ancestors().find_map(real).unwrap_or_else(|| path.clone())
}
