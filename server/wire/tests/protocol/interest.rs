use crate::client::*;
use crate::server::Server;
use crate::subscriber::*;

fn list_parts(list: Vec<u8>) -> Vec<Part> {
    vec![raw("/r"), object([1, 37, ENTRIES]), raw([0]), object(list), raw([0]), raw([1, 1])]
}

#[tokio::test]
async fn changes_are_pushed_with_their_values_arguments_and_the_writers_tags() {
    let server = Server::start().await;
    let (mut subscriber, mut writer) =
        (Subscriber::live(server.address).await, Writer::connect(server.address).await);
    subscriber.register(20, &regex_parts("k.*", NO_DATA, false)).await;

    let argument = object(string("why"));
    let put = [put_parts(12, "k", raw("small"), 0), vec![argument.clone()]].concat();
    let tag = writer.client.ask(7, &put).await.1.remove(2);
    let created = subscriber.expect(CREATED, "k").await;
    assert_eq!(created[..6], [boolean(false), raw("small"), argument, tag, boolean(true), boolean(false)]);

    // Too large to be copied for each subscriber.
    let large = raw(vec![7; 1 << 20]);
    writer.put("k", large.clone()).await;
    writer.destroy(raw("k")).await;
    assert!(subscriber.expect(UPDATED, "k").await[1] == large);
    subscriber.expect(DESTROYED, "k").await;

    let clear = [raw("/r"), writer.event()];
    writer.client.ask(36, &clear).await;
    assert_eq!(subscriber.next().await.0, 36);
    writer.client.ask(11, &[raw("/r")]).await;
    assert_eq!(subscriber.next().await.0, 17, "one clear for all buckets, and then the region's end");
}

#[tokio::test]
async fn initial_data_follows_the_interest_and_the_policy() {
    let server = Server::start().await;
    let (mut subscriber, mut writer) =
        (Subscriber::live(server.address).await, Writer::connect(server.address).await);
    for key in ["apple", "banana", "gone"] {
        writer.put(key, raw(key.to_uppercase())).await;
    }
    writer.destroy(raw("gone")).await;
    let words = ["apple", "APPLE", "banana", "BANANA", "gone"];
    let mut for_proxy = regex_parts(".*", ENTRIES, false);
    for_proxy[6] = raw([0, 1]);
    for (kind, parts, expected) in [
        (20, regex_parts(".*", ENTRIES, false), &words[..4]),
        (20, regex_parts("b.+", ENTRIES, false), &words[2..4]),
        (20, regex_parts("apple|gone", KEYS, false), &words[..1]),
        (20, regex_parts(".*", NO_DATA, false), &[]),
        (20, for_proxy, &[]),
        (24, list_parts([vec![65, 2], string("apple"), string("never")].concat()), &words[..2]),
    ] {
        let data = subscriber.register(kind, &parts).await;
        assert_eq!(words.into_iter().filter(|word| contains(&data, word)).collect::<Vec<_>>(), expected);
    }
}

#[tokio::test]
async fn a_reload_names_destroyed_keys_that_are_not_strings() {
    let server = Server::start().await;
    let (mut subscriber, mut writer) =
        (Subscriber::live(server.address).await, Writer::connect(server.address).await);
    let (key, mut put) = (object(b"\x39ABCD"), put_parts(12, "", raw("value"), 0));
    put[3] = key.clone();
    writer.client.ask(7, &put).await;
    writer.destroy(key).await;
    let data = subscriber.register(20, &regex_parts(".*", ENTRIES, false)).await;
    assert!(contains(&data, "ABCD") && !contains(&data, "value"), "{}", data.escape_ascii());
}

#[tokio::test]
async fn a_promoted_secondary_repeats_unacknowledged_events_with_the_same_ids() {
    let server = Server::start().await;
    let (mut first, mut writer) =
        (Subscriber::live(server.address).await, Writer::connect(server.address).await);
    first.register(20, &regex_parts(".*", NO_DATA, false)).await;
    writer.put("k", raw("v")).await;
    let event = first.expect(CREATED, "k").await;

    let mut second = Subscriber::attach(server.address, SECONDARY, &id_of_run("subscriber", "")).await;
    assert_eq!(second.control.ask_chunked(20, &regex_parts(".*", ENTRIES, false)).await, (33, vec![raw([])]));
    assert_eq!(second.control.ask(31, &[raw([0])]).await.0, REPLY);
    assert_eq!(second.next().await.0, MARKER);
    assert_eq!(second.expect(CREATED, "k").await, event);
}

