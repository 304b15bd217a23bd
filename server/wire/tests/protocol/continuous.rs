use crate::client::*;
use crate::server::Server;
use crate::subscriber::*;

const LONG_ONES: &str = "SELECT * FROM /r v WHERE v.length > 3";

fn text(text: &str) -> Part {
    object(string(text))
}

#[tokio::test]
async fn a_query_gets_its_results_and_then_their_changes() {
    let server = Server::start().await;
    let (mut subscriber, mut writer) =
        (Subscriber::live(server.address).await, Writer::connect(server.address).await);
    writer.put("k", text("matching")).await;
    writer.put("other", text("no")).await;
    let (kind, chunks) = subscriber.control.ask_chunked(43, &query_parts("q", LONG_ONES, false)).await;
    let results: Vec<u8> = chunks.into_iter().flat_map(|part| part.1).collect();
    assert!(kind == RESPONSE && contains(&results, "matching") && !contains(&results, "other"));

    for (value, effect) in [("longer", UPDATED), ("no", DESTROYED), ("again", CREATED)] {
        writer.put("k", text(value)).await;
        let parts = subscriber.expect(UPDATED, "k").await;
        assert_eq!(parts[1], text(value));
        assert_eq!(parts[4..9], [boolean(false), boolean(true), int(2), raw("q"), int(effect)]);
    }

    for kind in [44, 45] {
        assert_eq!(subscriber.control.ask_chunked(kind, &[raw("q")]).await.0, REPLY);
    }
    subscriber.register(20, &regex_parts(".*", NO_DATA, false)).await;
    writer.put("k", text("unwatched")).await;
    assert_eq!(subscriber.expect(UPDATED, "k").await[4..6], [boolean(true), boolean(false)]);
}

#[tokio::test]
async fn a_query_gets_the_value_while_the_region_gets_an_invalidation() {
    let server = Server::start().await;
    let mut subscriber = Subscriber::live(server.address).await;
    let mut invalidations = regex_parts(".*", NO_DATA, false);
    invalidations[5] = raw([1]);
    subscriber.register(20, &invalidations).await;
    subscriber.control.ask_chunked(42, &query_parts("q", LONG_ONES, false)).await;
    Writer::connect(server.address).await.put("k", text("matching")).await;

    let for_query = subscriber.expect(CREATED, "k").await;
    assert_eq!((&for_query[1], &for_query[4]), (&text("matching"), &boolean(false)));
    let for_region = subscriber.expect(INVALIDATED, "k").await;
    assert_eq!(for_region[2..4], [boolean(true), boolean(false)]);
    assert_ne!(for_query.last(), for_region.last(), "a client drops a message whose id it has seen");
}

#[tokio::test]
async fn a_query_that_cannot_run_gets_an_error() {
    let server = Server::start().await;
    let mut subscriber = Subscriber::live(server.address).await;
    for kind in [42, 43] {
        for (parts, class) in [
            (query_parts("q", "SELECT FROM", false), "QueryInvalidException"),
            (query_parts("q", "SELECT * FROM /r ORDER BY length", false), "QueryInvalidException"),
            (query_parts("q", "SELECT * FROM /none", false), "RegionNotFoundException"),
            (vec![raw("q"), raw(LONG_ONES)], "SerializationException"),
        ] {
            assert_raises(subscriber.control.ask_chunked(kind, &parts).await, class, "org.apache.geode");
        }
    }
    subscriber.control.assert_usable().await;
}
