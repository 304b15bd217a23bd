//! The members of one StatefulSet: the locators, the servers in no zone, or those of one zone.

use std::collections::BTreeMap;

use druzy_crds::management::Role;
use druzy_crds::{CacheCluster, RedundancyZone, Storage};
use k8s_openapi::api::apps::v1::StatefulSet;
use k8s_openapi::api::core::v1::PersistentVolumeClaim;
use kube::ResourceExt;

use super::build::{Settings, digest_of};
use super::observe::Observed;
use super::seat::{Seat, may_hold_data};
use crate::names::{DATA_VOLUME, Group, STORE_VOLUME_PREFIX, ZONE_LABEL};

#[derive(Clone, Copy)]
pub enum Source<'a> {
    Cluster,
    Zone(&'a RedundancyZone),
    /// Its RedundancyZone was deleted, so its servers are to leave.
    Removed,
    /// Its RedundancyZone cannot be read, so it stays as it is.
    Unreadable,
}

pub struct Pool<'a> {
    pub group: Group<'a>,
    pub source: Source<'a>,
    pub live: Option<&'a StatefulSet>,
    pub wanted: i32,
    pub settings: Settings,
    /// By the volume's name.
    pub volumes: BTreeMap<String, Storage>,
    pub seats: Vec<Seat<'a>>,
}

impl<'a> Pool<'a> {
    pub fn new(
        cluster: &'a CacheCluster,
        image: &str,
        group: Group<'a>,
        source: Source<'a>,
        observed: &'a Observed,
    ) -> Self {
        let spec = &cluster.spec;
        let live = observed.stateful_sets.iter().find(|set| set.name_any() == group.name());
        let mut seats = seats(group, observed);
        let (wanted, storage) = match (group.role, source) {
            (Role::Locator, _) => (spec.locators.replicas.into(), &spec.locators.storage),
            (_, Source::Cluster) => (spec.servers.replicas.into(), &spec.servers.storage),
            (_, Source::Zone(zone)) => {
                (zone.spec.replicas.into(), zone.spec.storage.as_ref().unwrap_or(&spec.servers.storage))
            }
            (_, Source::Removed) => (0, &spec.servers.storage),
            (_, Source::Unreadable) => {
                (live.map_or(0, replicas_of).max(occupied(&seats)), &spec.servers.storage)
            }
        };
        let volumes = volumes(group.role, storage, live, &seats, observed);
        let zone = if let Source::Zone(zone) = source { Some(&zone.spec) } else { None };
        let settings = Settings::new(cluster, image, group.role, zone).with_volumes(volumes.keys());
        let places = wanted.max(live.map_or(0, replicas_of));
        seats.extend((seats.len() as i32..places).map(|ordinal| seat(group, ordinal, observed)));
        let is_declared = matches!(source, Source::Cluster | Source::Zone(_));
        let digest = settings.digest();
        for seat in &mut seats {
            seat.is_surplus = seat.ordinal >= wanted;
            seat.is_outdated =
                is_declared && seat.pod.is_some_and(|pod| digest_of(&pod.metadata) != Some(&digest));
        }
        Self { group, source, live, wanted, settings, volumes, seats }
    }

    pub fn is_declared(&self) -> bool {
        matches!(self.source, Source::Cluster | Source::Zone(_))
    }

    pub fn live_replicas(&self) -> i32 {
        self.live.map_or(0, replicas_of)
    }

    /// As near to `target` as is safe. Only a seat that is marked as leaving, or is vacant, is ever given up.
    pub fn replicas(&self, target: i32) -> i32 {
        let first_being_cleared = self.seats.iter().find(|seat| seat.is_being_cleared());
        first_being_cleared.map_or(target, |seat| seat.ordinal.min(target)).max(occupied(&self.seats))
    }

    /// The seat that a scale-down takes next.
    pub fn next_to_leave(&self) -> Option<&Seat<'a>> {
        self.seats.iter().rfind(|seat| seat.is_occupied()).filter(|seat| seat.is_surplus)
    }

    /// The first seat whose pod is from before a volume was added. Kubernetes makes no pod after it until it is replaced.
    pub fn first_lacking_volume(&self) -> Option<&Seat<'a>> {
        self.seats.iter().find(|seat| self.volumes.keys().any(|volume| seat.lacks_volume(volume)))
    }

    pub fn is_held_up(&self, seat: &Seat) -> bool {
        self.first_lacking_volume().is_some_and(|first| first.ordinal < seat.ordinal)
    }

    /// What the StatefulSet is to have now. While a pod is missing that the new volumes hold up, it goes without them.
    pub fn volumes_now(&self) -> BTreeMap<String, Storage> {
        let mut volumes = self.volumes.clone();
        if let Some(missing) =
            self.seats.iter().take(self.replicas(self.wanted) as usize).find(|seat| seat.pod.is_none())
        {
            volumes.retain(|volume, _| {
                !self.seats.iter().any(|seat| seat.ordinal < missing.ordinal && seat.lacks_volume(volume))
            });
        }
        volumes
    }

    /// The seats that should be up.
    pub fn staying(&self) -> impl Iterator<Item = &Seat<'a>> {
        self.seats.iter().filter(|seat| !seat.is_surplus)
    }
}

