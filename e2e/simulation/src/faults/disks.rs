//! Faults of a server's volume.

use std::time::Duration;

use super::Fault;
use crate::cluster::Cluster;
use crate::dice::Dice;
use crate::machine::Access;
use crate::shape::Member;

/// A volume that another program has filled.
pub struct Shortage {
    pub until: Duration,
    pub server: Member,
}

/// Says what it did, or returns `None` if the server has stored nothing.
pub fn inflict(fault: Fault, server: Member, cluster: &Cluster, dice: &mut Dice) -> Option<String> {
    let (volume, name) =
        (Some(cluster.volume(server)).filter(|one| one.is_used())?, cluster.shape.name(server));
    if fault == Fault::DiskFull {
        // Past the critical level, and perhaps with no room even for deletes.
        let bytes = dice.one_of([0, 0, 300, 4 << 20]);
        volume.leave_free(Some(bytes));
        return Some(format!("{name} has {bytes} bytes free"));
    }
    let access = dice.one_of([Access::Read, Access::Write, Access::Sync, Access::Sync]);
    volume.fail_next(access);
    Some(format!("the next {access:?} of {name}"))
}
