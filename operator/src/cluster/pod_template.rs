//! The pod of a locator or a server. It meets the restricted Pod Security level.

use druzy_crds::CacheCluster;
use druzy_crds::management::Role;
use k8s_openapi::api::core::v1::{
    Affinity, Capabilities, Container, ContainerPort, EnvVar, EnvVarSource, HTTPGetAction,
    ObjectFieldSelector, PodAffinityTerm, PodAntiAffinity, PodSecurityContext, PodSpec, PodTemplateSpec,
    Probe, ResourceRequirements, SeccompProfile, SecurityContext, VolumeMount, WeightedPodAffinityTerm,
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::LabelSelector;
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use kube::core::ObjectMeta;

use super::children::{DATA_VOLUME, digest};
use super::group;
use crate::names::{DIGEST_ANNOTATION, Group, HTTP_PORT};

const VOLUME_PATH: &str = "/var/lib/druzy";

/// The image's `nonroot` user and group.
const USER_ID: i64 = 65532;

pub fn build(cluster: &CacheCluster, role: Role, default_image: &str) -> PodTemplateSpec {
    let members = group(cluster, role);
    let (resources, overrides) = match role {
        Role::Locator => (&cluster.spec.locators.resources, &cluster.spec.locators.pod),
        Role::Server => (&cluster.spec.servers.resources, &cluster.spec.servers.pod),
    };
    let overrides = overrides.clone().unwrap_or_default();

    let mut env = overrides.env.unwrap_or_default();
    env.extend([
        field_variable("POD_NAME", "metadata.name"),
        field_variable("POD_IP", "status.podIP"),
        field_variable("NODE_NAME", "spec.nodeName"),
    ]);
    let container = Container {
        image: Some(cluster.spec.image.as_deref().unwrap_or(default_image).into()),
        args: Some(arguments(cluster, members)),
        env: Some(env),
        resources: Some(resources.clone().unwrap_or_else(|| default_resources(role))),
        ..member_container(members)
    };
    let spec = PodSpec {
        containers: vec![container],
        automount_service_account_token: Some(false),
        // A Service named `druzy` would set DRUZY_PORT, which is one of the member's flags.
        enable_service_links: Some(false),
        security_context: Some(pod_security()),
        affinity: Some(overrides.affinity.unwrap_or_else(|| separate_nodes(members))),
        node_selector: overrides.node_selector,
        tolerations: overrides.tolerations,
        topology_spread_constraints: overrides.topology_spread_constraints,
        priority_class_name: overrides.priority_class_name,
        service_account_name: overrides.service_account_name,
        image_pull_secrets: overrides.image_pull_secrets,
        ..Default::default()
    };

    let mut labels = members.labels();
    labels.extend(overrides.labels.unwrap_or_default());
    labels.extend(members.stateful_set_selector());
    let mut annotations = overrides.annotations.unwrap_or_default();
    annotations.insert(DIGEST_ANNOTATION.into(), digest(&(&labels, &annotations, &spec)));
    let metadata = ObjectMeta { labels: Some(labels), annotations: Some(annotations), ..Default::default() };
    PodTemplateSpec { metadata: Some(metadata), spec: Some(spec) }
}

fn arguments(cluster: &CacheCluster, members: Group) -> Vec<String> {
    let locators = group(cluster, Role::Locator);
    let locator_addresses: Vec<String> = (0..cluster.spec.locators.replicas.into())
        .map(|ordinal| format!("{}:{}", locators.pod_host(&locators.pod_name(ordinal)), locators.peer_port()))
        .collect();
    // A server registers afresh at each start, so it gives its address and no one waits on a DNS cache.
    let host = match members.role {
        Role::Locator => members.pod_host("$(POD_NAME)"),
        Role::Server => "$(POD_IP)".into(),
    };
    let mut arguments = vec![
        members.role_name().into(),
        "--name=$(POD_NAME)".into(),
        // Not the volume's root, which may hold lost+found.
        format!("--dir={VOLUME_PATH}/data"),
        "--bind-address=0.0.0.0".into(),
        format!("--port={}", members.client_port()),
        format!("--peer-port={}", members.peer_port()),
        format!("--http-port={HTTP_PORT}"),
        format!("--hostname-for-clients={host}"),
        format!("--hostname-for-peers={host}"),
        format!("--locators={}", locator_addresses.join(",")),
    ];
    arguments.push(match members.role {
        Role::Locator => format!("--site-id={}", cluster.spec.site_id),
        Role::Server => "--host=$(NODE_NAME)".into(),
    });
    arguments
}

/// The parts of the container that no setting changes.
fn member_container(members: Group) -> Container {
    let ports = [("client", members.client_port()), ("peer", members.peer_port()), ("http", HTTP_PORT)];
    let ports = ports.map(|(name, container_port)| ContainerPort {
        name: Some(name.into()),
        container_port,
        ..Default::default()
    });
    Container {
        name: members.role_name().into(),
        ports: Some(ports.into()),
        readiness_probe: Some(probe("/readyz", 2, 3)),
        // A restart empties a server's memory, so only a full minute of silence earns one.
        liveness_probe: Some(probe("/healthz", 10, 6)),
        volume_mounts: Some(vec![VolumeMount {
            name: DATA_VOLUME.into(),
            mount_path: VOLUME_PATH.into(),
            ..Default::default()
        }]),
        termination_message_policy: Some("FallbackToLogsOnError".into()),
        security_context: Some(SecurityContext {
            allow_privilege_escalation: Some(false),
            read_only_root_filesystem: Some(true),
            capabilities: Some(Capabilities { drop: Some(vec!["ALL".into()]), add: None }),
            ..Default::default()
        }),
        ..Default::default()
    }
}

fn probe(path: &str, period_seconds: i32, failure_threshold: i32) -> Probe {
    let port = IntOrString::String("http".into());
    Probe {
        http_get: Some(HTTPGetAction { path: Some(path.into()), port, ..Default::default() }),
        period_seconds: Some(period_seconds),
        failure_threshold: Some(failure_threshold),
        timeout_seconds: Some(5),
        ..Default::default()
    }
}

fn field_variable(name: &str, field_path: &str) -> EnvVar {
    let field = ObjectFieldSelector { field_path: field_path.into(), api_version: None };
    EnvVar {
        name: name.into(),
        value_from: Some(EnvVarSource { field_ref: Some(field), ..Default::default() }),
        ..Default::default()
    }
}

/// Pods that request nothing are the first that a node evicts.
fn default_resources(role: Role) -> ResourceRequirements {
    let (cpu, memory) = match role {
        Role::Locator => ("50m", "64Mi"),
        Role::Server => ("100m", "256Mi"),
    };
    let requests = [("cpu".into(), Quantity(cpu.into())), ("memory".into(), Quantity(memory.into()))];
    ResourceRequirements { requests: Some(requests.into()), ..Default::default() }
}

fn pod_security() -> PodSecurityContext {
    PodSecurityContext {
        run_as_non_root: Some(true),
        run_as_user: Some(USER_ID),
        run_as_group: Some(USER_ID),
        fs_group: Some(USER_ID),
        fs_group_change_policy: Some("OnRootMismatch".into()),
        seccomp_profile: Some(SeccompProfile { type_: "RuntimeDefault".into(), localhost_profile: None }),
        ..Default::default()
    }
}

/// Only preferred, so that a cluster also starts on a laptop's single node.
fn separate_nodes(members: Group) -> Affinity {
    let pod_affinity_term = PodAffinityTerm {
        label_selector: Some(LabelSelector {
            match_labels: Some(members.service_selector()),
            match_expressions: None,
        }),
        topology_key: "kubernetes.io/hostname".into(),
        ..Default::default()
    };
    let preferred = vec![WeightedPodAffinityTerm { weight: 100, pod_affinity_term }];
    Affinity {
        pod_anti_affinity: Some(PodAntiAffinity {
            preferred_during_scheduling_ignored_during_execution: Some(preferred),
            required_during_scheduling_ignored_during_execution: None,
        }),
        ..Default::default()
    }
}
