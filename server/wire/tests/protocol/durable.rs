use std::net::SocketAddr;

use crate::client::*;
use crate::server::Server;
use crate::subscriber::*;

const NO_EARLIER_QUEUE: i32 = -2;

async fn run(address: SocketAddr, tag: &str) -> Subscriber {
    Subscriber::attach(address, PRIMARY, &id_of_run(tag, "durable")).await
}

async fn leave(mut subscriber: Subscriber, keeps_alive: bool) {
    assert_eq!(subscriber.control.ask(18, &[raw([keeps_alive.into()])]).await.0, REPLY);
    subscriber.feed.until_closed().await;
}

#[tokio::test]
async fn what_happened_while_it_was_away_comes_before_the_marker_and_the_rest_after() {
    let server = Server::start().await;
    let (mut first, mut writer) = (run(server.address, "first").await, Writer::connect(server.address).await);
    assert_eq!(first.pending, NO_EARLIER_QUEUE);
    first.register(20, &regex_parts("kept.*", NO_DATA, true)).await;
    first.register(20, &regex_parts("dropped", NO_DATA, false)).await;
    first.control.ask(53, &[]).await;
    assert_eq!(first.next().await.0, MARKER);
    writer.put("kept, seen", raw("v")).await;
    let event_id = first.expect(CREATED, "kept, seen").await.pop().unwrap();
    assert_eq!(first.control.ask(52, &[event_id]).await.0, REPLY);
    let closing = [raw("/r"), int(1), raw("kept.*"), raw([1]), raw([1])];
    assert_eq!(first.control.ask(22, &closing).await.0, REPLY);
    leave(first, true).await;

    writer.put("dropped", raw("v")).await;
    writer.put("kept, missed", raw("v")).await;
    let mut second = run(server.address, "second").await;
    assert_eq!(second.pending, 1);
    writer.put("kept, later", raw("v")).await;
    second.control.ask(53, &[]).await;
    second.expect(CREATED, "kept, missed").await;
    assert_eq!(second.next().await.0, MARKER);
    second.expect(CREATED, "kept, later").await;
}

#[tokio::test]
async fn durable_queries_last_until_the_client_leaves_for_good() {
    let server = Server::start().await;
    let mut first = run(server.address, "first").await;
    for (name, is_durable) in [("kept", true), ("dropped", false)] {
        let parts = query_parts(name, "SELECT * FROM /r", is_durable);
        assert_eq!(first.control.ask_chunked(42, &parts).await.0, REPLY);
    }
    let mut idle = Client::greet(server.address, &handshake_of(100, &id_of_run("first", "durable"), 0)).await;
    assert_eq!(idle.ask(18, &[raw([0])]).await.0, REPLY, "a pool closes idle connections without keep-alive");
    leave(first, true).await;

    let mut second = run(server.address, "second").await;
    assert_eq!(
        second.control.ask_chunked(105, &[]).await.1,
        [object([vec![65, 1], string("kept")].concat())]
    );
    leave(second, false).await;

    let mut third = run(server.address, "third").await;
    assert_eq!(third.pending, NO_EARLIER_QUEUE);
    assert_eq!(third.control.ask_chunked(105, &[]).await.1, [object([65, 0])]);
}

#[tokio::test]
async fn a_second_client_with_the_same_id_is_refused() {
    let server = Server::start().await;
    let mut first = run(server.address, "first").await;
    for mode in [100, 107, PRIMARY] {
        let answer = exchange(server.address, &handshake_of(mode, &id_of_run("second", "durable"), 0)).await;
        assert!(answer[0] == 64 && contains(&answer, "durable id"), "{}", answer.escape_ascii());
    }
    first.control.ask(53, &[]).await;
    assert_eq!(first.next().await.0, MARKER);
}
