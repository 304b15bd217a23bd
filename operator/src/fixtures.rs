//! Objects for the planners' tests.

use druzy_crds::CacheCluster;
use druzy_crds::management::{ClusterInfo, Member, MemberState, Role};
use serde_json::json;

pub fn shop(servers: u16) -> CacheCluster {
    serde_json::from_value(json!({
        "metadata": {"name": "shop", "namespace": "retail", "uid": "shop-uid", "labels": {"tracked-by": "argo"}},
        "spec": {"servers": {"replicas": servers}},
    }))
    .unwrap()
}

/// What a healthy `shop` answers.
pub fn cluster_info(servers: u16) -> ClusterInfo {
    let member = |role, name| Member {
        name,
        role,
        state: MemberState::Up,
        client_address: None,
        peer_address: None,
        http_address: None,
        server: None,
    };
    let locators = (0..3).map(|ordinal| member(Role::Locator, format!("shop-locator-{ordinal}")));
    let servers = (0..servers).map(|ordinal| member(Role::Server, format!("shop-server-{ordinal}")));
    ClusterInfo {
        cluster_id: "id".into(),
        site_id: 0,
        leader: Some("shop-locator-0".into()),
        members: locators.chain(servers).collect(),
        missing: Vec::new(),
    }
}
