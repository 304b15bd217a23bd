//! Puts a server back into service once the reason for taking it out is gone.

use druzy_crds::operations::OperationRequest;

use super::Agenda;
use crate::cluster::seat::{Mark, Seat};
use crate::cluster::step::{Purpose, Step};
use crate::cluster::world::World;
use crate::nodes::NodeState;

fn reason_to_be_out(world: &World, seat: &Seat) -> Option<Purpose> {
    // A roll stands still while a server is away, and this one may be needed for the missing copies.
    let is_needed =
        world.absent_servers().any(|absent| absent.name != seat.name) && world.recovering_region().is_some();
    [
        (seat.is_surplus, Purpose::Removal),
        (seat.node == NodeState::Cordoned, Purpose::Eviction),
        (seat.is_outdated && !is_needed, Purpose::Restart),
    ]
    .into_iter()
    .find_map(|(applies, purpose)| applies.then_some(purpose))
}

/// Reports on an operation that the operator started, and cancels a drain that has lost its reason.
pub fn follow_operation(agenda: &mut Agenda) {
    let world = agenda.world;
    let Some(operation) = world.answer.and_then(|answer| answer.running.as_ref()) else { return };
    let left = format!("{} bucket copies are left to send", operation.progress.transfers_remaining);
    let own_rebalance = agenda.memory.auto_rebalance.as_ref().and_then(|record| record.operation_id.as_ref());
    match &operation.request {
        OperationRequest::Drain { server } => {
            let is_own = |seat: &&Seat| seat.name == *server && seat.mark() == Some(Mark::Drained);
            match world.server_seats().find(is_own).map(|seat| reason_to_be_out(world, seat)) {
                Some(Some(purpose)) => {
                    agenda.wait("Draining", format!("draining {server}, {}; {left}", purpose.text()))
                }
                Some(None) => agenda
                    .propose(Step::CancelDrain { server: server.clone(), operation: operation.id.clone() }),
                None => {}
            }
        }
        OperationRequest::Rebalance { .. } if own_rebalance == Some(&operation.id) => {
            agenda.wait("Rebalancing", left)
        }
        OperationRequest::RestoreRedundancy { .. } if agenda.memory.recovered_from.is_some() => {
            agenda.wait("RestoringRedundancy", left);
        }
        _ => {}
    }
}

pub fn readmit(agenda: &mut Agenda) {
    let world = agenda.world;
    for seat in world.server_seats().filter(|seat| seat.is_up() && reason_to_be_out(world, seat).is_none()) {
        if let Some(mark @ (Mark::Reserved | Mark::Drained)) = seat.mark() {
            agenda.propose(Step::Readmit { server: seat.name.clone(), mark });
        }
    }
}
