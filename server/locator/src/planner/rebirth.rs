//! When an orphaned bucket is born again, and from which spare copy. It is handed the time.

use std::collections::BTreeMap;
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{Assignment, Awaited, BucketId, Fallback, Inheritance, View};

use crate::catalog::Rebirth;
use crate::disks::{Disks, Spare};
use crate::requests::LAST_LEASES;

/// How long a server that is up, but not awaited, may take to say whether it has a spare.
const REPORT_PATIENCE: Duration = Duration::from_secs(15);
/// Keeps a log entry small. The rest follows in the next.
const MAX_REBIRTHS: usize = 4096;

#[derive(Default)]
pub(crate) struct Orphans {
    version: u64,
    /// Each one's epoch, and when this locator first saw it at that epoch.
    seen: BTreeMap<BucketId, (u64, Moment)>,
}

impl Orphans {
    /// Returns whether there are any.
    pub fn observe(&mut self, view: &View, now: Moment) -> bool {
        if std::mem::replace(&mut self.version, view.version) != view.version {
            let orphans = view.assignments().filter(|(_, assignment)| assignment.orphaned);
            let sighting = |(bucket, &Assignment { epoch, .. }): (BucketId, &Assignment)| {
                let earlier = self.seen.get(&bucket).copied().filter(|&(then, _)| then == epoch);
                (bucket, earlier.unwrap_or((epoch, now)))
            };
            self.seen = orphans.map(sighting).collect();
        }
        !self.seen.is_empty()
    }

    /// The decisions that can be made now, for the view that was last observed.
    pub fn rebirths(&self, view: &View, disks: &Disks, now: Moment) -> Vec<Rebirth> {
        let decide = |(&bucket, &(epoch, since)): (&BucketId, &(u64, Moment))| {
            let (orphan, waited) = (view.assignment(bucket)?, now.since(since));
            let all_have_reported =
                || view.servers_up().all(|(server, _)| disks.has_reported(server, orphan));
            // A former holder may still be reading under the last holder's lease.
            if waited < LAST_LEASES || waited < REPORT_PATIENCE && !all_have_reported() {
                return None;
            }
            let spares = disks.spares(view, bucket, orphan);
            let heir = heir(view, disks, orphan, &spares).ok()?.map(|(server, spare)| {
                let through = if spare.is_whole && !spare.is_damaged { spare.committed } else { 0 };
                (server, Inheritance { born: spare.born, through })
            });
            let others = spares.iter().map(|&(server, _)| server);
            let spares = others.filter(|&server| heir.is_some_and(|(heir, _)| heir != server)).collect();
            Some(Rebirth { bucket, epoch, heir, spares })
        };
        self.seen.iter().filter_map(decide).take(MAX_REBIRTHS).collect()
    }
}

/// What would become of an unavailable bucket, by the reports so far, if its assignment were `proposed`.
pub(crate) fn fallback(view: &View, disks: &Disks, bucket: BucketId, proposed: &Assignment) -> Fallback {
    if !proposed.in_sync.is_empty() {
        let holders = view.waits_for(proposed).take(proposed.in_sync.len());
        return Fallback::Members(holders.map(|(_, name)| name.into()).collect());
    }
    let name = |server| view.servers.get(&server).map(|server| server.info.name.clone()).unwrap_or_default();
    match heir(view, disks, proposed, &disks.spares(view, bucket, proposed)) {
        Err(lacking) => Fallback::Members(lacking.into_iter().map(|one| view.run_of(one).1.into()).collect()),
        Ok(Some((server, copy))) => Fallback::Spare { server: name(server), copy: copy.clone() },
        Ok(None) => Fallback::Nothing,
    }
}

/// The spare to be born from, if there is one, or else the members to go on waiting for.
fn heir<'a, 'b>(
    view: &View,
    disks: &Disks,
    orphan: &'b Assignment,
    spares: &[Spare<'a>],
) -> Result<Option<Spare<'a>>, Vec<&'b Awaited>> {
    let last_holders = || orphan.awaited.iter().filter(|awaited| !awaited.is_former);
    let sound = || spares.iter().copied().filter(|(_, spare)| !spare.is_damaged);
    let is_lacking = |awaited: &&Awaited| {
        let (run, _) = view.run_of(awaited);
        if awaited.is_former {
            return run.is_some_and(|run| !view.is_up(run) || !disks.has_reported(run, orphan));
        }
        !sound().any(|(server, _)| Some(server) == run)
    };
    let lacking: Vec<&Awaited> = orphan.awaited.iter().filter(is_lacking).collect();
    if !lacking.is_empty() {
        return Err(lacking);
    }
    if last_holders().next().is_none() {
        return Ok(spares.first().copied());
    }
    // No loss may have been reported, so the heir must have every entry.
    sound().find(|(_, spare)| spare.is_whole).map(Some).ok_or_else(|| last_holders().collect())
}
