use std::net::SocketAddr;
use std::sync::Arc;

use druzy_peer::Address;
use druzy_wire::{Directory, serve_discovery};
use tokio_util::sync::CancellationToken;

use crate::client::*;
use crate::server::listen;

struct Fixed;

impl Directory for Fixed {
    fn servers(&self) -> Vec<(Address, u32)> {
        vec![(Address::new("busy", 1), 1000), (Address::new("a", 1), 0), (Address::new("b", 1), 0)]
    }

    fn servers_in(&self, group: &str) -> Vec<Address> {
        Vec::from_iter((group == "front").then(|| Address::new("busy", 1)))
    }

    fn locators(&self) -> Vec<Address> {
        vec![Address::new("locator", 1)]
    }
}

async fn start() -> SocketAddr {
    let (listener, _) = listen().await;
    let address = listener.local_addr().unwrap();
    tokio::spawn(serve_discovery(listener, Arc::new(Fixed), CancellationToken::new()));
    address
}

fn location(host: &str) -> Vec<u8> {
    [string(host), vec![0, 0, 0, 1]].concat()
}

fn locations(hosts: &[&str]) -> Vec<u8> {
    vec![0, 0, 0, hosts.len() as u8].into_iter().chain(hosts.iter().flat_map(|host| location(host))).collect()
}

fn fixed(id: i8, body: &[&[u8]]) -> Vec<u8> {
    [&[1, id as u8][..], &body.concat()].concat()
}

async fn ask(locator: SocketAddr, object: Vec<u8>) -> Vec<u8> {
    exchange(locator, &[vec![0, 0, 3, 0xEA, 0, 150], object].concat()).await
}

fn found(host: &str) -> Vec<u8> {
    fixed(-50, &[&[1], &location(host)])
}

#[tokio::test]
async fn connections_go_to_the_least_loaded_server_that_is_allowed() {
    let locator = start().await;
    let connect = |group, excluded| ask(locator, fixed(-53, &[&string(group), &locations(excluded)]));
    for expected in ["a", "b", "a", "b"] {
        assert_eq!(connect("", &[]).await, found(expected));
    }
    assert_eq!(connect("", &["a", "b"]).await, found("busy"));
    assert_eq!(connect("", &["a", "b", "busy"]).await, fixed(-50, &[&[0]]));
    assert_eq!(connect("front", &[]).await, found("busy"));
    assert_eq!(connect("front", &["busy"]).await, fixed(-50, &[&[0]]));
    assert_eq!(connect("group", &[]).await, fixed(-50, &[&[0]]));
}

#[tokio::test]
async fn a_connection_is_replaced_only_to_even_the_load() {
    let locator = start().await;
    let replace = |current| ask(locator, fixed(-48, &[&string(""), &locations(&[]), &location(current)]));
    assert_eq!(replace("b").await, found("b"));
    assert_eq!(replace("busy").await, found("a"));
    assert_eq!(replace("gone").await, found("b"));
}

#[tokio::test]
async fn members_are_listed() {
    let locator = start().await;
    assert_eq!(ask(locator, fixed(-54, &[&[69]])).await, fixed(-51, &[&locations(&["locator"]), &[0]]));
    assert_eq!(ask(locator, fixed(-43, &[&[69]])).await, fixed(-42, &[&locations(&["busy", "a", "b"])]));
    let queue = fixed(-52, &[&[69], &client_id(""), &[0, 0, 0, 2], &locations(&["a"]), &[0]]);
    assert_eq!(ask(locator, queue).await, fixed(-49, &[&[0], &locations(&["b", "busy"])]));
}

#[tokio::test]
async fn what_is_not_a_clients_request_is_turned_away() {
    let locator = start().await;
    let named =
        |class| [vec![45, 43], string(&format!("com.gemstone.org.jgroups.stack.tcpserver.{class}"))].concat();
    assert_eq!(exchange(locator, &handshake(100, "", 0)).await, [67]);
    assert!(exchange(locator, b"GET / HTTP/1.1\r\n\r\n").await.is_empty());
    assert!(ask(locator, named("ShutdownRequest")).await.is_empty());
    assert_eq!(
        ask(locator, named("VersionRequest")).await,
        [named("VersionResponse"), vec![0, 150]].concat()
    );
}
