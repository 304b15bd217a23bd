//! Starts and stops `druzy`.

use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use crate::http::Http;

pub const QUICKSTART: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../manifests/quickstart");
/// Only turns a hang into a failure.
pub const PATIENCE: Duration = Duration::from_secs(90);

#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(result) = attempt() {
            return result;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        sleep(Duration::from_millis(25));
    }
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// Ports that must be known in advance. They lie below those that the system hands out by itself, and each test
/// has a `base` of its own.
pub fn free_ports(base: u16, count: u16) -> Vec<String> {
    let first = base + (std::process::id() % 1500) as u16 * count;
    let free = (first..).filter(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok());
    free.take(count.into()).map(|port| port.to_string()).collect()
}

pub fn region(name: &str, spec: &str) -> String {
    format!("apiVersion: druzy.dev/v1\nkind: Region\nmetadata: {{name: {name}}}\nspec: {{{spec}}}\n---\n")
}

pub fn cache_cluster(spec: &str) -> String {
    region("shop", spec).replace("Region", "CacheCluster")
}

pub fn disk_store(name: &str, spec: &str) -> String {
    region(name, spec).replace("Region", "DiskStore")
}

/// A running process, which is killed when this is dropped.
pub struct Druzy {
    child: Child,
    /// Holds its output, and its temporary directory.
    scratch: TempDir,
}

pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    #[track_caller]
    pub fn assert_failed(&self, code: i32, reason: &str) {
        assert_contains(&self.stderr, reason);
        assert_eq!(self.code, Some(code), "{}", self.stderr);
    }
}

impl Druzy {
    /// Ports come from variables, so that a flag can override them.
    pub fn start(arguments: &[&str], input: &str) -> Self {
        Self::start_with(arguments, input, &[])
    }

    pub fn start_with(arguments: &[&str], input: &str, variables: &[(&str, &str)]) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let file = |name| fs::File::create(scratch.path().join(name)).unwrap();
        fs::create_dir(scratch.path().join("tmp")).unwrap();
        let mut child = Command::new(env!("CARGO_BIN_EXE_druzy"))
            .args(arguments)
            .env_clear()
            .envs(
                ["PORT", "PEER_PORT", "HTTP_PORT", "SERVER_PORT"].map(|port| (format!("DRUZY_{port}"), "0")),
            )
            .env("DRUZY_MAX_MEMORY", "1Gi")
            .env("TMPDIR", scratch.path().join("tmp"))
            .envs(variables.iter().copied())
            .stdin(Stdio::piped())
            .stdout(file("stdout"))
            .stderr(file("stderr"))
            .spawn()
            .unwrap();
        // It may exit without reading, which the caller sees from its exit code.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        Self { child, scratch }
    }

    pub fn run(arguments: &[&str], input: &str) -> Ended {
        Self::start(arguments, input).end()
    }

    /// `druzy dev`, once it is ready.
    pub fn dev(flags: &[&str], input: &str) -> Self {
        let mut dev = Self::start(&[&["dev"], flags].concat(), input);
        dev.await_output("Druzy is ready");
        dev
    }

    /// A locator or a server, once it listens.
    pub fn member(role: &str, name: &str, dir: &Path, flags: &[&str]) -> Self {
        let mut member =
            Self::start(&[&[role, "--name", name, "--dir", dir.to_str().unwrap()], flags].concat(), "");
        member.await_output("\n");
        member
    }

    /// Its directory is that of its name in `root`.
    pub fn server(root: &Path, name: &str, locators: &str, flags: &[&str]) -> Self {
        Self::member("server", name, &root.join(name), &[&["--locators", locators], flags].concat())
    }

    pub fn ready(self) -> Self {
        eventually("readiness", || (self.http().get("/readyz").status == 200).then_some(()));
        self
    }

    pub fn await_output(&mut self, text: &str) {
        eventually(text, || {
            let has_ended = self.child.try_wait().unwrap().is_some();
            let found = self.stdout().contains(text);
            assert!(found || !has_ended, "it ended before it printed {text:?}");
            found.then_some(())
        });
    }

    pub fn stdout(&self) -> String {
        fs::read_to_string(self.scratch.path().join("stdout")).unwrap()
    }

    pub fn stderr(&self) -> String {
        fs::read_to_string(self.scratch.path().join("stderr")).unwrap()
    }

    pub fn temporary_files(&self) -> Vec<PathBuf> {
        fs::read_dir(self.scratch.path().join("tmp")).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    /// The address that the start-up lines give after `label`.
    pub fn address(&self, label: &str) -> String {
        let output = self.stdout();
        output.split_once(label).unwrap().1.split([',', '/', '\n']).next().unwrap().trim().to_owned()
    }

    pub fn http(&self) -> Http {
        Http(self.address("http://"))
    }

    pub fn apply(&self, resources: &str) -> Ended {
        Self::run(&["apply", "-f", "-", "--url", &self.http().url("")], resources)
    }

    /// Applies resources that must be accepted.
    #[track_caller]
    pub fn declare(&self, resources: &str) {
        let applied = self.apply(resources);
        assert_eq!(applied.code, Some(0), "{}", applied.stderr);
    }

    pub fn stop(&mut self, signal: Signal) -> Ended {
        self.signal(signal);
        self.end()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn end(&mut self) -> Ended {
        let status = eventually("the process to end", || self.child.try_wait().unwrap());
        Ended { code: status.code(), stdout: self.stdout(), stderr: self.stderr() }
    }
}

impl Drop for Druzy {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- a process printed:\n{}{}", self.stdout(), self.stderr());
        }
    }
}
