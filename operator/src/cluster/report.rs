//! The statuses of a CacheCluster and its RedundancyZones.

use druzy_crds::{CacheClusterStatus, RedundancyZone, RedundancyZoneStatus, RestorePhase};

use super::pool::{Pool, Source};
use super::seat::Seat;
use super::world::World;
use crate::names::{listed, selector_text};
use crate::status::Verdict;

pub struct Report {
    pub status: CacheClusterStatus,
    pub ready: Verdict,
    pub redundant: Verdict,
    pub up_to_date: Verdict,
    pub zones: Vec<ZoneReport>,
}

pub struct ZoneReport {
    pub zone: RedundancyZone,
    pub status: RedundancyZoneStatus,
    pub ready: Verdict,
    pub up_to_date: Verdict,
}

impl Report {
    /// `activity` is what the plan does, or waits for.
    pub fn new(world: &World, memory: CacheClusterStatus, activity: Option<Verdict>) -> Self {
        let ready = readiness(world, &memory);
        let is_current = ready.is_yes() && world.pools().all(is_as_asked);
        let up_to_date = match activity {
            Some(activity) => activity,
            None if is_current => Verdict::yes("Settled", "the members are as the resources ask"),
            None if ready.is_yes() => Verdict::not_yet("Applying", "waiting for Kubernetes to catch up"),
            None => ready.clone(),
        };
        let unzoned = world.servers.iter().find(|pool| matches!(pool.source, Source::Cluster));
        let status = CacheClusterStatus {
            cluster_id: world
                .answer
                .map(|answer| answer.info.cluster_id.clone())
                .or(memory.cluster_id.clone()),
            locators_up: count_up(world, world.locators.seats.iter()),
            servers_up: count_up(world, world.server_seats()),
            servers_wanted: Some(world.servers_wanted()),
            replicas: unzoned.map(count_pods),
            selector: unzoned.map(|pool| selector_text(&pool.group.stateful_set_selector())),
            image: Some(world.image.clone()),
            default_image: world.cluster.spec.image.is_none().then(|| world.image.clone()),
            ..memory
        };
        let zones = world.servers.iter().filter_map(|pool| zone_report(world, pool, &up_to_date)).collect();
        Self { status, ready, redundant: redundancy(world), up_to_date, zones }
    }

    /// The cluster's objects could not be written.
    pub fn fail(&mut self, verdict: &Verdict) {
        let zones = self.zones.iter_mut().map(|zone| (&mut zone.ready, &mut zone.up_to_date));
        for (ready, up_to_date) in zones.chain([(&mut self.ready, &mut self.up_to_date)]) {
            *up_to_date = verdict.clone();
            if !ready.is_yes() {
                *ready = verdict.clone();
            }
        }
    }
}

/// Every seat that is asked for has been filled, with the current settings, and no other is left.
fn is_as_asked(pool: &Pool) -> bool {
    pool.seats.iter().all(|seat| match seat.is_surplus {
        true => !seat.is_occupied() && !seat.is_being_cleared(),
        false => seat.is_up() && !seat.is_outdated,
    })
}

fn count_up<'a>(world: &World, seats: impl Iterator<Item = &'a Seat<'a>>) -> Option<u16> {
    world.answer.and_then(|_| seats.filter(|seat| seat.is_up()).count().try_into().ok())
}

fn count_pods(pool: &Pool) -> i32 {
    pool.seats.iter().filter(|seat| seat.pod.is_some()).count() as i32
}

fn absence<'a>(reason: &'static str, staying: impl Iterator<Item = &'a Seat<'a>>) -> Option<Verdict> {
    let names = listed(staying.filter(|seat| !seat.is_up()).map(Seat::describe_absence));
    (!names.is_empty()).then(|| Verdict::not_yet(reason, format!("waiting for {names}")))
}

fn silence(world: &World) -> Option<Verdict> {
    let failure = world.observed.answer.as_ref().err()?;
    let stranded =
        listed(world.locators.staying().filter(|seat| seat.is_stranded()).map(Seat::describe_absence));
    let cause = if stranded.is_empty() { String::new() } else { format!("; see {stranded}") };
    Some(Verdict::not_yet("WaitingForLocators", format!("the locators do not answer: {failure}{cause}")))
}

fn readiness(world: &World, memory: &CacheClusterStatus) -> Verdict {
    let no_servers = || {
        let is_empty = world.servers_wanted() == 0 && world.server_seats().all(|seat| !seat.is_up());
        is_empty
            .then(|| Verdict::not_yet("NoServers", "set spec.servers.replicas, or apply a RedundancyZone"))
    };
    silence(world)
        .or_else(|| absence("WaitingForLocators", world.locators.staying()))
        .or_else(|| absence("WaitingForServers", world.servers.iter().flat_map(Pool::staying)))
        .or_else(no_servers)
        .or_else(|| world.cluster.spec.restore_from.as_ref().and_then(|_| unfinished_restore(memory)))
        .unwrap_or_else(|| Verdict::yes("MembersUp", "every locator and server is up"))
}

fn unfinished_restore(memory: &CacheClusterStatus) -> Option<Verdict> {
    let restore = memory.restore.clone().unwrap_or_default();
    match restore.phase {
        RestorePhase::Succeeded | RestorePhase::Skipped => None,
        RestorePhase::Running => {
            Some(Verdict::not_yet("Restoring", "the backup in spec.restoreFrom is being restored"))
        }
        RestorePhase::Failed => Some(Verdict::no(
            "RestoreFailed",
            format!(
                "{}. It is tried again; remove spec.restoreFrom to go on without it",
                restore.message.unwrap_or_default()
            ),
        )),
    }
}

fn redundancy(world: &World) -> Verdict {
    match (silence(world), world.regions().iter().find(|region| region.lacks_copies())) {
        (Some(silence), _) => Verdict { holds: None, ..silence },
        (None, Some(region)) => Verdict::no("CopiesMissing", region.shortfall()),
        (None, None) => Verdict::yes("CopiesInSync", "every bucket has the copies that its region asks for"),
    }
}

fn zone_report(world: &World, pool: &Pool, cluster_activity: &Verdict) -> Option<ZoneReport> {
    let Source::Zone(zone) = pool.source else { return None };
    let status = RedundancyZoneStatus {
        replicas: Some(count_pods(pool)),
        selector: Some(selector_text(&pool.group.stateful_set_selector())),
        servers_up: count_up(world, pool.seats.iter()),
        ..Default::default()
    };
    let ready = silence(world).or_else(|| absence("WaitingForServers", pool.staying()));
    let up_to_date = match is_as_asked(pool) && world.answer.is_some() {
        true => Verdict::yes("Settled", "the zone's servers are as it asks"),
        false => cluster_activity.clone(),
    };
    Some(ZoneReport {
        zone: zone.clone(),
        status,
        ready: ready.unwrap_or_else(|| Verdict::yes("MembersUp", "every server is up")),
        up_to_date,
    })
}
