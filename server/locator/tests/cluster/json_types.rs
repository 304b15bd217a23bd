use druzy_codec::{FieldType, PdxField, PdxType};
use druzy_peer::catalog::{Blob, DefinitionKind, Refusal, Request};
use futures::future::join_all;

use crate::harness::{Cluster, ask};

const JSON: &str = "__GEMFIRE_JSON";

/// Each takes half a MiB.
fn define(class: &str, number: usize, id: Option<i32>, is_optional: bool) -> Request {
    let fields = vec![PdxField::new(number.to_string(), FieldType::Int)];
    let identity = PdxType::new(class, false, fields).unwrap().identity();
    let content = Blob(vec![0; (512 << 10) - identity.len()].into());
    Request::Define {
        kind: DefinitionKind::PdxType,
        id,
        identity: Blob(identity.into()),
        content,
        is_optional,
    }
}

#[tokio::test]
async fn json_types_stop_at_their_bounds_and_leave_room_for_classes() {
    let cluster = Cluster::start(1).await;
    let session = cluster.session(&cluster.tasks);
    let answers = join_all((0..24).map(|number| ask(&session, define(JSON, number, None, true)))).await;
    assert_eq!(answers.iter().filter(|answer| answer.is_ok()).count(), 16);

    for number in 100..148 {
        ask(&session, define(JSON, number, None, false)).await.unwrap();
    }
    let refusal = ask(&session, define(JSON, 200, None, false)).await.unwrap_err();
    assert!(matches!(&refusal, Refusal::Invalid(why) if why.contains("no more types for JSON")), "{refusal}");

    for accepted in
        [define(JSON, 100, None, true), define(JSON, 200, Some(7), false), define("Order", 0, None, false)]
    {
        ask(&session, accepted).await.unwrap();
    }
    assert_eq!(session.view().definitions.len(), 66);
}