#[tokio::test]
async fn a_subscriber_that_falls_too_far_behind_is_told_and_disconnected() {
    let server = Server::start_with(|config| config.subscription_lag_bytes = 1 << 20).await;
    let (mut subscriber, mut writer) =
        (Subscriber::live(server.address).await, Writer::connect(server.address).await);
    subscriber.register(20, &regex_parts(".*", NO_DATA, false)).await;
    subscriber.control.ask_chunked(42, &query_parts("watcher", "SELECT * FROM /r", false)).await;
    // Far more than the sockets' buffers take.
    for _ in 0..64 {
        writer.put("k", raw(vec![7; 1 << 20])).await;
    }
    in_time(async {
        while subscriber.control.ask_chunked(105, &[]).await.0 != EXCEPTION {
            tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        }
    })
    .await;

    let mut message = subscriber.next().await;
    while matches!(message.0, CREATED | UPDATED) {
        message = subscriber.next().await;
    }
    assert_eq!((message.0, &message.1[0]), (36, &raw("/r")), "the client's copy is cleared");
    assert_eq!(subscriber.next().await.1[3..6], [int(2), raw("watcher"), int(EXCEPTION)]);
    assert!(subscriber.feed.until_closed().await.is_empty());
}

#[tokio::test]
async fn bad_registrations_get_errors_and_the_feed_goes_on() {
    let server = Server::start().await;
    let mut subscriber = Subscriber::live(server.address).await;
    let with = |index: usize, part| {
        let mut parts = regex_parts(".*", ENTRIES, false);
        parts[index] = part;
        parts
    };
    for (kind, parts, class, text) in [
        (20, with(0, raw("/none")), "RegionDestroyedException", "none"),
        (20, with(1, int(2)), "UnsupportedOperationException", "filter class"),
        (20, with(2, object([1, 37, 3])), "SerializationException", "result policy"),
        (20, with(4, raw("(")), "IllegalArgumentException", "("),
        (20, with(4, object([57, 0, 0, 0, 1])), "SerializationException", "regular expression"),
        (20, with(4, raw([])), "IllegalArgumentException", "null"),
        (20, vec![raw("/r")], "SerializationException", "a part is missing"),
        (24, list_parts(vec![65, 1, 41]), "IllegalArgumentException", "null"),
        (24, list_parts(vec![65, 0xFD, 0x7F, 0xFF, 0xFF, 0xFF]), "IllegalArgumentException", "at most"),
        (24, list_parts(vec![44, 0xAC, 0xED]), "UnsupportedOperationException", "ArrayList"),
    ] {
        assert_raises(subscriber.control.ask_chunked(kind, &parts).await, class, text);
    }
    assert_raises(
        subscriber.control.ask(52, &[object([1, 36, 9])]).await,
        "SerializationException",
        "too soon",
    );

    subscriber.register(20, &regex_parts(".*", NO_DATA, false)).await;
    Writer::connect(server.address).await.put("k", raw("v")).await;
    subscriber.expect(CREATED, "k").await;
}

#[tokio::test]
async fn a_client_with_no_feed_is_sent_to_make_one() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    for (kind, parts) in
        [(20, regex_parts(".*", NO_DATA, false)), (42, query_parts("q", "SELECT * FROM /r", false))]
    {
        assert_raises(client.ask_chunked(kind, &parts).await, "SocketTimeoutException", "no feed");
    }
    assert_raises(client.ask(31, &[raw([0])]).await, "SocketTimeoutException", "no feed");
    assert_eq!(client.ask(22, &[raw("/r"), int(0), raw("k"), raw([1]), raw([0])]).await.0, REPLY);
}
