//! Everything that a member takes from the machine it runs on.

use std::future::Future;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::ops::Add;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use futures::future::BoxFuture;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::sync::CancellationToken;

use crate::Address;

/// A reading of one host's monotonic clock, in microseconds. Readings of two hosts cannot be compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(pub u64);

impl Moment {
    /// Zero if `earlier` is in fact later.
    pub fn since(self, earlier: Moment) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }
}

impl Add<Duration> for Moment {
    type Output = Moment;

    fn add(self, duration: Duration) -> Moment {
        Moment(self.0.saturating_add(u64::try_from(duration.as_micros()).unwrap_or(u64::MAX)))
    }
}

/// One connection, as two halves that separate tasks may drive.
pub struct Stream {
    pub reader: Box<dyn AsyncRead + Send + Unpin>,
    pub writer: Box<dyn AsyncWrite + Send + Unpin>,
}

impl Stream {
    fn from_tcp(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        let (reader, writer) = stream.into_split();
        Ok(Self { reader: Box::new(reader), writer: Box::new(writer) })
    }
}

pub trait Listener: Send + Sync + 'static {
    fn accept(&self) -> BoxFuture<'_, io::Result<Stream>>;
}

impl Listener for TcpListener {
    fn accept(&self) -> BoxFuture<'_, io::Result<Stream>> {
        Box::pin(async { Stream::from_tcp(TcpListener::accept(self).await?.0) })
    }
}

pub trait Host: Send + Sync + 'static {
    fn now(&self) -> Moment;
    /// Wall-clock time. It may jump, so it only stamps data.
    fn unix_millis(&self) -> u64;
    fn random(&self) -> u64;
    fn spawn(&self, task: BoxFuture<'static, ()>);
    /// May never finish: the caller sets a deadline.
    fn connect<'a>(&'a self, address: &'a Address) -> BoxFuture<'a, io::Result<Stream>>;

    /// With `None`, a server goes by the size of its entries alone.
    fn memory(&self) -> Option<&dyn ProcessMemory> {
        None
    }
}

/// The memory of the process that a server runs in. Cached files are not part of it.
pub trait ProcessMemory: Send + Sync + 'static {
    fn resident_bytes(&self) -> u64;
    /// Without what the allocator keeps for reuse. It costs more to ask.
    fn used_bytes(&self) -> u64;
    /// Gives what the allocator keeps for reuse back to the system.
    fn release(&self);
    /// How many servers share the process, in equal parts.
    fn servers(&self) -> u64;
}

/// The real machine.
pub struct SystemHost {
    started: Instant,
    memory: Option<Box<dyn ProcessMemory>>,
}

impl SystemHost {
    pub fn shared() -> Arc<dyn Host> {
        Self::with_memory(None)
    }

    pub fn with_memory(memory: Option<Box<dyn ProcessMemory>>) -> Arc<dyn Host> {
        Arc::new(Self { started: Instant::now(), memory })
    }
}

impl Host for SystemHost {
    fn now(&self) -> Moment {
        Moment::default() + self.started.elapsed()
    }

    fn unix_millis(&self) -> u64 {
        SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_millis() as u64)
    }

    fn random(&self) -> u64 {
        // The standard library seeds each `RandomState` differently, from the operating system.
        RandomState::new().hash_one(0u8)
    }

    fn spawn(&self, task: BoxFuture<'static, ()>) {
        tokio::spawn(task);
    }

    fn connect<'a>(&'a self, address: &'a Address) -> BoxFuture<'a, io::Result<Stream>> {
        Box::pin(async { Stream::from_tcp(TcpStream::connect((address.host.as_str(), address.port)).await?) })
    }

    fn memory(&self) -> Option<&dyn ProcessMemory> {
        self.memory.as_deref()
    }
}

/// A group of background tasks that stop together.
#[derive(Clone)]
pub struct Tasks {
    host: Arc<dyn Host>,
    stop: CancellationToken,
}

impl Tasks {
    pub fn new(host: Arc<dyn Host>) -> Self {
        Self { host, stop: CancellationToken::new() }
    }

    /// A group that stops with this one, or earlier.
    pub fn child(&self) -> Self {
        Self { host: self.host.clone(), stop: self.stop.child_token() }
    }

    pub fn host(&self) -> &Arc<dyn Host> {
        &self.host
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        let stop = self.stop.clone();
        self.host.spawn(Box::pin(async move {
            tokio::select! {
                biased;
                () = stop.cancelled() => {}
                () = task => {}
            }
        }));
    }

    pub fn stop(&self) {
        self.stop.cancel();
    }

    /// For work that is no task.
    pub fn stop_signal(&self) -> &CancellationToken {
        &self.stop
    }

    pub async fn stopped(&self) {
        self.stop.cancelled().await;
    }
}
