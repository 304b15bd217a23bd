//! Lets nodes be drained: budgets that refuse an unsafe eviction, and drains that make one safe.

use k8s_openapi::api::policy::v1::PodDisruptionBudget;
use kube::ResourceExt;

use super::{Agenda, drain, permission};
use crate::cluster::build::{locator_budget, server_budget};
use crate::cluster::seat::Seat;
use crate::cluster::step::{Purpose, Step};
use crate::cluster::world::World;
use crate::inventory::LiveRegion;
use crate::nodes::NodeState;

fn is_cordoned(seat: &&Seat) -> bool {
    seat.node == NodeState::Cordoned
}

/// Other servers have copies of all that it holds, and the cluster lets none of them stop meanwhile.
fn is_cleared_to_stop(world: &World, seat: &Seat) -> bool {
    seat.mark().is_some()
        && seat.server().is_some_and(|server| server.reserved)
        && world.obstacle(seat).is_none()
}

pub fn drain_cordoned(agenda: &mut Agenda) {
    let world = agenda.world;
    let holds_data = |seat: &&Seat| seat.is_up() && !seat.is_emptied() && !seat.is_leaving();
    for seat in world
        .server_seats()
        .filter(is_cordoned)
        .filter(holds_data)
        .filter(|seat| !is_cleared_to_stop(world, seat))
    {
        let is_refused = agenda.refusal(&drain(seat, Purpose::Eviction)).is_some();
        let is_free_to_go =
            |other: &&Seat| other.is_up() && (other.is_emptied() || is_cleared_to_stop(world, other));
        // Whoever drains the nodes may have begun with this one, and would wait for ever.
        if let Some(other) =
            world.server_seats().filter(is_cordoned).find(is_free_to_go).filter(|_| is_refused)
        {
            let uid = other.pod.and_then(ResourceExt::uid);
            agenda.propose(Step::Relocate { pod: other.name.clone(), uid, permission: permission(other) });
        } else if !is_refused || world.obstacle(seat).is_some() {
            make_stoppable(agenda, seat, Purpose::Eviction);
        } else if !agenda.waits_for_redundancy() {
            // With nowhere for its copies to go, it can still be evicted while the others cover for it.
            agenda.propose(Step::Reserve { server: seat.name.clone(), permission: permission(seat) });
        }
    }
}

/// Drains it. In a cluster that has no place for its redundant copies, it moves just those that have no other.
pub fn make_stoppable(agenda: &mut Agenda, seat: &Seat, purpose: Purpose) {
    let (world, whole) = (agenda.world, drain(seat, purpose));
    let obstacles = world.answer.and_then(|answer| answer.obstacles.get(&seat.name)).into_iter().flatten();
    let is_movable = |path: &String| {
        world
            .regions()
            .iter()
            .any(|region| region.path == *path && region.is_partitioned && region.copies == Some(1))
    };
    let regions: Vec<_> = obstacles.map(|obstacle| obstacle.region.clone()).filter(is_movable).collect();
    let mut targets: Vec<_> =
        world.server_seats().filter(|other| other.name != seat.name && other.is_up()).collect();
    targets.retain(|other| !other.is_drained() && !is_cordoned(other));
    targets.sort_by_key(|other| other.server().map(|server| server.holding.bytes));
    let offload = |to: &Seat| Step::Offload {
        server: seat.name.clone(),
        to: to.name.clone(),
        regions: regions.clone(),
        purpose,
    };
    let partial = targets.into_iter().map(offload).find(|step| agenda.refusal(step).is_none());
    let is_needed = agenda.refusal(&whole).is_some() && !regions.is_empty();
    agenda.propose(partial.filter(|_| is_needed).unwrap_or(whole));
}

pub fn budgets(world: &World, step: Option<&Step>) -> [PodDisruptionBudget; 2] {
    let may_go = |seat: &&Seat| {
        seat.is_emptied() || is_cleared_to_stop(world, seat) || seat.is_stranded() && !seat.is_running()
    };
    let exempt = world.server_seats().filter(is_cordoned).filter(may_go).map(|seat| seat.name.clone());
    let is_open = can_spare_a_server(world) && !step.is_some_and(Step::needs_closed_budget);
    [locator_budget(world.cluster), server_budget(world.cluster, is_open, exempt.collect())]
}

/// Whichever server were evicted, every bucket would have a copy left.
fn can_spare_a_server(world: &World) -> bool {
    world.answer.is_some()
        && !world.regions().iter().any(LiveRegion::lacks_copies)
        && world.server_seats().all(|seat| world.obstacle(seat).is_none())
        && world.absent_servers().all(|seat| seat.member.is_none() || seat.is_emptied())
}