pub fn replicas_of(stateful_set: &StatefulSet) -> i32 {
    stateful_set.spec.as_ref().and_then(|spec| spec.replicas).unwrap_or(0)
}

fn occupied(seats: &[Seat]) -> i32 {
    seats.iter().rfind(|seat| seat.is_occupied()).map_or(0, |seat| seat.ordinal + 1)
}

/// Every seat up to the last that has a pod, a claim or a server.
fn seats<'a>(group: Group<'a>, observed: &'a Observed) -> Vec<Seat<'a>> {
    let pods = observed.pods.iter().filter_map(|pod| group.ordinal(pod.metadata.name.as_ref()?));
    let claims = observed.claims.iter().filter_map(|claim| Some(place_of(group, claim)?.1));
    let members = observed.answer.iter().flat_map(|answer| &answer.info.members);
    let servers =
        members.filter(|member| member.role == Role::Server).filter_map(|member| group.ordinal(&member.name));
    let count = pods.chain(claims).chain(servers).max().map_or(0, |last| last + 1);
    (0..count).map(|ordinal| seat(group, ordinal, observed)).collect()
}

fn seat<'a>(group: Group<'a>, ordinal: i32, observed: &'a Observed) -> Seat<'a> {
    let name = group.pod_name(ordinal);
    let pod = observed.pods.iter().find(|pod| pod.metadata.name.as_ref() == Some(&name));
    let named = observed
        .claims
        .iter()
        .filter(|claim| claim.metadata.name.as_ref().is_some_and(|it| it.ends_with(&name)));
    let node = pod.and_then(|pod| observed.nodes.get(pod.spec.as_ref()?.node_name.as_ref()?));
    Seat {
        claims: named.filter_map(|claim| Some((place_of(group, claim)?.0, claim))).collect(),
        member: observed
            .answer
            .iter()
            .flat_map(|answer| &answer.info.members)
            .find(|member| member.name == name),
        is_known: observed.answer.is_ok(),
        node: node.copied().unwrap_or_default(),
        is_surplus: false,
        is_outdated: false,
        name,
        ordinal,
        pod,
    }
}

/// The volume and the ordinal of a claim that the group's StatefulSet made.
pub fn place_of<'a>(group: Group, claim: &'a PersistentVolumeClaim) -> Option<(&'a str, i32)> {
    let (rest, ordinal) = claim.metadata.name.as_ref()?.rsplit_once('-')?;
    let volume = rest.strip_suffix(&group.name())?.strip_suffix('-')?;
    let is_ours = (volume == DATA_VOLUME || volume.starts_with(STORE_VOLUME_PREFIX))
        && claim.labels().get(ZONE_LABEL).is_some_and(|zone| zone == group.zone);
    Some((volume, ordinal.parse::<u16>().ok().filter(|_| is_ours)?.into()))
}

/// A store's volume stays once any of its claims may hold data, whatever becomes of its DiskStore.
fn volumes(
    role: Role,
    storage: &Storage,
    live: Option<&StatefulSet>,
    seats: &[Seat],
    observed: &Observed,
) -> BTreeMap<String, Storage> {
    let templates =
        || live.iter().flat_map(|set| set.spec.as_ref()?.volume_claim_templates.as_ref()).flatten();
    let mut volumes = BTreeMap::new();
    for &(volume, claim) in
        seats.iter().flat_map(|seat| &seat.claims).filter(|(_, claim)| may_hold_data(claim))
    {
        let template = templates().find(|template| template.name_any() == volume);
        volumes.entry(volume.to_owned()).or_insert_with(|| storage_of(template.unwrap_or(claim)));
    }
    let stores = observed.stores.iter().filter(|_| role == Role::Server);
    volumes.extend(stores.filter_map(|store| {
        Some((format!("{STORE_VOLUME_PREFIX}{}", store.name_any()), store.spec.storage.clone()?))
    }));
    volumes.insert(DATA_VOLUME.into(), storage.clone());
    volumes
}

pub fn storage_of(claim: &PersistentVolumeClaim) -> Storage {
    let spec = claim.spec.as_ref();
    let size = spec.and_then(|spec| spec.resources.as_ref()?.requests.as_ref()?.get("storage"));
    Storage {
        size: size.map(|size| size.0.clone()).unwrap_or_default(),
        storage_class_name: spec.and_then(|spec| spec.storage_class_name.clone()),
    }
}
