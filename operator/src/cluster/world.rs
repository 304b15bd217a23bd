//! What was observed, arranged by pool and seat, with the questions that several parts of a plan ask.

use std::collections::BTreeMap;

use druzy_crds::CacheCluster;
use druzy_crds::management::Role;
use kube::ResourceExt;

use super::observe::{Answer, Observed};
use super::pool::{Pool, Source};
use super::seat::Seat;
use crate::inventory::LiveRegion;
use crate::names::{Group, ZONE_LABEL};

pub struct World<'a> {
    pub cluster: &'a CacheCluster,
    pub observed: &'a Observed,
    pub answer: Option<&'a Answer>,
    pub image: String,
    pub locators: Pool<'a>,
    pub servers: Vec<Pool<'a>>,
}

impl<'a> World<'a> {
    pub fn new(cluster: &'a CacheCluster, default_image: &str, observed: &'a Observed) -> Self {
        let image = cluster
            .spec
            .image
            .clone()
            .or_else(|| kept_image(cluster, observed))
            .unwrap_or(default_image.into());
        let pool = |role, zone, source| {
            Pool::new(cluster, &image, Group { zone, ..Group::of(cluster, role) }, source, observed)
        };
        let locators = pool(Role::Locator, "", Source::Cluster);
        let servers =
            sources(observed).into_iter().map(|(zone, source)| pool(Role::Server, zone, source)).collect();
        Self { cluster, observed, answer: observed.answer.as_ref().ok(), locators, servers, image }
    }

    pub fn pools(&self) -> impl Iterator<Item = &Pool<'a>> {
        std::iter::once(&self.locators).chain(&self.servers)
    }

    pub fn server_seats(&self) -> impl Iterator<Item = &Seat<'a>> {
        self.servers.iter().flat_map(|pool| &pool.seats)
    }

    /// The servers that are wanted or may hold data, and are not up.
    pub fn absent_servers(&self) -> impl Iterator<Item = &Seat<'a>> {
        self.server_seats().filter(|seat| (!seat.is_surplus || seat.is_occupied()) && !seat.is_up())
    }

    pub fn servers_wanted(&self) -> u32 {
        self.servers.iter().map(|pool| pool.wanted.unsigned_abs()).sum()
    }

    pub fn regions(&self) -> &'a [LiveRegion] {
        self.answer.map_or(&[], |answer| &answer.regions)
    }

    /// How many copies of a bucket the wanted servers can hold: one in each zone, and one on each server in none.
    pub fn places_wanted(&self) -> u64 {
        let places = |pool: &Pool| if pool.group.zone.is_empty() { pool.wanted } else { pool.wanted.min(1) };
        self.servers.iter().map(|pool| u64::from(places(pool).unsigned_abs())).sum()
    }

    /// A region that lacks copies which it will get. One that asks for more than there are places never does.
    pub fn recovering_region(&self) -> Option<&'a LiveRegion> {
        self.regions().iter().find(|region| {
            region.lacks_copies() && region.copies.is_some_and(|copies| copies <= self.places_wanted())
        })
    }

    /// What the cluster says against stopping this server now.
    pub fn obstacle(&self, seat: &Seat) -> Option<String> {
        let Some(answer) = self.answer else { return Some("the locators do not answer".into()) };
        let first = answer.obstacles.get(&seat.name)?.first()?;
        Some(format!("for {} buckets of /{}, {}", first.buckets, first.region, first.reason))
    }

    /// The locators that the cluster was last told to have are those that the spec asks for.
    pub fn quorum_is_asked_for(&self) -> bool {
        let wanted = self.locators.group.peer_addresses(self.locators.wanted);
        self.answer.is_some_and(|answer| {
            answer.quorum.wanted.len() == wanted.len()
                && wanted.iter().all(|address| answer.quorum.wanted.contains(address))
        })
    }

    pub fn replicas(&self, pool: &Pool) -> i32 {
        let live = pool.live_replicas();
        // Locators found a cluster only if they all have the same list, so it grows only once the cluster expects that.
        if pool.group.role == Role::Server || live == 0 || self.quorum_is_asked_for() {
            pool.replicas(pool.wanted)
        } else {
            pool.replicas(quorum_size(live).min(pool.wanted).max(live))
        }
    }
}

/// The smallest number of locators that is allowed and includes `count`.
pub fn quorum_size(count: i32) -> i32 {
    [1, 3].into_iter().find(|size| *size >= count).unwrap_or(5)
}

/// The default that the cluster has taken before. A status can be lost, and then the locators show it.
fn kept_image(cluster: &CacheCluster, observed: &Observed) -> Option<String> {
    if let Some(status) = cluster.status.as_ref().filter(|status| status.image.is_some()) {
        return status.default_image.clone();
    }
    let locators = observed
        .stateful_sets
        .iter()
        .find(|set| set.name_any() == Group::of(cluster, Role::Locator).name())?;
    locators.spec.as_ref()?.template.spec.as_ref()?.containers.first()?.image.clone()
}

fn sources(observed: &Observed) -> BTreeMap<&str, Source<'_>> {
    let sets = observed.stateful_sets.iter().filter_map(|set| set.labels().get(ZONE_LABEL));
    let pods = observed.pods.iter().filter_map(|pod| pod.labels().get(ZONE_LABEL));
    let undeclared =
        |zone| if observed.unreadable_zones.contains(zone) { Source::Unreadable } else { Source::Removed };
    let mut sources: BTreeMap<_, _> =
        sets.chain(pods).map(|zone| (zone.as_str(), undeclared(zone))).collect();
    sources.extend(
        observed.zones.iter().filter_map(|zone| Some((zone.metadata.name.as_deref()?, Source::Zone(zone)))),
    );
    sources.insert("", Source::Cluster);
    sources
}
