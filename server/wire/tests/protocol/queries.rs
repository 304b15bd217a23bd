use druzy_codec::{Object, Reader, code};

use crate::client::*;
use crate::server::Server;

const QUERY: i32 = 34;
const WITH_PARAMETERS: i32 = 80;
const UPDATE: u8 = 12;

async fn select(client: &mut Client, text: &str) -> Vec<Part> {
    let (kind, parts) = client.ask_chunked(QUERY, &[raw(text)]).await;
    assert_eq!(kind, RESPONSE, "{}", parts[0].1.escape_ascii());
    parts
}

fn row_count(rows: &Part) -> usize {
    match Object::read(&mut Reader::new(&rows.1)).unwrap() {
        Object::Array(rows) => rows.len(),
        other => panic!("{other:?}"),
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_empty_result_still_names_its_container_and_columns() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    for (text, words) in [
        ("SELECT * FROM /r", &["java.util.Collection"][..]),
        ("SELECT DISTINCT * FROM /r", &["java.util.Set"]),
        ("SELECT DISTINCT e.left, e.right FROM /r e ORDER BY e.left", &["java.util.List", "left", "right"]),
    ] {
        let parts = select(&mut client, text).await;
        assert_eq!((parts.len(), row_count(&parts[1])), (2, 0));
        assert!(words.iter().all(|word| contains(&parts[0].1, word)), "{}", parts[0].1.escape_ascii());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_large_result_comes_in_chunks() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    for n in 1..=100 {
        client.ask(7, &put_parts(UPDATE, &n.to_string(), raw([n; 10_000]), n)).await;
    }
    let parts = select(&mut client, "SELECT * FROM /r").await;
    assert!(parts.iter().all(|part| part.1.len() < 50_000));
    assert_eq!(parts.chunks(2).map(|chunk| row_count(&chunk[1])).sum::<usize>(), 100);
}

#[tokio::test(flavor = "multi_thread")]
async fn parameters_and_values_without_a_length_come_back_as_they_went() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    let opaque = [code::INSTANTIATED_BYTE, 9, 1, 2];
    client.ask(7, &put_parts(UPDATE, "k", object(opaque), 1)).await;
    let text = raw("SELECT e, $1, $2, $3 FROM /r e");
    let request = [text, int(3), raw([]), raw([7]), object(opaque)];
    let (_, parts) = client.ask_chunked(WITH_PARAMETERS, &request).await;
    let fields = [&opaque[..], &[code::NULL, code::BYTE_ARRAY, 1, 7], &opaque].concat();
    assert!(parts[1].1.ends_with(&fields), "{}", parts[1].1.escape_ascii());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_failure_is_an_exception_and_the_connection_goes_on() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    for (kind, request, class, text) in [
        (QUERY, vec![raw("SELECT FROM")], "QueryInvalidException", "line 1"),
        (QUERY, vec![raw("SELECT * FROM /none")], "RegionNotFoundException", "/none"),
        (WITH_PARAMETERS, vec![raw("$1"), int(i32::MAX), raw([])], "SerializationException", "parameters"),
        (WITH_PARAMETERS, vec![raw("$1"), int(-1)], "SerializationException", "parameters"),
    ] {
        assert_raises(client.ask_chunked(kind, &request).await, class, text);
    }
    client.assert_usable().await;
}
