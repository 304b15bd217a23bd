//! A locator, and the servers that a test starts beside it.

use std::path::PathBuf;

use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;

use crate::http::Http;
use crate::process::{Druzy, Ended, eventually};

pub struct Cluster {
    pub locator: Druzy,
    pub folder: TempDir,
}

impl Cluster {
    pub fn new() -> Self {
        Self::within(tempfile::tempdir().unwrap())
    }

    /// Each member has the folder of its name in `folder`.
    pub fn within(folder: TempDir) -> Self {
        let locator = Druzy::member("locator", "locator", &folder.path().join("locator"), &[]).ready();
        Self { locator, folder }
    }

    pub fn server(&self, name: &str, flags: &[&str]) -> Druzy {
        Druzy::server(self.folder.path(), name, &self.locator.address("peers "), flags)
    }

    pub fn servers<const N: usize>(&self, names: [&str; N]) -> [Druzy; N] {
        names.map(|name| self.server(name, &[])).map(Druzy::ready)
    }

    pub fn store(&self, server: &str, name: &str) -> PathBuf {
        self.folder.path().join(server).join("stores").join(name)
    }

    pub fn http(&self) -> Http {
        self.locator.http()
    }

    /// `command` is split at spaces.
    pub fn run(&self, command: &str) -> Ended {
        let line = format!("{command} --url {}", self.http().url(""));
        Druzy::run(&line.split(' ').collect::<Vec<_>>(), "")
    }

    #[track_caller]
    pub fn text(&self, command: &str) -> String {
        let ended = self.run(command);
        assert_eq!(ended.code, Some(0), "{command}: {}", ended.stderr);
        ended.stdout
    }

    #[track_caller]
    pub fn json(&self, command: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{command} --output json"))).unwrap()
    }

    /// The status of the region that most tests use.
    pub fn orders(&self) -> Value {
        self.http().get("/management/v1/resources/regions/orders").json(200)["status"].take()
    }

    pub fn await_orders(&self, field: &str, wanted: usize) {
        eventually(field, || (self.orders()[field] == wanted).then_some(()));
    }

    pub fn member(&self, name: &str) -> Value {
        let cluster = self.http().get("/management/v1/cluster").json(200);
        let mut members = cluster["members"].as_array().unwrap().iter();
        members.find(|one| one["name"] == name).cloned().unwrap_or_default()
    }

    pub fn number(&self, name: &str, field: &str) -> u64 {
        self.member(name)[field].as_u64().unwrap()
    }

    /// Only another server can accuse it, so one must be up.
    pub fn kill(&self, name: &str, server: &mut Druzy) {
        server.stop(Signal::KILL);
        eventually("it to be down", || (self.member(name)["state"] == "down").then_some(()));
    }
}
