//! Changes the number of locators. New ones start once the cluster expects them, and old ones stop once it has let go.

use super::Agenda;
use crate::cluster::step::Step;

pub fn resize(agenda: &mut Agenda) {
    let world = agenda.world;
    let (pool, is_settled) = (&world.locators, world.answer.is_some_and(|answer| answer.quorum.settled));
    if !world.quorum_is_asked_for() {
        // A locator that is about to lose its volume must not be given a vote again.
        if pool.seats.iter().all(|seat| !seat.is_being_cleared()) {
            agenda.propose(Step::SetLocators(pool.group.peer_addresses(pool.wanted)));
        }
    } else if !is_settled {
        if !agenda.waits_for("ScalingLocators", pool.staying().filter(|seat| !seat.is_up())) {
            agenda.wait("ScalingLocators", format!("the cluster is changing to {} locators", pool.wanted));
        }
    } else if let Some(seat) = pool.next_to_leave() {
        agenda.propose(Step::Dismiss { member: seat.name.clone(), permission: None });
    }
}
