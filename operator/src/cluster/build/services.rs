use druzy_crds::{CacheCluster, ExternalAccess, ExternalServiceType};
use k8s_openapi::api::core::v1::{Service, ServicePort, ServiceSpec};
use kube::ResourceExt;

use super::{metadata, stamped};
use crate::names::{Group, HTTP_PORT, POD_NAME_LABEL};

/// The headless Service that names each pod, and the one that clients use.
pub fn shared_services(cluster: &CacheCluster, members: Group) -> [Service; 2] {
    let peers = ServiceSpec {
        cluster_ip: Some("None".into()),
        // Members become ready by finding each other.
        publish_not_ready_addresses: Some(true),
        ports: Some(vec![port("peer", members.peer_port())]),
        ..Default::default()
    };
    let clients = ServiceSpec {
        ports: Some(vec![port("client", members.client_port()), port("http", HTTP_PORT)]),
        ..Default::default()
    };
    [(members.peer_service(), peers), (members.service(), clients)].map(|(name, spec)| {
        let spec = ServiceSpec { selector: Some(members.service_selector()), ..spec };
        stamped(Service { metadata: metadata(cluster, members, name), spec: Some(spec), status: None })
    })
}

/// One pod's client port. The HTTP port is left out, since it also serves the management API.
pub fn external_service(
    cluster: &CacheCluster,
    members: Group,
    pod: &str,
    access: &ExternalAccess,
) -> Service {
    let service_type = match access.service_type {
        ExternalServiceType::LoadBalancer => "LoadBalancer",
        ExternalServiceType::ClusterIP => "ClusterIP",
    };
    let spec = ServiceSpec {
        type_: Some(service_type.into()),
        selector: Some([(POD_NAME_LABEL.into(), pod.into())].into()),
        // Locators hand out a server's address as soon as it joins, which is before its pod is seen to be ready.
        publish_not_ready_addresses: Some(true),
        ports: Some(vec![port("client", members.client_port())]),
        load_balancer_source_ranges: access.load_balancer_source_ranges.clone(),
        ..Default::default()
    };
    let mut service =
        Service { metadata: metadata(cluster, members, pod.into()), spec: Some(spec), status: None };
    let host = format!("{pod}.{}", access.domain);
    let annotations = access.annotations.iter().flatten();
    service.annotations_mut().extend(
        annotations.map(|(key, value)| (key.clone(), value.replace("{pod}", pod).replace("{host}", &host))),
    );
    stamped(service)
}

fn port(name: &str, port: i32) -> ServicePort {
    ServicePort { name: Some(name.into()), port, ..Default::default() }
}
