//! Dialling, accepting and using connections on the faulty [`Network`].

use std::io;
use std::net::Ipv4Addr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use druzy_peer::{Address, Listener, Stream};
use futures::future::BoxFuture;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::{Mutex, mpsc};
use tokio::time::sleep;
use turmoil::net::{TcpListener, TcpStream};

use super::{Fate, Network, Wan};
use crate::dice::Dice;
use crate::shape::{Member, PEER_PORT};
use crate::trace::Trace;

pub(super) const SYN_INTERVAL: Duration = Duration::from_millis(200);
pub(super) const BACKLOG: usize = 1024;
/// How often a write leaves as two segments, so that a fault can fall inside a batch or a frame.
const SPLIT_PERCENT: u32 = 10;

/// One member's way into the network.
#[derive(Clone)]
pub struct Interface {
    pub member: Member,
    pub network: Network,
    pub trace: Trace,
}

impl Interface {
    pub async fn dial(&self, address: &Address, dice: Dice) -> io::Result<Stream> {
        if let Some(((wan, from), to)) = self.network.wan.as_ref().zip(Wan::site_at(address)) {
            return wan.dial(*from, to).await;
        }
        let ip = turmoil::lookup(address.host.as_str());
        let peer = self.network.member_at(ip).ok_or(io::ErrorKind::HostUnreachable)?;
        self.way_to(peer).await;
        let outcome = TcpStream::connect((ip, address.port)).await.and_then(|stream| self.wrap(stream, dice));
        // Neither an acceptance nor a refusal crosses a cut.
        self.way_to(peer).await;
        outcome
    }

    async fn way_to(&self, peer: Member) {
        while !self.network.is_open_both_ways(self.member, peer) {
            sleep(SYN_INTERVAL).await;
        }
    }

    /// Connections are accepted even while the process is paused, as a kernel does.
    pub async fn listen(&self, mut dice: Dice) -> io::Result<Box<dyn Listener>> {
        let listener = TcpListener::bind((Ipv4Addr::UNSPECIFIED, PEER_PORT)).await?;
        let (accepted, backlog) = mpsc::channel(BACKLOG);
        let interface = self.clone();
        tokio::spawn(async move {
            while let Ok(room) = accepted.reserve().await {
                room.send(
                    listener.accept().await.and_then(|(stream, _)| interface.wrap(stream, dice.fork())),
                );
            }
        });
        Ok(Box::new(Backlog(Mutex::new(backlog))))
    }

    fn wrap(&self, stream: TcpStream, dice: Dice) -> io::Result<Stream> {
        let peer = self.network.member_at(stream.peer_addr()?.ip()).ok_or(io::ErrorKind::HostUnreachable)?;
        let id = self.network.add_end(self.member, peer);
        let (reader, writer) =
            tokio::io::split(Socket { id, stream: Some(stream), interface: self.clone(), dice });
        Ok(Stream { reader: Box::new(reader), writer: Box::new(writer) })
    }
}

pub(super) struct Backlog(pub Mutex<mpsc::Receiver<io::Result<Stream>>>);

impl Listener for Backlog {
    fn accept(&self) -> BoxFuture<'_, io::Result<Stream>> {
        Box::pin(async { self.0.lock().await.recv().await.ok_or(io::ErrorKind::NotConnected)? })
    }
}

struct Socket {
    id: u64,
    /// `None` only while it is being dropped.
    stream: Option<TcpStream>,
    interface: Interface,
    dice: Dice,
}

impl Socket {
    fn stream(&mut self) -> io::Result<Pin<&mut TcpStream>> {
        Ok(Pin::new(self.stream.as_mut().ok_or(io::ErrorKind::NotConnected)?))
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let condition = self.interface.network.condition(self.id, Some(context.waker()));
        match condition.fate {
            Some(Fate::Reset) => return Poll::Ready(Err(io::ErrorKind::ConnectionReset.into())),
            None if condition.hears_peer => {}
            _ => return Poll::Pending,
        }
        let before = buffer.filled().len();
        ready!(self.stream()?.poll_read(context, buffer))?;
        self.interface.trace.note_traffic(self.id, &buffer.filled()[before..]);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let condition = self.interface.network.condition(self.id, None);
        match condition.fate {
            Some(Fate::Reset) => return Poll::Ready(Err(io::ErrorKind::BrokenPipe.into())),
            Some(Fate::Forgotten | Fate::Orphaned) => return Poll::Ready(Ok(bytes.len())),
            None => {}
        }
        let is_split = bytes.len() > 1 && self.dice.percent(SPLIT_PERCENT);
        let length = if is_split { self.dice.between(1..=bytes.len()) } else { bytes.len() };
        match self.stream()?.poll_write(context, &bytes[..length]) {
            // The news that the other end is gone does not cross a cut.
            Poll::Ready(Err(_)) if !condition.hears_peer => Poll::Ready(Ok(length)),
            written => written,
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream()?.poll_shutdown(context)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if let Some(stream) = self.stream.take() {
            self.interface.network.remove_end(self.id, stream);
        }
    }
}
