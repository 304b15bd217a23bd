//! The pod of a locator or a server. It meets the restricted Pod Security level.

use druzy_crds::BACKUP_VOLUME_PATH;
use druzy_crds::management::Role;
use k8s_openapi::api::core::v1::{
    Affinity, Capabilities, Container, ContainerPort, EnvVar, EnvVarSource, HTTPGetAction, Lifecycle,
    LifecycleHandler, ObjectFieldSelector, PersistentVolumeClaimVolumeSource, PodAffinityTerm,
    PodAntiAffinity, PodSecurityContext, PodSpec, PodTemplateSpec, Probe, ResourceRequirements,
    SeccompProfile, SecurityContext, SleepAction, Volume, VolumeMount, WeightedPodAffinityTerm,
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::LabelSelector;
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use kube::core::ObjectMeta;

use super::Settings;
use crate::names::{
    DATA_VOLUME, DIGEST_ANNOTATION, GATEWAY_PORT_NAME, Group, HTTP_PORT, STORE_VOLUME_PREFIX,
};

const VOLUME_PATH: &str = "/var/lib/druzy";
const STORES_PATH: &str = "/var/lib/druzy-stores";
const BACKUP_VOLUME: &str = "backups";

/// Lets Services drop a pod before it stops listening.
const SECONDS_BEFORE_STOP: i64 = 2;

/// The image's `nonroot` user and group.
const USER_ID: i64 = 65532;

pub fn build(members: Group, settings: &Settings, locators: &[String], site_id: u8) -> PodTemplateSpec {
    let overrides = settings.pod.clone();
    let mut env = overrides.env.unwrap_or_default();
    env.extend([
        field_variable("POD_NAME", "metadata.name"),
        field_variable("POD_IP", "status.podIP"),
        field_variable("NODE_NAME", "spec.nodeName"),
    ]);
    let container = Container {
        image: Some(settings.image.clone()),
        args: Some(arguments(members, settings, locators, site_id)),
        env: Some(env),
        ports: Some(ports(members, settings)),
        resources: Some(settings.resources.clone().unwrap_or_else(|| default_resources(members.role))),
        volume_mounts: Some(mounts(settings)),
        ..member_container(members)
    };
    let spec = PodSpec {
        containers: vec![container],
        volumes: settings.backup_claim.clone().map(|claim| vec![backup_volume(claim)]),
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
    annotations.insert(DIGEST_ANNOTATION.into(), settings.digest());
    let metadata = ObjectMeta { labels: Some(labels), annotations: Some(annotations), ..Default::default() };
    PodTemplateSpec { metadata: Some(metadata), spec: Some(spec) }
}

fn arguments(members: Group, settings: &Settings, locators: &[String], site_id: u8) -> Vec<String> {
    // A server registers afresh at each start, so it gives its address and no one waits on a DNS cache.
    let host = match members.role {
        Role::Locator => members.pod_host("$(POD_NAME)"),
        Role::Server => "$(POD_IP)".into(),
    };
    let for_clients = settings.domain.as_ref().map_or(host.clone(), |domain| format!("$(POD_NAME).{domain}"));
    let mut arguments = vec![
        members.role_name().into(),
        "--name=$(POD_NAME)".into(),
        // Not the volume's root, which may hold lost+found.
        format!("--dir={VOLUME_PATH}/data"),
        "--bind-address=0.0.0.0".into(),
        format!("--port={}", members.client_port()),
        format!("--peer-port={}", members.peer_port()),
        format!("--http-port={HTTP_PORT}"),
        format!("--hostname-for-clients={for_clients}"),
        format!("--hostname-for-peers={host}"),
        format!("--locators={}", locators.join(",")),
    ];
    arguments.push(match members.role {
        Role::Locator => format!("--site-id={site_id}"),
        Role::Server => "--host=$(NODE_NAME)".into(),
    });
    arguments.extend((!members.zone.is_empty()).then(|| format!("--redundancy-zone={}", members.zone)));
    arguments.extend(
        settings.stores.iter().map(|store| format!("--disk-store-dir={store}={STORES_PATH}/{store}/store")),
    );
    let queries = settings.queries.clone().unwrap_or_default();
    arguments.extend(queries.timeout.map(|timeout| format!("--query-timeout={timeout}")));
    arguments.extend(queries.memory.map(|memory| format!("--query-memory={memory}")));
    arguments.extend(settings.gateway_port.map(|port| format!("--gateway-port={port}")));
    arguments
}

fn ports(members: Group, settings: &Settings) -> Vec<ContainerPort> {
    let fixed = [("client", members.client_port()), ("peer", members.peer_port()), ("http", HTTP_PORT)];
    let gateway = settings.gateway_port.map(|port| (GATEWAY_PORT_NAME, port.into()));
    let port = |(name, container_port): (&str, i32)| ContainerPort {
        name: Some(name.into()),
        container_port,
        ..Default::default()
    };
    fixed.into_iter().chain(gateway).map(port).collect()
}

fn mounts(settings: &Settings) -> Vec<VolumeMount> {
    let mount = |name, mount_path| VolumeMount { name, mount_path, ..Default::default() };
    let mut mounts = vec![mount(DATA_VOLUME.into(), VOLUME_PATH.into())];
    mounts.extend(
        settings
            .stores
            .iter()
            .map(|store| mount(format!("{STORE_VOLUME_PREFIX}{store}"), format!("{STORES_PATH}/{store}"))),
    );
    mounts.extend(
        settings.backup_claim.as_ref().map(|_| mount(BACKUP_VOLUME.into(), BACKUP_VOLUME_PATH.into())),
    );
    mounts
}

fn backup_volume(claim_name: String) -> Volume {
    let claim = PersistentVolumeClaimVolumeSource { claim_name, read_only: None };
    Volume { name: BACKUP_VOLUME.into(), persistent_volume_claim: Some(claim), ..Default::default() }
}

/// The parts of the container that no setting changes.
fn member_container(members: Group) -> Container {
    Container {
        name: members.role_name().into(),
        readiness_probe: Some(probe("/readyz", 1, 5)),
        // A restart empties a server's memory, so only a full minute of silence earns one.
        liveness_probe: Some(probe("/healthz", 10, 6)),
        lifecycle: Some(Lifecycle {
            pre_stop: Some(LifecycleHandler {
                sleep: Some(SleepAction { seconds: SECONDS_BEFORE_STOP }),
                ..Default::default()
            }),
            ..Default::default()
        }),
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
