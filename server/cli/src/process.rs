//! What a process does whatever its role: output, limits, signals and stopping.

use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tracing_subscriber::EnvFilter;

use crate::failure::{Context, Failure};

/// How long requests in flight get to finish.
pub const DRAIN_TIMEOUT: Duration = Duration::from_secs(3);

/// Unlike `println!`, it survives a closed pipe.
pub fn say(line: impl Display) {
    let _ = writeln!(stdout(), "{line}");
}

pub fn notice(line: impl Display) {
    let _ = writeln!(stderr(), "notice: {line}");
}

pub fn start_logging(default_level: &str) -> Result<(), Failure> {
    let chosen = std::env::var("DRUZY_LOG").ok().filter(|filter| !filter.trim().is_empty());
    // openraft logs every failed call to a locator that is down as an error, many times a second.
    let filter = EnvFilter::try_new(format!("openraft=off,{}", chosen.as_deref().unwrap_or(default_level)))
        .map_err(|error| {
        Failure::usage(format!("DRUZY_LOG: {error}; try `debug` or `info,druzy_grid=debug`"))
    })?;
    let logger = tracing_subscriber::fmt().with_env_filter(filter).with_writer(stderr);
    logger
        .with_ansi(stderr().is_terminal())
        .log_internal_errors(false)
        .try_init()
        .context("cannot start logging")
}

/// Every client connection is a file, and the usual soft limit is 1024.
pub fn raise_open_files_limit() {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    // macOS reports no hard limit, yet refuses more than this.
    let wanted = maximum.unwrap_or(10_240);
    if current.is_some_and(|current| current < wanted)
        && let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum })
    {
        tracing::warn!(%error, current, "cannot raise the limit on open files");
    }
}

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// SIGTERM and SIGINT, caught from the moment that this is made.
pub struct Signals {
    terminate: Signal,
    interrupt: Signal,
}

impl Signals {
    pub fn catch() -> Result<Self, Failure> {
        let catch = |kind| signal(kind).context("cannot catch signals");
        Ok(Self { terminate: catch(SignalKind::terminate())?, interrupt: catch(SignalKind::interrupt())? })
    }

    /// Runs `work` to its end, or to the next signal.
    pub async fn interrupt<T>(&mut self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            result = work => Some(result),
            _ = self.terminate.recv() => None,
            _ = self.interrupt.recv() => None,
        }
    }
}

/// The ports that serve clients and HTTP.
#[derive(Default)]
pub struct Services {
    stop: CancellationToken,
    running: TaskTracker,
}

impl Services {
    pub fn spawn<Serving>(&self, serve: impl FnOnce(CancellationToken) -> Serving)
    where
        Serving: Future<Output = ()> + Send + 'static,
    {
        self.running.spawn(serve(self.stop.child_token()));
    }

    /// Stops accepting, and waits for the requests in flight.
    pub async fn drain(&self, patience: Duration) {
        self.stop.cancel();
        self.running.close();
        if tokio::time::timeout(patience, self.running.wait()).await.is_err() {
            tracing::warn!("stopping with requests still in flight");
        }
    }
}
