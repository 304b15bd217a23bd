//! Has the copies of lost servers made again at once.
//!
//! The locators wait two minutes for a server that is down, since they cannot tell a restart from a loss. Kubernetes can.

use druzy_crds::management::MemberState;

use super::Agenda;
use crate::cluster::build::digest;
use crate::cluster::step::Step;

pub fn recover(agenda: &mut Agenda) {
    let world = agenda.world;
    let down =
        || world.server_seats().filter(|seat| seat.state() == Some(MemberState::Down) && !seat.is_leaving());
    if down().next().is_none() {
        agenda.memory.recovered_from = None;
    }
    let lost: Vec<_> = down().filter(|seat| seat.is_stranded()).map(|seat| &seat.name).collect();
    let loss = digest(&lost);
    // A region that states a delay has asked for the wait.
    let (patient, others): (Vec<_>, Vec<_>) = world
        .regions()
        .iter()
        .filter(|region| region.is_partitioned)
        .partition(|region| region.has_own_recovery_delay);
    let is_needed =
        !lost.is_empty() && others.iter().any(|region| region.copies.is_some() && region.lacks_copies());
    if is_needed && agenda.memory.recovered_from.as_ref() != Some(&loss) {
        agenda.propose(Step::RestoreRedundancy {
            exclude: patient.iter().map(|region| region.path.clone()).collect(),
            loss,
        });
    }
}
