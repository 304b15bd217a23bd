//! The locator's side of the protocol: telling clients where the servers are.

mod balancer;
mod request;

use std::io;
use std::sync::Arc;
use std::time::Instant;

use balancer::Balancer;
use bytes::BufMut;
use druzy_codec::WriteData;
use druzy_peer::Address;
use parking_lot::Mutex;
use request::{Filter, Request};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::handshake::NOT_A_SERVER;
use crate::java::{PROTOCOL_VERSION, begin_named, put_location};
use crate::listener::{self, GREETING_TIMEOUT};
use crate::message::Input;

const VERSION_RESPONSE: &str = "com.gemstone.org.jgroups.stack.tcpserver.VersionResponse";
const ALL_SERVERS_RESPONSE: i16 = -42;
const QUEUE_SERVERS_RESPONSE: i16 = -49;
const CONNECTION_RESPONSE: i16 = -50;
const LOCATORS_RESPONSE: i16 = -51;

/// The members of a cluster, at the addresses that clients use.
pub trait Directory: Send + Sync + 'static {
    /// The servers that take clients, each with its number of client connections.
    fn servers(&self) -> Vec<(Address, u32)>;
    fn servers_in(&self, group: &str) -> Vec<Address>;
    fn locators(&self) -> Vec<Address>;
}

/// Answers clients that look for servers, until `stop`.
pub async fn serve_discovery(listener: TcpListener, directory: Arc<dyn Directory>, stop: CancellationToken) {
    let discovery = Arc::new(Discovery { directory, balancer: Mutex::default() });
    listener::accept(listener, stop, |socket, stop| discovery.clone().serve(socket, stop)).await;
}

struct Discovery {
    directory: Arc<dyn Directory>,
    balancer: Mutex<Balancer>,
}

impl Discovery {
    /// A connection carries one request.
    async fn serve(self: Arc<Self>, mut socket: TcpStream, stop: CancellationToken) -> io::Result<()> {
        let mut input = Input::default();
        let reading = timeout(GREETING_TIMEOUT, input.unframed(&mut socket, Request::read));
        let Some(request) = stop.run_until_cancelled(reading).await else { return Ok(()) };
        listener::send_and_close(socket, &self.answer(request??)).await
    }

    fn allowed_by(&self, Filter { group, excluded }: Filter) -> impl Fn(&Address) -> bool {
        let members = group.map(|group| self.directory.servers_in(&group));
        move |server| {
            !excluded.contains(server) && members.as_ref().is_none_or(|members| members.contains(server))
        }
    }

    fn answer(&self, request: Request) -> Vec<u8> {
        let mut balancer = self.balancer.lock();
        let now = Instant::now();
        balancer.update(self.directory.servers(), now);
        let mut out = Vec::new();
        match request {
            Request::Handshake => out.put_u8(NOT_A_SERVER),
            Request::Version => {
                begin_named(VERSION_RESPONSE, &mut out);
                out.put_i16(PROTOCOL_VERSION);
            }
            Request::Locators => {
                out.put_fixed_id(LOCATORS_RESPONSE);
                put_locations(&self.directory.locators(), &mut out);
                out.put_u8(balancer.is_balanced().into());
            }
            Request::AllServers(filter) => {
                let servers = self.directory.servers().into_iter().map(|(server, _)| server);
                out.put_fixed_id(ALL_SERVERS_RESPONSE);
                put_locations(&servers.filter(self.allowed_by(filter)).collect::<Vec<_>>(), &mut out);
            }
            Request::Connection { filter, current } => {
                let allows = &self.allowed_by(filter);
                let kept = current.filter(|current| balancer.should_stay(current, allows));
                let server = kept.or_else(|| balancer.choose(1, allows, now).pop());
                out.put_fixed_id(CONNECTION_RESPONSE);
                out.put_u8(server.is_some().into());
                server.inspect(|server| put_location(server, &mut out));
            }
            Request::QueueServers { filter, count } => {
                let servers = balancer.choose(count.unwrap_or(usize::MAX), self.allowed_by(filter), now);
                out.put_fixed_id(QUEUE_SERVERS_RESPONSE);
                // No durable queue was found.
                out.put_u8(0);
                put_locations(&servers, &mut out);
            }
        }
        out
    }
}

fn put_locations(addresses: &[Address], out: &mut Vec<u8>) {
    out.put_i32(addresses.len() as i32);
    addresses.iter().for_each(|address| put_location(address, out));
}
