//! Backup and restore, and export and import.

mod faults;
mod queues;
mod refusals;
mod s3;
mod storage;
mod types;

use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::orders::{fill, order, orders, values};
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
