//! Brings the members' claims to what is asked of them.

use druzy_crds::quantity::parse_size;
use kube::ResourceExt;

use super::Agenda;
use crate::cluster::pool::storage_of;
use crate::cluster::seat::{is_staying, may_hold_data};
use crate::cluster::step::Step;

/// A claim that never got a volume, as with a misspelt class, would keep its pod from starting after the spec is mended.
pub fn discard_unusable_claims(agenda: &mut Agenda) {
    for pool in agenda.world.pools().filter(|pool| pool.is_declared()) {
        let claims = pool.seats.iter().flat_map(|seat| &seat.claims);
        for &(volume, claim) in claims.filter(|(_, claim)| is_staying(*claim) && !may_hold_data(claim)) {
            let class = storage_of(claim).storage_class_name;
            // Which class is the default is not known, but only an earlier StatefulSet can have asked for another.
            let is_from_before =
                pool.live.is_some_and(|live| claim.creation_timestamp() < live.creation_timestamp());
            let is_unusable = pool.volumes.get(volume).is_none_or(|wanted| {
                wanted.storage_class_name != class && (wanted.storage_class_name.is_some() || is_from_before)
            });
            if is_unusable {
                agenda.propose(Step::DeleteClaim { claim: claim.name_any(), uid: claim.uid() });
            }
        }
    }
}

pub fn grow(agenda: &mut Agenda) {
    for pool in agenda.world.pools().filter(|pool| pool.is_declared()) {
        for (volume, wanted) in &pool.volumes {
            let own = pool.staying().flat_map(|seat| &seat.claims).filter(|(name, _)| name == volume);
            let bound = own.filter_map(|&(_, claim)| {
                let capacity = claim.status.as_ref()?.capacity.as_ref()?.get("storage")?;
                is_staying(claim).then_some((claim, parse_size(&capacity.0).ok()?))
            });
            let small: Vec<_> =
                bound.filter(|(_, capacity)| *capacity < wanted.bytes()).map(|(claim, _)| claim).collect();
            // One refusal stands for all, since they have one class.
            if let Some(claim) = small.iter().find(|claim| storage_of(claim).bytes() < wanted.bytes()) {
                agenda.propose(Step::GrowClaim { claim: claim.name_any(), size: wanted.size.clone() });
            } else if let Some(claim) = small.first() {
                agenda.wait(
                    "GrowingVolume",
                    format!("waiting for {} to reach {}", claim.name_any(), wanted.size),
                );
            }
        }
    }
}
