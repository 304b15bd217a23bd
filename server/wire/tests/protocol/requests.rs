use druzy_codec::{FieldType, PdxEnum, PdxField, PdxInstance, PdxType, WriteData};

use crate::client::*;
use crate::server::Server;

const UPDATE: u8 = 12;
const PUT_IF_ABSENT: u8 = 44;

#[tokio::test]
async fn get_tells_absent_present_invalid_and_destroyed_apart() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    let version = |tag: &Part| u16::from_be_bytes([tag.1[7], tag.1[8]]);
    assert_eq!(client.get("k").await, [raw([]), int(4)]);

    let (kind, reply) = client.ask(7, &put_parts(UPDATE, "k", (2, vec![]), 1)).await;
    assert_eq!((kind, &reply[..2], version(&reply[2])), (REPLY, &[raw([0]), int(4)][..], 1));
    assert_eq!(client.get("k").await, [(2, vec![]), int(2), reply[2].clone()]);

    client.ask(83, &[raw("/r"), raw("k"), event(2)]).await;
    let invalid = client.get("k").await;
    assert_eq!((&invalid[..2], version(&invalid[2])), (&[raw([]), int(8 | 2)][..], 2));

    client.ask(9, &[raw("/r"), raw("k"), raw([]), raw([19]), event(3)]).await;
    let destroyed = client.get("k").await;
    assert_eq!((&destroyed[..2], version(&destroyed[2])), (&[raw([]), int(4 | 2)][..], 3));

    let metrics = server.grid.gather_metrics();
    let durations = metrics.iter().find(|family| family.name() == "druzy_request_duration_seconds").unwrap();
    let puts = durations.get_metric().iter().find(|series| series.get_label()[0].value() == "put").unwrap();
    assert_eq!(puts.get_histogram().get_sample_count(), 1);
}

#[tokio::test]
async fn a_retry_on_another_connection_gets_the_first_answer() {
    let server = Server::start().await;
    let request = put_parts(PUT_IF_ABSENT, "k", raw("v"), 1);
    let first = Client::connect(server.address).await.ask(7, &request).await;
    assert_eq!(first.1[2], raw([]));
    let mut client = Client::connect(server.address).await;
    assert_eq!(client.ask(7, &request).await, first);
    assert_eq!(client.ask(7, &put_parts(PUT_IF_ABSENT, "k", raw("w"), 2)).await.1[1..], [int(1), raw("v")]);
}

#[tokio::test]
async fn a_delta_is_sent_back_and_its_whole_value_is_then_taken() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    let mut delta = put_parts(UPDATE, "k", raw("delta"), 1);
    delta[4] = object([53, 1]);
    assert_eq!(client.ask(7, &delta).await.0, 70);
    assert_eq!(client.ask(7, &put_parts(1, "k", raw("whole"), 1)).await.0, REPLY);
    assert_eq!(client.get("k").await[0], raw("whole"));
}

#[tokio::test]
async fn a_large_get_all_comes_in_chunks_and_can_fail_between_them() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    client.ask(7, &put_parts(UPDATE, "k", raw(vec![7; 100_000]), 1)).await;
    let request = |keys: &[Vec<u8>]| {
        let mut array = vec![52];
        array.put_array_length(keys.len());
        array.put_class("java.lang.Object");
        [raw("/r"), object([array, keys.concat()].concat()), int(0)]
    };
    let (kind, chunks) = client.ask_chunked(100, &request(&[string("k"), string("k"), string("none")])).await;
    assert_eq!((kind, chunks.len()), (RESPONSE, 3));
    assert_eq!(chunks[2], object([1, 7, 0x0E, 1, 3, 41, 1, 0]));

    let null_last = [vec![string("none"); 2000], vec![vec![41]]].concat();
    let (kind, chunks) = client.ask_chunked(100, &request(&null_last)).await;
    assert_eq!(kind, RESPONSE);
    assert!(contains(&chunks.last().unwrap().1, "a key cannot be null"));
    client.assert_usable().await;
}

#[tokio::test]
async fn a_put_all_with_an_oversized_entry_writes_nothing() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    let huge = raw(vec![0; druzy_grid::MAX_VALUE_BYTES + 1]);
    let request = [raw("/r"), event(1), int(0), int(0), int(2), raw("small"), raw("v"), raw("huge"), huge];
    assert_raises(client.ask_chunked(56, &request).await, "IllegalArgumentException", "nothing was written");
    assert_eq!(client.get("small").await, [raw([]), int(4)]);
}

#[tokio::test]
async fn remove_all_gives_a_caching_client_the_version_of_a_key_that_was_gone() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    client.ask(7, &put_parts(UPDATE, "k", raw("v"), 1)).await;
    let request = |sequence| [raw("/r"), event(sequence), int(2), raw([]), int(1), raw("k")];
    let first = client.ask_chunked(109, &request(2)).await;
    assert_eq!(first.1[0].1[..5], [1, 7, 0x0C, 1, 2]);
    assert_eq!(client.ask_chunked(109, &request(3)).await, first);
}

#[tokio::test]
async fn a_pdx_type_comes_back_with_its_id() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    let pdx_type = PdxType::new("T", true, vec![PdxField::new("a", FieldType::Byte)]).unwrap();
    let id = client.ask(93, &[object(pdx_type.serialize(0))]).await.1.remove(0);
    let number = i32::from_be_bytes(id.1[..].try_into().unwrap());
    assert_eq!(client.ask(92, &[id]).await, (RESPONSE, vec![object(pdx_type.serialize(number))]));

    let mut unknown_key = Vec::new();
    PdxInstance::write(&mut unknown_key, number + 1, &pdx_type, &[[1]]).unwrap();
    let reply = client.ask(0, &[raw("/r"), object(unknown_key)]).await;
    assert_raises(reply, "PdxSerializationException", "not registered");
}

#[tokio::test]
async fn an_enum_constant_cannot_change_its_ordinal() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    let at =
        |ordinal| [object(PdxEnum { class_name: "Color".into(), name: "RED".into(), ordinal }.serialize())];
    assert_eq!(client.ask(97, &at(0)).await.0, RESPONSE);
    assert_raises(client.ask(97, &at(1)).await, "PdxSerializationException", "Color.RED");
}

#[tokio::test]
async fn what_is_not_supported_is_refused_in_the_framing_that_the_client_expects() {
    let server = Server::start().await;
    let mut client = Client::connect(server.address).await;
    let class = "UnsupportedOperationException";
    for kind in [59, 62, 79] {
        assert_raises(client.ask_chunked(kind, &[raw([2])]).await, class, "functions");
    }
    for (kinds, feature) in [
        (&[85, 87, 88, 90][..], "transactions"),
        (&[59, 62, 91], "functions"),
        (&[77, 78], "authentication"),
        (&[200], "type 200"),
    ] {
        for &kind in kinds {
            assert_raises(client.ask(kind, &[raw([0])]).await, class, feature);
        }
    }
    client.send(&message(7, 1, &put_parts(UPDATE, "k", raw("v"), 1))).await;
    assert_raises(client.receive().await, class, "transactions");
    client.send(&message(40, 1, &[raw("/r")])).await;
    assert_raises(client.receive_chunks().await, class, "transactions");
    assert_eq!(client.get("k").await, [raw([]), int(4)]);
}
