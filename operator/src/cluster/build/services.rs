use druzy_crds::management::Role;
use druzy_crds::{CacheCluster, ExternalAccess, ExternalServiceType, GatewayReceiver, GatewayServiceType};
use k8s_openapi::api::core::v1::{Service, ServicePort, ServiceSpec};
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use kube::ResourceExt;
use kube::core::ObjectMeta;

use super::{metadata, stamped};
use crate::names::{GATEWAY_PORT_NAME, Group, HTTP_PORT, POD_NAME_LABEL};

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

/// The one address that other sites send to.
pub fn gateway_service(cluster: &CacheCluster, receiver: &GatewayReceiver) -> Service {
    let (servers, settings) = (Group::of(cluster, Role::Server), &receiver.service);
    let service_type = match settings.service_type {
        GatewayServiceType::ClusterIP => "ClusterIP",
        GatewayServiceType::NodePort => "NodePort",
        GatewayServiceType::LoadBalancer => "LoadBalancer",
    };
    // By name, so that a pod which is yet to be replaced is reached on its old port, or left out if it has none.
    let target_port = Some(IntOrString::String(GATEWAY_PORT_NAME.into()));
    let spec = ServiceSpec {
        type_: Some(service_type.into()),
        selector: Some(servers.service_selector()),
        ports: Some(vec![ServicePort { target_port, ..port(GATEWAY_PORT_NAME, receiver.port.into()) }]),
        load_balancer_source_ranges: settings.load_balancer_source_ranges.clone(),
        ..Default::default()
    };
    let metadata = ObjectMeta {
        annotations: settings.annotations.clone(),
        ..metadata(cluster, servers, servers.gateway_service())
    };
    stamped(Service { metadata, spec: Some(spec), status: None })
}

fn port(name: &str, port: i32) -> ServicePort {
    ServicePort { name: Some(name.into()), port, ..Default::default() }
}
