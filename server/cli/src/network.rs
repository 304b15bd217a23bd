//! The addresses that a member binds and advertises.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};

use druzy_peer::Address;
use tokio::net::{TcpListener, TcpSocket};

use crate::failure::Failure;

/// Room for a whole client pool that connects at once.
const BACKLOG: u32 = 4096;

#[derive(clap::Args)]
pub struct Network {
    /// The IP address that every port binds
    #[arg(long, env = "DRUZY_BIND_ADDRESS", value_name = "IP", default_value = "127.0.0.1", value_parser = parse_ip)]
    bind_address: IpAddr,

    /// The name by which clients reach this process [default: the bind address]
    #[arg(long, env = "DRUZY_HOSTNAME_FOR_CLIENTS", value_name = "HOST", value_parser = parse_host)]
    hostname_for_clients: Option<String>,
}

/// For a member whose peers are other processes.
#[derive(clap::Args)]
pub struct MemberNetwork {
    #[command(flatten)]
    own: Network,

    /// The name by which other members reach this process [default: --hostname-for-clients]
    #[arg(long, env = "DRUZY_HOSTNAME_FOR_PEERS", value_name = "HOST", value_parser = parse_host)]
    hostname_for_peers: Option<String>,
}

/// A bound port, and the address by which others reach it.
pub struct Port {
    pub listener: TcpListener,
    pub address: Address,
}

impl MemberNetwork {
    /// `flag` is the one that chose the port.
    pub fn bind_for_clients(&self, port: u16, flag: &str) -> Result<Port, Failure> {
        self.own.bind_as(self.own.host().or(self.hostname_for_peers.clone()), port, flag)
    }

    pub fn bind_for_peers(&self, port: u16) -> Result<Port, Failure> {
        self.own.bind_as(self.hostname_for_peers.clone().or(self.own.host()), port, "--peer-port")
    }
}

impl Network {
    /// `flag` is the one that chose the port.
    pub fn bind(&self, port: u16, flag: &str) -> Result<Port, Failure> {
        self.bind_as(self.host(), port, flag)
    }

    /// A peer port for the members of this process alone.
    pub fn bind_privately() -> Result<Port, Failure> {
        Self { bind_address: IpAddr::from([127, 0, 0, 1]), hostname_for_clients: None }.bind(0, "a peer port")
    }

    fn host(&self) -> Option<String> {
        let bound = (!self.bind_address.is_unspecified()).then(|| self.bind_address.to_string());
        self.hostname_for_clients.clone().or(bound)
    }

    fn bind_as(&self, host: Option<String>, port: u16, flag: &str) -> Result<Port, Failure> {
        let wanted = SocketAddr::new(self.bind_address, port);
        let host = host.ok_or_else(|| {
            Failure::usage(format!(
                "--bind-address {} is not an address that others can dial; add --hostname-for-clients with this \
                 machine's name or address",
                self.bind_address
            ))
        })?;
        let (listener, port) = listen(wanted).map_err(|error| {
            Failure::new(match error.kind() {
                ErrorKind::AddrInUse => {
                    format!("{wanted} is in use; stop what listens there, or change {flag}")
                }
                ErrorKind::AddrNotAvailable => {
                    format!("--bind-address {} is not one of this machine's addresses", wanted.ip())
                }
                _ => format!("cannot listen on {wanted} ({flag}): {error}"),
            })
        })?;
        Ok(Port { listener, address: Address::new(host, port) })
    }
}

fn listen(address: SocketAddr) -> io::Result<(TcpListener, u16)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    let port = socket.local_addr()?.port();
    Ok((socket.listen(BACKLOG)?, port))
}

fn parse_ip(text: &str) -> Result<IpAddr, &'static str> {
    let text = if text == "localhost" { "127.0.0.1" } else { text.trim_matches(['[', ']']) };
    text.parse().map_err(|_| "write an IP address, such as 10.0.0.5, 0.0.0.0 or ::")
}

fn parse_host(text: &str) -> Result<String, &'static str> {
    let is_name =
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
    match text.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(ip) if ip.is_unspecified() => Err("nobody can dial that; write this machine's name or address"),
        Ok(ip) => Ok(ip.to_string()),
        Err(_) if is_name => Ok(text.to_owned()),
        Err(_) => Err("write a host name or an IP address, with no port"),
    }
}

/// Whether two spellings name one host, as far as that shows without a lookup.
pub fn is_same_host(a: &str, b: &str) -> bool {
    let plain = |host: &str| host.trim_end_matches('.').to_ascii_lowercase();
    match (parse_ip(&plain(a)), parse_ip(&plain(b))) {
        (Ok(a), Ok(b)) => a == b,
        _ => plain(a) == plain(b),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_host_are_the_same() {
        assert!(is_same_host("localhost", "127.0.0.1"));
        assert!(is_same_host("Locator-0.shop.", "locator-0.shop"));
        assert!(is_same_host("::1", "0:0:0:0:0:0:0:1"));
        assert!(!is_same_host("127.0.0.2", "localhost"));
        assert!(!is_same_host("locator-0", "locator-0.shop"));
    }
}
