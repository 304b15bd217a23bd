//! The links between sites. Each site is a simulation of its own, so these run beside turmoil.
//!
//! A site has one address, and each dial reaches a receiver that is drawn at random, as behind a load balancer.
//! Only [`Wan::step`] wakes a reader, so the order in which a dead process's sockets are dropped changes nothing.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use druzy_peer::{Address, Listener, Stream};
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::mpsc;
use tokio::time::sleep;

use super::socket::{BACKLOG, Backlog, SYN_INTERVAL};
use crate::dice::Dice;

pub type SiteId = u8;

const HOST_PREFIX: &str = "site-";

#[derive(Clone)]
pub struct Wan(Arc<Mutex<State>>);

struct State {
    latency: Duration,
    dice: Dice,
    receivers: BTreeMap<SiteId, Vec<mpsc::Sender<io::Result<Stream>>>>,
    /// From, and to.
    cuts: BTreeSet<(SiteId, SiteId)>,
    pipes: Vec<Arc<Mutex<Pipe>>>,
}

/// One direction of a connection.
#[derive(Default)]
struct Pipe {
    way: (SiteId, SiteId),
    written: Vec<u8>,
    /// With their times of arrival.
    in_flight: VecDeque<(Duration, Vec<u8>)>,
    arrived: VecDeque<u8>,
    is_closed: bool,
    has_ended: bool,
    is_reset: bool,
    reader: Option<Waker>,
}

struct Reading(Arc<Mutex<Pipe>>);
struct Writing(Arc<Mutex<Pipe>>);

impl Wan {
    pub fn new(mut dice: Dice) -> Self {
        let (receivers, cuts, pipes) = Default::default();
        Self(Arc::new(Mutex::new(State { latency: dice.millis(0..=150), dice, receivers, cuts, pipes })))
    }

    pub fn address(site: SiteId) -> Address {
        Address::new(format!("{HOST_PREFIX}{site}"), 1)
    }

    pub(super) fn site_at(address: &Address) -> Option<SiteId> {
        address.host.strip_prefix(HOST_PREFIX)?.parse().ok()
    }

    pub(super) fn listen(&self, site: SiteId) -> Box<dyn Listener> {
        let (accepted, backlog) = mpsc::channel(BACKLOG);
        self.0.lock().receivers.entry(site).or_default().push(accepted);
        Box::new(Backlog(tokio::sync::Mutex::new(backlog)))
    }

    pub(super) async fn dial(&self, from: SiteId, to: SiteId) -> io::Result<Stream> {
        while [(from, to), (to, from)].iter().any(|way| self.0.lock().cuts.contains(way)) {
            sleep(SYN_INTERVAL).await;
        }
        let State { receivers, dice, pipes, .. } = &mut *self.0.lock();
        let receivers = receivers.entry(to).or_default();
        receivers.retain(|receiver| !receiver.is_closed());
        let receiver = dice.pick(receivers.iter()).ok_or(io::ErrorKind::ConnectionRefused)?;
        let [out, back] =
            [(from, to), (to, from)].map(|way| Arc::new(Mutex::new(Pipe { way, ..Pipe::default() })));
        pipes.extend([out.clone(), back.clone()]);
        let stream =
            |read, write| Stream { reader: Box::new(Reading(read)), writer: Box::new(Writing(write)) };
        receiver
            .try_send(Ok(stream(out.clone(), back.clone())))
            .map_err(|_| io::ErrorKind::ConnectionRefused)?;
        Ok(stream(back, out))
    }

    /// What is sent while a way is cut arrives late, even after its sender has given up.
    pub fn set_cut(&self, way: (SiteId, SiteId), is_cut: bool) {
        let cuts = &mut self.0.lock().cuts;
        if is_cut {
            cuts.insert(way)
        } else {
            cuts.remove(&way)
        };
    }

    /// Breaks every connection between the two.
    pub fn reset(&self, one: SiteId, other: SiteId) {
        for mut pipe in self.0.lock().pipes.iter().map(|pipe| pipe.lock()) {
            pipe.is_reset |= [(one, other), (other, one)].contains(&pipe.way);
        }
    }

    pub fn step(&self, time: Duration) {
        let State { latency, cuts, pipes, .. } = &mut *self.0.lock();
        pipes.retain(|pipe| {
            let pipe = &mut *pipe.lock();
            if !pipe.written.is_empty() {
                pipe.in_flight.push_back((time + *latency, std::mem::take(&mut pipe.written)));
            }
            if !cuts.contains(&pipe.way) {
                while let Some((_, bytes)) = pipe.in_flight.pop_front_if(|(due, _)| *due <= time) {
                    pipe.arrived.extend(bytes);
                }
                pipe.has_ended = pipe.is_closed && pipe.in_flight.is_empty();
            }
            let is_over = pipe.has_ended || pipe.is_reset;
            pipe.reader.take_if(|_| is_over || !pipe.arrived.is_empty()).into_iter().for_each(Waker::wake);
            !is_over
        });
    }
}

impl AsyncRead for Reading {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut pipe = self.0.lock();
        if pipe.is_reset {
            return Poll::Ready(Err(io::ErrorKind::ConnectionReset.into()));
        }
        if pipe.arrived.is_empty() && !pipe.has_ended {
            pipe.reader = Some(context.waker().clone());
            return Poll::Pending;
        }
        let length = buffer.remaining().min(pipe.arrived.len());
        buffer.put_slice(&pipe.arrived.drain(..length).collect::<Vec<_>>());
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Writing {
    fn poll_write(self: Pin<&mut Self>, _: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let mut pipe = self.0.lock();
        if pipe.is_reset || pipe.is_closed {
            return Poll::Ready(Err(io::ErrorKind::BrokenPipe.into()));
        }
        pipe.written.extend_from_slice(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.lock().is_closed = true;
        Poll::Ready(Ok(()))
    }
}

impl Drop for Writing {
    fn drop(&mut self) {
        self.0.lock().is_closed = true;
    }
}
