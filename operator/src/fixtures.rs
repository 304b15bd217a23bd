//! Objects for the planners' tests.

use druzy_crds::CacheCluster;
use druzy_crds::management::{ApiError, ClusterInfo, ErrorCode, Member, Role};
use druzy_crds::operations::Operation;
use k8s_openapi::jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, from_value, json};

use crate::management::Failure;

pub const CREATED: &str = "2026-01-01T00:00:00Z";

pub fn time(text: &str) -> Timestamp {
    text.parse().unwrap()
}

pub fn shop(servers: u16) -> CacheCluster {
    from_value(json!({
        "metadata": {
            "name": "shop", "namespace": "retail", "uid": "shop-uid", "creationTimestamp": CREATED,
            "labels": {"tracked-by": "argo"},
        },
        "spec": {"servers": {"replicas": servers}},
    }))
    .unwrap()
}

pub fn member(role: Role, name: &str) -> Member {
    let mut member = json!({"name": name, "role": role, "state": "up"});
    if role == Role::Server {
        let details = json!({
            "host": "node", "groups": [], "accessor": false, "drained": false, "reserved": false, "maxMemory": 1000,
            "bytes": 0, "copies": 0, "primaries": 0,
        });
        merge(&mut member, details);
    }
    from_value(member).unwrap()
}

/// What a healthy `shop` answers.
pub fn cluster_info(servers: u16) -> ClusterInfo {
    let locators = (0..3).map(|ordinal| member(Role::Locator, &format!("shop-locator-{ordinal}")));
    let servers = (0..servers).map(|ordinal| member(Role::Server, &format!("shop-server-{ordinal}")));
    ClusterInfo {
        cluster_id: "id".into(),
        site_id: 0,
        leader: Some("shop-locator-0".into()),
        members: locators.chain(servers).collect(),
        missing: Vec::new(),
    }
}

/// One that is running, and a quarter done.
pub fn operation(request: Value) -> Operation {
    from_value(json!({
        "id": "7", "request": request, "state": "running", "startTime": "2026-01-01T00:00:00.250Z", "regions": [],
        "progress": {"transfersDone": 1, "bytesDone": 10, "transfersRemaining": 3, "bytesRemaining": 30},
        "total": {
            "bucketCreates": 0, "bucketCreateBytes": 0, "bucketCreateMillis": 0, "bucketTransfers": 1,
            "bucketTransferBytes": 10, "bucketTransferMillis": 1, "bucketRemoves": 0, "bucketRemoveBytes": 0,
            "primaryTransfers": 0,
        },
    }))
    .unwrap()
}

pub fn job(state: &str) -> druzy_crds::backups::Job {
    from_value(json!({
        "id": "3-1", "server": "shop-server-0", "name": "monday", "request": {"kind": "backup", "target": "/backups"},
        "state": state, "startTime": CREATED, "regions": [], "remappedIds": 0,
        "progress": {"phase": "writing", "entriesDone": 5, "entriesTotal": 9, "bytesDone": 50},
    }))
    .unwrap()
}

pub fn refusal(code: ErrorCode) -> Failure {
    Failure::Refused(ApiError::new(code, "no"))
}

pub fn silence() -> Failure {
    Failure::Unavailable("connection refused".into())
}

/// Applies a JSON merge patch.
pub fn edit<T: Serialize + DeserializeOwned>(object: &mut T, patch: Value) {
    let mut value = json!(object);
    merge(&mut value, patch);
    *object = from_value(value).unwrap();
}

fn merge(value: &mut Value, patch: Value) {
    let Value::Object(fields) = patch else { return *value = patch };
    if !value.is_object() {
        *value = json!({});
    }
    for (name, field) in fields {
        match field {
            Value::Null => drop(value.as_object_mut().unwrap().shift_remove(&name)),
            field => merge(&mut value[name], field),
        }
    }
}
