use tokio::net::TcpStream;

use crate::client::*;
use crate::server::Server;

#[tokio::test]
async fn a_handshake_that_cannot_be_served_is_refused_in_words() {
    let server = Server::start().await;
    for (greeting, code, text) in [
        (handshake(100, "", 1), 63, "authentication"),
        (handshake(101, "", 3), 63, "authentication"),
        (handshake(103, "", 0), 60, "gateway"),
        (vec![100, 45], 60, "version 45"),
    ] {
        let answer = exchange(server.address, &greeting).await;
        assert!(answer[0] == code && contains(&answer, text), "{}", answer.escape_ascii());
    }
}

#[tokio::test]
async fn a_request_may_arrive_a_byte_at_a_time() {
    let server = Server::start().await;
    let mut client = Client(TcpStream::connect(server.address).await.unwrap());
    client.0.set_nodelay(true).unwrap();
    for byte in
        [handshake(100, "", 0), message(0, -1, &[raw("/none"), raw("k")]), message(18, -1, &[])].concat()
    {
        client.send(&[byte]).await;
        tokio::task::yield_now().await;
    }
    let answers = client.until_closed().await;
    assert!(contains(&answers, "RegionDestroyedException"));
    assert!(answers.ends_with(&message(REPLY, -1, &[raw([0])])), "closing is acknowledged");
}

#[tokio::test]
async fn a_feed_carries_earlier_and_later_registrations() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    let instantiator = [raw(string("Maker")), raw(string("Made")), int(7), event(1)];
    assert_eq!(client.ask(51, &instantiator).await.0, REPLY);

    let mut feed = Client(TcpStream::connect(server.address).await.unwrap());
    feed.send(&handshake(101, "", 0)).await;
    let greeting = [
        &[105, 0, 0, 0, 0, 0, 0, 0][..],
        &[1, 57, 0, 0, 0, 7, 65, 2],
        &string("Maker"),
        &string("Made"),
        &[0, 0],
        &10_000_i32.to_be_bytes(),
    ]
    .concat();
    assert_eq!(feed.take(greeting.len()).await, greeting);
    assert_eq!(feed.receive().await.0, 54);

    client.ask(67, &[raw(string("Serializer")), int(9), event(2)]).await;
    let (kind, parts) = feed.receive().await;
    assert_eq!((kind, &parts[..3]), (67, &[raw(string("Serializer")), int(9), int(0)][..]));

    let conflict = [raw(string("Other")), int(9), raw(string("Next")), int(10), event(3)];
    assert_raises(client.ask(67, &conflict).await, "IllegalStateException", "id 9");
    assert_eq!(feed.receive().await.1[0], raw(string("Next")));
}

#[tokio::test]
async fn stopping_finishes_the_reply_in_flight_and_closes_the_rest() {
    let server = Server::start().await;
    let (mut idle, mut busy) = (Client::connect(server.address).await, Client::connect(server.address).await);
    // Too large for the sockets' buffers, so the server is still sending it when it is told to stop.
    let value = raw(vec![7; 32 << 20]);
    busy.ask(7, &put_parts(12, "k", value.clone(), 1)).await;
    busy.send(&message(0, -1, &[raw("/r"), raw("k")])).await;
    in_time(busy.0.peek(&mut [0])).await.unwrap();

    server.stop.cancel();
    assert!(idle.until_closed().await.is_empty());
    assert!(!server.serving.is_finished());
    assert!(busy.receive().await.1[0] == value);
    assert!(busy.until_closed().await.is_empty());
    in_time(server.serving).await.unwrap();
}
