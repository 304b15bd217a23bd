//! Reads the resources that `-f` names.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use druzy_crds::management::ApplyResponse;
use druzy_crds::{Resource, files};

use crate::failure::{Context, Failure};
use crate::process::say;

const EXTENSIONS: [&str; 3] = ["yaml", "yml", "json"];

/// Each path is a file, a folder, or `-` for standard input. Every bad file is reported, not only the first.
pub fn read(paths: &[PathBuf]) -> Result<Vec<Resource>, Failure> {
    let (mut resources, mut complaints) = (Vec::new(), Vec::new());
    for path in paths {
        let before = (resources.len(), complaints.len());
        for file in files_at(path).context(path.display())? {
            match read_file(&file) {
                Ok(found) => resources.extend(found),
                Err(failure) => complaints.push(failure.message),
            }
        }
        if before == (resources.len(), complaints.len()) {
            let hint = if path.is_dir() {
                "; its own .yaml, .yml and .json files are read, but no subfolder"
            } else {
                ""
            };
            complaints.push(format!("{} holds no resources{hint}", name_of(path)));
        }
    }
    if !complaints.is_empty() {
        return Err(Failure::new(complaints.join("\nerror: ")));
    }
    druzy_http::check_together(&resources).map_err(Failure::new)?;
    Ok(resources)
}

fn files_at(path: &Path) -> io::Result<Vec<PathBuf>> {
    if path == "-" || !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut found = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    found.retain(|file| {
        // Editors and macOS leave hidden files beside the real ones.
        let is_hidden = file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let extension = file.extension().unwrap_or_default();
        !is_hidden && !file.is_dir() && EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
    });
    found.sort();
    Ok(found)
}

fn name_of(path: &Path) -> String {
    if path == "-" { "standard input".into() } else { path.display().to_string() }
}

fn read_file(path: &Path) -> Result<Vec<Resource>, Failure> {
    let name = name_of(path);
    let source: Box<dyn Read> =
        if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path).context(&name)?) };
    let mut bytes = Vec::new();
    source.take(files::MAX_BYTES as u64 + 1).read_to_end(&mut bytes).context(&name)?;
    files::read(&bytes).context(&name)
}

/// Prints what kubectl would.
pub fn report(response: &ApplyResponse) {
    for applied in &response.resources {
        say(format!("{}.druzy.dev/{} {}", applied.kind.to_lowercase(), applied.name, applied.outcome));
    }
}
