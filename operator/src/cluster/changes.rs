//! The writes that bring a cluster's Services and StatefulSets to what they should be now.

use druzy_crds::management::Role;
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::Service;
use k8s_openapi::api::policy::v1::PodDisruptionBudget;
use kube::{Resource, ResourceExt};

use super::build::{self, digest_of};
use super::pool::{Pool, Source, replicas_of, storage_of};
use super::seat::is_staying;
use super::world::World;
use crate::names::Group;

#[derive(Clone, Debug)]
pub enum Change {
    /// With true, it was not among the cluster's children, so something else may have its name.
    Service(Box<Service>, bool),
    StatefulSet(Box<StatefulSet>, bool),
    Budget(Box<PodDisruptionBudget>, bool),
    /// Sets nothing but the replicas, of a zone whose settings are no longer known.
    Scale(String, i32),
    DeleteService(String),
    /// Its pods stay, for the next StatefulSet of that name. That is the only way to change its claim templates.
    DeleteStatefulSet(String),
}

pub fn changes(world: &World) -> Vec<Change> {
    let mut changes = services(world);
    changes.extend(world.pools().filter_map(|pool| stateful_set(world, pool)));
    changes
}

pub fn budget(world: &World, wanted: PodDisruptionBudget) -> Option<Change> {
    let guarded =
        |budget: &PodDisruptionBudget| budget.spec.clone().map(|spec| (spec.max_unavailable, spec.selector));
    let is_new = difference(&wanted, &world.observed.budgets, guarded)?;
    Some(Change::Budget(wanted.into(), is_new))
}

/// A child that another object owns. One that `kubectl delete --cascade=orphan` left is adopted instead.
pub fn foreign_child(world: &World) -> Option<String> {
    let observed = world.observed;
    let services = observed.services.iter().map(|service| ("Service", &service.metadata));
    let mut children =
        services.chain(observed.stateful_sets.iter().map(|set| ("StatefulSet", &set.metadata)));
    let (kind, child) = children.find(|(_, child)| {
        let mut owners = child.owner_references.iter().flatten();
        owners.any(|owner| {
            owner.kind == "CacheCluster" && Some(&owner.uid) != world.cluster.metadata.uid.as_ref()
        })
    })?;
    Some(format!("{kind} {}", child.name.as_deref().unwrap_or_default()))
}

fn services(world: &World) -> Vec<Change> {
    let (cluster, live) = (world.cluster, &world.observed.services);
    let roles = [Role::Locator, Role::Server].into_iter();
    let mut wanted: Vec<_> =
        roles.flat_map(|role| build::shared_services(cluster, Group::of(cluster, role))).collect();
    wanted.extend(
        cluster.spec.gateway_receiver.iter().map(|receiver| build::gateway_service(cluster, receiver)),
    );
    let mut kept: Vec<_> = wanted.iter().map(ResourceExt::name_any).collect();
    for pool in world.pools() {
        let replicas = world.replicas(pool);
        for seat in pool.seats.iter().filter(|seat| seat.ordinal < replicas || seat.pod.is_some()) {
            match &cluster.spec.external_access {
                Some(access) => wanted.push(build::external_service(cluster, pool.group, &seat.name, access)),
                // Until it is replaced, the pod may still send clients to its Service.
                None if seat.is_outdated => {}
                None => continue,
            }
            kept.push(seat.name.clone());
        }
    }
    let unwanted = live.iter().filter(|service| {
        let is_own =
            service.owner_references().iter().any(|owner| Some(&owner.uid) == cluster.metadata.uid.as_ref());
        is_own && is_staying(*service) && !kept.contains(&service.name_any())
    });
    let deletions = unwanted.map(|service| Change::DeleteService(service.name_any()));
    let writes = wanted.into_iter().filter_map(|service| {
        let is_new = difference(&service, live, |service| service.spec.clone()?.selector)?;
        Some(Change::Service(service.into(), is_new))
    });
    writes.chain(deletions).collect()
}

fn stateful_set(world: &World, pool: &Pool) -> Option<Change> {
    let (name, replicas) = (pool.group.name(), world.replicas(pool));
    let Some(live) = pool.live else {
        let is_needed = replicas > 0 && !matches!(pool.source, Source::Unreadable);
        return is_needed.then(|| Change::StatefulSet(build::stateful_set(world, pool).into(), true));
    };
    match pool.source {
        _ if !is_staying(live) => None,
        Source::Removed if pool.seats.is_empty() => Some(Change::DeleteStatefulSet(name)),
        Source::Removed | Source::Unreadable => {
            (replicas != replicas_of(live)).then_some(Change::Scale(name, replicas))
        }
        _ if !has_volumes(live, pool) => Some(Change::DeleteStatefulSet(name)),
        _ => {
            let wanted = build::stateful_set(world, pool);
            difference(&wanted, &world.observed.stateful_sets, replicas_of)?;
            Some(Change::StatefulSet(wanted.into(), false))
        }
    }
}

/// By value, since Kubernetes stores 1024Mi as 1Gi.
fn has_volumes(live: &StatefulSet, pool: &Pool) -> bool {
    let templates = live.spec.iter().flat_map(|spec| spec.volume_claim_templates.iter().flatten());
    let stored = templates.map(|template| (template.name_any(), storage_of(template)));
    let wanted = pool.volumes_now().into_iter();
    let value =
        |(name, storage): (String, druzy_crds::Storage)| (name, storage.bytes(), storage.storage_class_name);
    stored.map(value).eq(wanted.map(value))
}

/// `None` if it needs no write, and otherwise whether it is new. `guarded` picks what is put back if someone edits it.
fn difference<K: Resource, T: PartialEq>(
    wanted: &K,
    existing: &[K],
    guarded: impl Fn(&K) -> T,
) -> Option<bool> {
    let Some(live) = existing.iter().find(|live| live.meta().name == wanted.meta().name) else {
        return Some(true);
    };
    let is_current = !live.owner_references().is_empty()
        && digest_of(live.meta()) == digest_of(wanted.meta())
        && guarded(live) == guarded(wanted);
    (!is_current && is_staying(live)).then_some(false)
}
