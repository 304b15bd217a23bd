//! Decides what to write and what to report. It never removes a pod, since servers cannot be drained yet.

use druzy_crds::CacheCluster;
use druzy_crds::management::{MemberState, Role};
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::Service;
use kube::core::ObjectMeta;
use kube::{Resource, ResourceExt};

use super::observe::{Observed, is_ready};
use super::{ROLES, children, group, pod_template};
use crate::names::{CLUSTER_LABEL, DIGEST_ANNOTATION, Group};
use crate::status::Verdict;

pub struct Plan {
    /// Only the children that are missing or differ.
    pub services: Vec<Service>,
    pub stateful_sets: Vec<StatefulSet>,
    pub cluster_id: Option<String>,
    pub locators_up: Option<u16>,
    pub servers_up: Option<u16>,
    pub ready: Verdict,
    pub up_to_date: Verdict,
}

pub fn plan(cluster: &CacheCluster, default_image: &str, observed: &Observed) -> Plan {
    if let Some(name) = foreign_child(cluster, observed) {
        let taken = Verdict::no(
            "NameTaken",
            format!("{name} exists and belongs to something else; delete it or rename the CacheCluster"),
        );
        return Plan {
            services: Vec::new(),
            stateful_sets: Vec::new(),
            cluster_id: None,
            locators_up: None,
            servers_up: None,
            ready: taken.clone(),
            up_to_date: taken,
        };
    }

    let (mut services, mut stateful_sets, mut outdated) = (Vec::new(), Vec::new(), Vec::new());
    let [locators, servers] = ROLES.map(|role| {
        let members = group(cluster, role);
        let replicas = safe_replicas(cluster, members, observed);
        let template = pod_template::build(cluster, role, default_image);
        outdated.extend(outdated_pods(members, template.metadata.as_ref(), observed));
        services.extend(children::services(cluster, role));
        stateful_sets.push(children::stateful_set(cluster, role, replicas, template));
        Census { replicas, absent: absent_members(members, replicas, observed) }
    });
    services
        .retain(|wanted| !is_current(wanted, &observed.services, |service| service.spec.clone()?.selector));
    stateful_sets.retain(|wanted| !is_current(wanted, &observed.stateful_sets, replicas_of));

    let info = observed.answer.as_ref().ok();
    Plan {
        services,
        stateful_sets,
        cluster_id: info.map(|info| info.cluster_id.clone()),
        locators_up: info.and_then(|_| locators.up()),
        servers_up: info.and_then(|_| servers.up()),
        ready: readiness(&locators, &servers, observed),
        up_to_date: currency(cluster, &servers, &outdated),
    }
}

/// The members of one role that should run, and those of them that do not.
struct Census {
    replicas: i32,
    absent: Vec<String>,
}

impl Census {
    fn up(&self) -> Option<u16> {
        u16::try_from(self.replicas).ok()?.checked_sub(u16::try_from(self.absent.len()).ok()?)
    }
}

/// Children that were orphaned by `kubectl delete --cascade=orphan` are not foreign: they are adopted.
fn foreign_child(cluster: &CacheCluster, observed: &Observed) -> Option<String> {
    let is_foreign = |child: &ObjectMeta| match child.owner_references.iter().flatten().next() {
        Some(owner) => Some(&owner.uid) != cluster.metadata.uid.as_ref(),
        None => {
            child.labels.as_ref().and_then(|labels| labels.get(CLUSTER_LABEL))
                != cluster.metadata.name.as_ref()
        }
    };
    let services = observed.services.iter().map(|service| ("Service", &service.metadata));
    let stateful_sets = observed.stateful_sets.iter().map(|set| ("StatefulSet", &set.metadata));
    let (kind, child) = services.chain(stateful_sets).find(|(_, child)| is_foreign(child))?;
    Some(format!("{kind} {}", child.name.as_deref().unwrap_or_default()))
}

