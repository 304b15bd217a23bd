//! Backup and restore, and export and import.

mod faults;
mod refusals;
mod s3;
mod storage;
mod types;

use std::ops::Range;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::process::{Druzy, Ended, eventually};

const JOBS: &str = "/management/v1/backup-jobs";

/// `command` is split at spaces.
fn start(member: &Druzy, command: &str) -> Druzy {
    let url = member.http().url("");
    Druzy::start(&command.split(' ').chain(["--url", &url]).collect::<Vec<_>>(), "")
}

fn run(member: &Druzy, command: &str) -> Ended {
    start(member, command).end()
}

#[track_caller]
fn succeed(member: &Druzy, command: &str) -> Value {
    let ended = run(member, &format!("{command} -o json"));
    assert_eq!(ended.code, Some(0), "{command}: {}", ended.stderr);
    serde_json::from_str(&ended.stdout).unwrap()
}

fn dev(resources: &str) -> Druzy {
    if resources.is_empty() { Druzy::dev(&[], "") } else { Druzy::dev(&["-f", "-"], resources) }
}

/// A folder, and its path.
fn folder() -> (TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_str().unwrap().to_owned();
    (folder, path)
}

fn files_in(folder: impl AsRef<Path>) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// It is stored as PDX, with PDX nested in a field and in a list.
fn order(id: usize, padding: usize) -> Value {
    json!({"id": id, "customer": {"name": format!("c{id}")}, "lines": [{"count": id}], "note": "x".repeat(padding)})
}

fn orders(ids: Range<usize>, padding: usize) -> Vec<Value> {
    ids.map(|id| order(id, padding)).collect()
}

/// Puts each value under its `id`.
fn fill(member: &Druzy, region: &str, values: &[Value]) {
    for some in values.chunks(50) {
        let keys: Vec<String> = some.iter().map(|value| value["id"].to_string()).collect();
        let body = if let [one] = some { one.clone() } else { json!(some) };
        member
            .http()
            .call("PUT", &format!("/geode/v1/{region}/{}", keys.join(",")), &body.to_string())
            .expect(200);
    }
}

/// In the order of their `id`.
fn values(member: &Druzy, region: &str) -> Vec<Value> {
    let found = member.http().get(&format!("/geode/v1/{region}?limit=ALL")).json(200);
    let mut values = found[region].as_array().unwrap().clone();
    values.sort_by_key(|value| value["id"].as_u64());
    values
}

/// Without their status.
fn resources(member: &Druzy) -> Vec<Value> {
    let mut all = member.http().get("/management/v1/resources").json(200).as_array().unwrap().clone();
    all.iter_mut().for_each(|resource| resource["status"] = Value::Null);
    all
}

fn await_job(member: &Druzy, job: &Value) -> Value {
    let path = format!("{JOBS}/{}", job["id"].as_str().unwrap());
    eventually("the job to end", || {
        Some(member.http().get(&path).json(200)).filter(|job| job["state"] != "running")
    })
}

/// Each backup's name and state.
fn listed(member: &Druzy, target: &str) -> Vec<String> {
    let list = succeed(member, &format!("backups list --target {target}"));
    let line = |backup: &Value| {
        format!("{} {}", backup["name"].as_str().unwrap(), backup["state"].as_str().unwrap())
    };
    list["backups"].as_array().unwrap().iter().map(line).collect()
}
