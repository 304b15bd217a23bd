//! Hands listeners the events that REST cannot cause. The test joins the cluster as a server to do so.

use std::sync::Arc;
use std::time::Duration;

use druzy_codec::{FieldType, Key, PdxField, PdxInstance, PdxType, code};
use druzy_events::dispatch::{self, Delivery, Verdict};
use druzy_grid::{DefinitionKind, Grid};
use druzy_peer::catalog::{Consumer, ListenerConfig, QueueConfig, Sink};
use druzy_peer::data::{ChangeKind, Event, Payload};

use super::endpoint::Endpoint;
use super::*;
use crate::java_values::join;

/// The start of a Java-serialized object, which the server cannot read.
pub const OPAQUE: &[u8] = &[code::SERIALIZABLE, 0xAC, 0xED, 0, 5, 0x73];
const OPAQUE_BASE64: &str = "LKztAAVz";

pub fn object(bytes: &[u8]) -> Payload {
    Payload { is_object: true, bytes: bytes.to_vec().into() }
}

pub fn number(number: i32) -> Payload {
    object(&[&[code::INTEGER], &number.to_be_bytes()[..]].concat())
}

pub struct Bench {
    pub grid: Grid,
    _dev: Druzy,
}

impl Bench {
    pub async fn start() -> Self {
        let dev = Druzy::dev(&["-f", "-"], &region("orders", "type: PARTITION"));
        let cluster = dev.http().get("/management/v1/cluster").json(200);
        Self {
            grid: join(cluster["members"][0]["peerAddress"].as_str().unwrap().parse().unwrap()).await,
            _dev: dev,
        }
    }

    pub fn open(&self, sink: Sink, projection: Option<&str>) -> Arc<dyn dispatch::Sink> {
        let (timeout, projection) = (Duration::from_secs(60), projection.map(Into::into));
        let listener = ListenerConfig { sink, timeout, forward_expiration_destroy: false, projection };
        let queue = QueueConfig::new("audit", Consumer::Listener(listener.clone()));
        druzy_plugins::listeners()(&self.grid, &queue, &listener).unwrap()
    }

    /// With no value, it is a destroy.
    pub fn event(&self, position: u64, key: Key, value: Option<Payload>) -> Delivery {
        let kind = if value.is_some() { ChangeKind::Put } else { ChangeKind::Destroy };
        let event = Event { kind: kind.into(), key: key.stored().clone(), value, ..Event::default() };
        let region = self.grid.region("orders").unwrap();
        Delivery {
            site_id: 1,
            region,
            bucket: 0,
            position,
            event,
            is_possible_duplicate: false,
            is_outdated: false,
        }
    }
}

fn http(endpoint: &Endpoint) -> Sink {
    Sink::Http { url: endpoint.url.clone(), bearer_token_env: None }
}

#[tokio::test(flavor = "multi_thread")]
async fn what_has_no_json_form_is_delivered_as_base64() {
    let (bench, endpoint) = (Bench::start().await, Endpoint::start());
    let fields = vec![PdxField::new("id", FieldType::Long), PdxField::new("card", FieldType::Object)];
    let order = PdxType::new("shop.Order", true, fields).unwrap();
    let id = bench
        .grid
        .define(DefinitionKind::PdxType, None, &order.identity(), &order.serialize(0))
        .await
        .unwrap();
    let mut pdx = Vec::new();
    PdxInstance::write(&mut pdx, id, &order, &[&7_i64.to_be_bytes()[..], OPAQUE]).unwrap();
    let key = |bytes: &[u8]| Key::from_object(bytes, &bench.grid).unwrap();
    let mut batch = [
        bench.event(1, key(OPAQUE), Some(object(OPAQUE))),
        bench.event(2, key(&number(5).bytes), Some(Payload { is_object: false, bytes: vec![1, 255].into() })),
        bench.event(3, Key::text("order"), Some(object(&pdx))),
    ];
    batch[0].event.callback_argument = Some(object(OPAQUE));
    batch[1].event.callback_argument = Some(number(9));

    assert_eq!(bench.open(http(&endpoint), None).deliver(&batch).await, Verdict::Done);
    let events = endpoint.acknowledged();
    for (name, json) in [("key", json!(5)), ("value", json!([1, -1])), ("callbackArgument", json!(9))] {
        assert_eq!((events[0].get(name), &events[0][format!("{name}Base64")]), (None, &json!(OPAQUE_BASE64)));
        assert_eq!(events[1][name], json);
    }
    assert!(events[2]["valueBase64"].is_string());

    let verdict = bench.open(http(&endpoint), Some("id, card")).deliver(&batch).await;
    assert!(
        matches!(&verdict, Verdict::Rejected(events) if events.len() == 1 && events[0].0 == 0),
        "{verdict:?}"
    );
    assert_eq!(endpoint.acknowledged()[4]["value"], json!({"id": 7, "cardBase64": OPAQUE_BASE64}));
}

#[tokio::test(flavor = "multi_thread")]
async fn only_statuses_that_blame_the_batch_refuse_it() {
    let (bench, endpoint) = (Bench::start().await, Endpoint::start());
    let (sink, batch) = (bench.open(http(&endpoint), None), [bench.event(1, Key::text("1"), None)]);
    let statuses = [200, 202, 400, 413, 422, 302, 307, 401, 403, 404, 408, 409, 429, 500, 503];
    for status in statuses {
        endpoint.answers(move |_| Some(status));
        match (status, sink.deliver(&batch).await) {
            (200 | 202, verdict) => assert_eq!(verdict, Verdict::Done),
            (400 | 413 | 422, verdict) => assert!(matches!(verdict, Verdict::Refused(_)), "{verdict:?}"),
            (_, verdict) => assert!(matches!(verdict, Verdict::Retry(_)), "{verdict:?}"),
        }
    }
    assert_eq!(sink.probe().await, Ok(()));
    assert_eq!(endpoint.posts().len(), statuses.len(), "a redirect was followed, or the probe posted");
}