/// Never fewer servers than are running, or than the locators know: any of them may hold a bucket's only copy.
fn safe_replicas(cluster: &CacheCluster, members: Group, observed: &Observed) -> i32 {
    if members.role == Role::Locator {
        return cluster.spec.locators.replicas.into();
    }
    let running =
        observed.stateful_sets.iter().filter(|set| set.name_any() == members.name()).filter_map(replicas_of);
    let known = observed.answer.iter().flat_map(|info| &info.members).map(|member| member.name.clone());
    let names = known.chain(observed.pods.iter().map(ResourceExt::name_any));
    let seen = names.filter_map(|name| Some(members.ordinal(&name)? + 1));
    running.chain(seen).fold(cluster.spec.servers.replicas.into(), i32::max)
}

fn replicas_of(stateful_set: &StatefulSet) -> Option<i32> {
    stateful_set.spec.as_ref()?.replicas
}

/// `guarded` picks the field that is put back if someone else edits it.
fn is_current<K: Resource, T: PartialEq>(wanted: &K, existing: &[K], guarded: impl Fn(&K) -> T) -> bool {
    existing.iter().any(|live| {
        live.meta().name == wanted.meta().name
            && !live.owner_references().is_empty()
            && digest_of(live.meta()) == digest_of(wanted.meta())
            && guarded(live) == guarded(wanted)
    })
}

fn digest_of(metadata: &ObjectMeta) -> Option<&String> {
    metadata.annotations.as_ref()?.get(DIGEST_ANNOTATION)
}

fn outdated_pods(members: Group, template: Option<&ObjectMeta>, observed: &Observed) -> Vec<String> {
    let outdated =
        observed.pods.iter().filter(|pod| digest_of(&pod.metadata) != template.and_then(digest_of));
    outdated.map(ResourceExt::name_any).filter(|name| members.ordinal(name).is_some()).collect()
}

/// A member counts once both the locators and Kubernetes vouch for it, since each can lag the other.
fn absent_members(members: Group, replicas: i32, observed: &Observed) -> Vec<String> {
    let is_up = |name: &String| {
        let mut known = observed.answer.iter().flat_map(|info| &info.members);
        known.any(|member| member.name == *name && member.state == MemberState::Up)
            && observed.pods.iter().any(|pod| pod.metadata.name.as_ref() == Some(name) && is_ready(pod))
    };
    (0..replicas).map(|ordinal| members.pod_name(ordinal)).filter(|name| !is_up(name)).collect()
}

fn readiness(locators: &Census, servers: &Census, observed: &Observed) -> Verdict {
    let waiting =
        |reason, census: &Census| Verdict::no(reason, format!("waiting for {}", listed(&census.absent)));
    match &observed.answer {
        Err(failure) => Verdict::no("WaitingForLocators", format!("the locators do not answer: {failure}")),
        Ok(info) if info.leader.is_none() => Verdict::no("WaitingForLocators", "the locators have no leader"),
        Ok(_) if !locators.absent.is_empty() => waiting("WaitingForLocators", locators),
        Ok(_) if !servers.absent.is_empty() => waiting("WaitingForServers", servers),
        Ok(_) => Verdict::yes("MembersUp", "every locator and server is up"),
    }
}

fn currency(cluster: &CacheCluster, servers: &Census, outdated: &[String]) -> Verdict {
    if servers.replicas > cluster.spec.servers.replicas.into() {
        let count = servers.replicas;
        let message = format!(
            "the cluster has {count} servers, and removing one could lose data; set spec.servers.replicas to {count}"
        );
        return Verdict::no("ScaleDownRefused", message);
    }
    if outdated.is_empty() {
        return Verdict::yes("PodsCurrent", "every pod has the current settings");
    }
    let message = format!(
        "to apply the new settings, delete these pods one at a time, waiting in between until the cluster is Ready \
         and every Region is Redundant (a region without redundant copies loses the entries on a deleted server): {}",
        listed(outdated)
    );
    Verdict::no("PodsOutdated", message)
}

fn listed(names: &[String]) -> String {
    const SHOWN: usize = 20;
    match names.split_at_checked(SHOWN) {
        Some((shown, rest)) if !rest.is_empty() => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
