use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use tokio::io::AsyncWriteExt;

use crate::client::*;
use crate::server::Server;
use crate::subscriber::Subscriber;

fn samples<T: std::fmt::Debug>(strategy: impl Strategy<Value = T>, count: usize) -> Vec<T> {
    let mut runner = TestRunner::deterministic();
    (0..count).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect()
}

#[tokio::test]
async fn another_protocol_is_closed_on() {
    let server = Server::start().await;
    for garbage in [&b"GET / HTTP/1.1\r\n\r\n"[..], &[0x16, 3, 1, 0, 0], &[0, 0, 3, 0xEA]] {
        assert!(exchange(server.address, garbage).await.is_empty());
    }
    let mut client = Client::connect(server.address).await;
    client.send(&[0xFF; 17]).await;
    assert!(client.until_closed().await.is_empty());
    Client::connect(server.address).await.assert_usable().await;
}

#[tokio::test]
async fn a_malformed_request_gets_an_error_and_the_connection_goes_on() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    assert_raises(client.ask(0, &[raw("/r")]).await, "SerializationException", "a part is missing");
    assert_raises(
        client.ask(0, &[raw("/r"), object([57, 0])]).await,
        "SerializationException",
        "ends too soon",
    );
    assert_raises(client.ask(0, &[raw("/r"), raw([])]).await, "IllegalArgumentException", "null");
    let endless = [raw("/r"), event(1), int(0), int(0), int(i32::MAX)];
    assert_raises(client.ask_chunked(56, &endless).await, "IllegalArgumentException", "at most");
    client.assert_usable().await;
}

/// A panic would end the connection before the last request is answered.
#[tokio::test]
async fn every_request_is_answered_whatever_its_parts() {
    let server = Server::start().await;
    let plausible = vec![
        raw("/r"),
        raw([]),
        int(0),
        int(1),
        int(2),
        event(1),
        object([53, 0]),
        object([1, 37, 2]),
        raw(string("C")),
    ];
    let part = prop_oneof![3 => select(plausible), 1 => (0..4u8, vec(any::<u8>(), 0..12))];
    // All but destroying the region and closing the connection.
    let kind = (0..112).prop_filter("keeps the test going", |kind| ![11, 18].contains(kind));
    let mut requests = Vec::new();
    for (kind, names_region, parts) in samples((kind, any::<bool>(), vec(part, 0..9)), 5000) {
        requests.extend(message(
            kind,
            -1,
            &[Vec::from_iter(names_region.then(|| raw("/r"))), parts].concat(),
        ));
    }
    requests.extend([message(0, -1, &[raw("/the-last"), raw("k")]), message(18, -1, &[])].concat());

    // With a feed, so that the requests about subscriptions get as far as they can.
    let Subscriber { control: mut client, feed: _feed, .. } = Subscriber::live(server.address).await;
    let (mut reader, mut writer) = client.0.split();
    let mut answers = Vec::new();
    let both =
        async { tokio::try_join!(writer.write_all(&requests), tokio::io::copy(&mut reader, &mut answers)) };
    in_time(both).await.unwrap();
    assert!(contains(&answers, "/the-last"));
}

#[tokio::test]
async fn damaged_conversations_end_and_the_server_lives() {
    let server = Server::start().await;
    let conversation = [handshake(100, "", 0), message(7, -1, &put_parts(12, "k", raw("v"), 1))].concat();
    for damage in samples(vec(any::<(Index, u8)>(), 1..4), 300) {
        let mut bytes = conversation.clone();
        damage.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        let mut client = Client(tokio::net::TcpStream::connect(server.address).await.unwrap());
        client.send(&bytes).await;
        // The server may have closed first.
        let _ = client.0.shutdown().await;
        client.until_closed().await;
    }
    Client::connect(server.address).await.assert_usable().await;
}
