//! Values that REST cannot write. The test joins the cluster as a server to store them.

use druzy_codec::{FieldType, Key, PdxField, PdxInstance, PdxType, Value, ValueForm, code};
use druzy_grid::{Action, DefinitionKind, Grid, GridConfig, Origin, Write};
use druzy_peer::catalog::{ServerInfo, Session, SessionConfig};
use druzy_peer::{Address, SystemHost, Tasks};
use serde_json::json;
use tokio::net::TcpListener;

use crate::process::{Druzy, region};

pub async fn join(locator: Address) -> Grid {
    let tasks = Tasks::new(SystemHost::shared());
    let peers = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = Address::new("127.0.0.1", peers.local_addr().unwrap().port());
    let server = ServerInfo::new("test", &address, 1 << 30);
    let session = Session::start(&tasks, SessionConfig { locators: vec![locator], cluster: None });
    let config = GridConfig::new(server);
    Grid::start(&tasks, config, session, Box::new(peers)).await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn rest_shows_what_java_wrote_or_says_why_it_cannot() {
    let dev = Druzy::dev(&["-f", "-"], &region("mixed", "type: PARTITION"));
    let http = dev.http();
    let cluster = http.get("/management/v1/cluster").json(200);
    let grid = join(cluster["members"][0]["peerAddress"].as_str().unwrap().parse().unwrap()).await;

    let order = PdxType::new("shop.Order", true, vec![PdxField::new("id", FieldType::Long)]).unwrap();
    let id =
        grid.define(DefinitionKind::PdxType, None, &order.identity(), &order.serialize(0)).await.unwrap();
    let mut pdx = Vec::new();
    PdxInstance::write(&mut pdx, id, &order, &[7_i64.to_be_bytes()]).unwrap();
    let object = |bytes: &[u8]| Some(Value { form: ValueForm::Object, bytes: bytes.to_vec().into() });
    let entries = [
        (Key::text("order"), object(&pdx)),
        (Key::text("bytes"), Some(Value { form: ValueForm::Bytes, bytes: vec![1, 255].into() })),
        (Key::text("opaque"), object(&[code::SERIALIZABLE, 0xAC, 0xED, 0, 5, 0x70])),
        (Key::text("invalid"), None),
        (
            Key::from_object(&[code::INTEGER, 0, 0, 0, 5], &grid).unwrap(),
            object(&[code::ASCII_STRING, 0, 1, b'x']),
        ),
    ];
    for (key, value) in entries {
        let write = Write::new(key, Action::Put(value));
        grid.write(&grid.region("mixed").unwrap(), write, Origin::default()).await.unwrap();
    }

    assert_eq!(http.get("/geode/v1/mixed/order,bytes").json(200), json!({"mixed": [{"id": 7}, [1, -1]]}));
    http.get("/geode/v1/mixed/invalid").assert_error(404, "no value");
    for path in ["/geode/v1/mixed/opaque", "/geode/v1/mixed/order,opaque", "/geode/v1/mixed"] {
        http.get(path).assert_error(406, "the value of opaque cannot be shown as JSON");
    }
    let keys = http.get("/geode/v1/mixed/keys").json(200);
    for key in [json!(5), json!("invalid"), json!("opaque")] {
        assert!(keys["keys"].as_array().unwrap().contains(&key), "{keys}");
    }

    http.call("PUT", "/geode/v1/mixed/order?op=CAS", r#"{"@old": {"id": 7}, "@new": {"id": 8}}"#).expect(200);
    http.call("DELETE", "/geode/v1/mixed/opaque,bytes", "").expect(200);
    let mut left = http.get("/geode/v1/mixed").json(200)["mixed"].as_array().unwrap().clone();
    left.sort_by_key(ToString::to_string);
    assert_eq!(left, [json!("x"), json!({"id": 8})]);
}
