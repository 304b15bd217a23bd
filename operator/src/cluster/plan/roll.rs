//! Replaces the pods that have old settings: the locators first, and then the servers, one at a time.

use druzy_crds::ExternalServiceType;
use druzy_crds::management::{MemberState, Role};
use kube::ResourceExt;

use super::eviction::make_stoppable;
use super::{Agenda, permission};
use crate::cluster::seat::{Seat, is_ready, is_staying};
use crate::cluster::step::{Permission, Purpose, Step};
use crate::cluster::world::World;
use crate::names::listed;
use crate::nodes::NodeState;

/// A pod that serves nothing needs no gate. If it had one, a spec that broke it could never be mended.
pub fn replace_stalled_pods(agenda: &mut Agenda) {
    let world = agenda.world;
    for pool in world.pools() {
        for seat in pool.seats.iter().filter(|seat| is_due(seat) && seat.node != NodeState::Lost) {
            let is_stalled = match (pool.group.role, seat.state()) {
                (Role::Locator, _) => !seat.pod.is_some_and(is_ready),
                (_, Some(MemberState::Up)) => false,
                // One that runs and is cut off may have a bucket's last copy in its memory.
                _ => !seat.is_running() || world.obstacle(seat).is_none(),
            };
            if is_stalled && !pool.is_held_up(seat) {
                agenda.propose(restart(seat, None));
            }
        }
    }
}

pub fn roll(agenda: &mut Agenda) {
    let world = agenda.world;
    let outdated = |seat: &&Seat| seat.is_outdated && !seat.is_leaving();
    let leader = world.answer.and_then(|answer| answer.info.leader.as_ref());
    // The leader goes last, so that there is one election. A server that was begun is finished first.
    let locator = world.locators.staying().filter(outdated).min_by_key(|seat| Some(&seat.name) == leader);
    let replaceable =
        world.servers.iter().flat_map(|pool| pool.seats.iter().filter(|seat| !pool.is_held_up(seat)));
    let server = replaceable
        .filter(outdated)
        .min_by_key(|seat| (seat.node == NodeState::Cordoned, seat.mark().is_none()));
    let Some(seat) = locator.or(server) else { return };

    let is_settled = world.quorum_is_asked_for() && world.answer.is_some_and(|answer| answer.quorum.settled);
    if agenda.waits_for("WaitingForLocators", world.locators.staying().filter(|seat| !seat.is_up())) {
        return;
    }
    if lacks_load_balancer(world, seat) {
        return agenda
            .wait("WaitingForLoadBalancer", format!("the Service {} has no address yet", seat.name));
    }
    match locator {
        Some(_) if is_settled => agenda.propose(restart(seat, None)),
        Some(_) => agenda.wait("ScalingLocators", "waiting for the number of locators to settle"),
        None => roll_server(agenda, seat),
    }
}

fn roll_server(agenda: &mut Agenda, seat: &Seat) {
    let world = agenda.world;
    // New settings that keep one server from starting must not reach a second.
    if agenda.waits_for("WaitingForServers", world.absent_servers())
        || !seat.is_emptied() && agenda.waits_for_redundancy()
    {
        return;
    }
    if seat.node == NodeState::Cordoned {
        let pods = listed(world.server_seats().filter(|seat| seat.is_outdated).map(|seat| &seat.name));
        return agenda.wait(
            "WaitingForNode",
            format!("these pods get the new settings once their nodes are drained or uncordoned: {pods}"),
        );
    }
    match world.obstacle(seat) {
        Some(_) => make_stoppable(agenda, seat, Purpose::Restart),
        None => agenda.propose(restart(seat, Some(permission(seat)))),
    }
}

/// The new pod would send clients to a name that leads nowhere.
fn lacks_load_balancer(world: &World, seat: &Seat) -> bool {
    let access = world.cluster.spec.external_access.as_ref();
    let service = world.observed.services.iter().find(|service| service.name_any() == seat.name);
    let addresses =
        service.and_then(|service| service.status.as_ref()?.load_balancer.as_ref()?.ingress.as_ref());
    access.is_some_and(|access| access.service_type == ExternalServiceType::LoadBalancer)
        && addresses.is_none_or(Vec::is_empty)
}

fn is_due(seat: &Seat) -> bool {
    seat.is_outdated && !seat.is_leaving() && seat.pod.is_some_and(is_staying)
}

fn restart(seat: &Seat, permission: Option<Permission>) -> Step {
    Step::Restart { pod: seat.name.clone(), uid: seat.pod.and_then(ResourceExt::uid), permission }
}
