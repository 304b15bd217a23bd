//! Lets nodes be drained: budgets that refuse an unsafe eviction, and drains that make one safe.

use k8s_openapi::api::policy::v1::PodDisruptionBudget;

use super::{Agenda, drain};
use crate::cluster::build::{locator_budget, server_budget};
use crate::cluster::seat::Seat;
use crate::cluster::step::{Purpose, Step};
use crate::cluster::world::World;
use crate::inventory::LiveRegion;
use crate::nodes::NodeState;

fn is_cordoned(seat: &&Seat) -> bool {
    seat.node == NodeState::Cordoned
}

pub fn drain_cordoned(agenda: &mut Agenda) {
    let world = agenda.world;
    for seat in world
        .server_seats()
        .filter(is_cordoned)
        .filter(|seat| seat.is_up() && !seat.is_emptied() && !seat.is_leaving())
    {
        let step = drain(seat, Purpose::Eviction);
        // With nowhere for its copies to go, it can still be evicted as any other, if the others cover for it.
        if agenda.refusal(&step).is_none() || !can_spare_a_server(world) {
            agenda.propose(step);
        }
    }
}

pub fn budgets(world: &World, step: Option<&Step>) -> [PodDisruptionBudget; 2] {
    let holds_nothing = |seat: &&Seat| seat.is_emptied() || seat.is_stranded() && !seat.is_running();
    let exempt = world.server_seats().filter(is_cordoned).filter(holds_nothing).map(|seat| seat.name.clone());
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
