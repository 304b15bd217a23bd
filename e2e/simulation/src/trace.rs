//! The time, order and count of what happens in a run, and a hash of all of it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::time::FormatTime;
use xxhash_rust::xxh3::Xxh3;

/// How often each kind of thing happened.
pub type Totals = BTreeMap<&'static str, u64>;

/// A place in the order in which things were executed. It is finer than the clock, and every machine shares it.
pub type Instant = i64;

#[derive(Clone, Default)]
pub struct Trace(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    now: Duration,
    instant: Instant,
    hash: Xxh3,
    totals: Totals,
}

impl Trace {
    /// Prints notes and the members' logs, for as long as the result is kept.
    pub fn print(&self) -> impl Sized + use<> {
        let filter =
            EnvFilter::try_from_default_env().unwrap_or_else(|_| "off,druzy=info,turmoil::sim=info".into());
        let printer = tracing_subscriber::fmt()
            .log_internal_errors(false)
            .with_env_filter(filter)
            .with_timer(self.clone());
        tracing::subscriber::set_default(
            printer.with_ansi(false).with_target(false).with_level(false).finish(),
        )
    }

    pub fn now(&self) -> Duration {
        self.0.lock().now
    }

    pub fn advance_to(&self, now: Duration) {
        let mut state = self.0.lock();
        state.now = now;
        state.hash.update(&now.as_micros().to_le_bytes());
    }

    /// Later than every instant before it.
    pub fn next_instant(&self) -> Instant {
        let mut state = self.0.lock();
        state.instant += 1;
        state.instant
    }

    pub fn last_instant(&self) -> Instant {
        self.0.lock().instant
    }

    pub fn note(&self, text: fmt::Arguments<'_>) {
        tracing::info!("{text}");
        self.0.lock().hash.update(text.to_string().as_bytes());
    }

    pub fn note_traffic(&self, socket: u64, bytes: &[u8]) {
        let mut state = self.0.lock();
        state.hash.update(&socket.to_le_bytes());
        state.hash.update(bytes);
    }

    pub fn count(&self, what: &'static str, times: u64) {
        *self.0.lock().totals.entry(what).or_default() += times;
    }

    pub fn hash(&self) -> u64 {
        self.0.lock().hash.digest()
    }

    pub fn totals(&self) -> Totals {
        self.0.lock().totals.clone()
    }
}

impl FormatTime for Trace {
    fn format_time(&self, writer: &mut Writer<'_>) -> fmt::Result {
        write!(writer, "{:7.3}", self.now().as_secs_f64())
    }
}
