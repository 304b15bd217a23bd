//! Taking servers out of service: the permission to stop, and retirement.

use std::collections::BTreeSet;
use std::sync::Arc;

use druzy_peer::catalog::{Assignment, BucketId, CopyId, MemberId, Refusal, StopObstacle};
use serde::{Deserialize, Serialize};

use super::{Catalog, Next};

const RETIRED_KEPT: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Retired {
    pub member: MemberId,
    /// Its last run.
    pub copy: CopyId,
    name: String,
}

impl Catalog {
    /// What keeps these servers from stopping now. Neither reserved nor `unheard` servers are counted on.
    pub fn stop_obstacles(&self, names: &[String], unheard: &[CopyId]) -> Result<Vec<StopObstacle>, Refusal> {
        let stopping =
            names.iter().map(|name| self.known_server(name)).collect::<Result<BTreeSet<_>, _>>()?;
        let goes_on = |copy: &&CopyId| self.view.is_up(**copy) && !stopping.contains(copy);
        let is_doubtful = |copy: &&CopyId| self.reserved.contains(copy) || unheard.contains(copy);
        let mut obstacles = Vec::new();
        for region in self.view.declared_regions() {
            let min_copies = usize::from(region.config.rules.min_copies);
            let mut counts = [0; 3];
            let buckets = self.view.tables.get(&region.table).into_iter().flat_map(|table| &table.buckets);
            for assignment in buckets.filter(|now| now.in_sync.iter().any(|copy| stopping.contains(copy))) {
                let others = || assignment.in_sync.iter().filter(goes_on);
                match others().filter(|copy| !is_doubtful(copy)).count() {
                    0 if others().count() == 0 => counts[0] += 1,
                    0 => counts[1] += 1,
                    left if left < min_copies => counts[2] += 1,
                    _ => {}
                }
            }
            let reasons = [
                "no other server that is up has an in-sync copy".to_owned(),
                "every other in-sync copy is on a server that is reserved to stop, or does not answer"
                    .to_owned(),
                format!(
                    "fewer copies than minCopies ({min_copies}) would be left, so writes would be refused"
                ),
            ];
            for (buckets, reason) in counts.into_iter().zip(reasons).filter(|&(buckets, _)| buckets > 0) {
                obstacles.push(StopObstacle { region: region.config.path.clone(), buckets, reason });
            }
        }
        Ok(obstacles)
    }

    pub(super) fn reserve(
        &mut self,
        names: &[String],
        unheard: &[CopyId],
        next: Next,
    ) -> Result<Vec<StopObstacle>, Refusal> {
        let obstacles = self.stop_obstacles(names, unheard)?;
        for name in names.iter().filter(|_| obstacles.is_empty()) {
            if self.reserved.insert(self.known_server(name)?) {
                self.reshape(next);
            }
        }
        Ok(obstacles)
    }

    pub(super) fn release(&mut self, name: &str, next: Next) -> Result<(), Refusal> {
        if self.reserved.remove(&self.known_server(name)?) {
            self.reshape(next);
        }
        Ok(())
    }

    pub(super) fn undrain(&mut self, copy: CopyId, next: Next) {
        if self.view.servers.get(&copy).is_some_and(|server| server.drained) {
            self.edit_server(copy, next, |server| server.drained = false);
            self.note_arrival(copy, next);
        }
    }

    pub(super) fn retire(
        &mut self,
        name: &str,
        force: bool,
        may_return: bool,
        next: Next,
    ) -> Result<(), Refusal> {
        if self.server_named(name).is_none() && self.retired.iter().any(|retired| retired.name == name) {
            return Ok(());
        }
        let copy = self.known_server(name)?;
        let held = self.view.assignments().filter(|(_, now)| now.holders().any(|one| one == copy)).count();
        if held > 0 && self.view.is_up(copy) {
            return Err(Refusal::Conflict(format!(
                "server `{name}` is up and holds {held} bucket copies; drain it first, with `druzy drain {name}`"
            )));
        }
        let waiting = self.waiting_for(name);
        let is_needed = |bucket: BucketId, now: &Assignment| {
            now.in_sync == [copy] || !now.in_sync.contains(&copy) && waiting.binary_search(&bucket).is_ok()
        };
        let losses = self.view.declared_regions().filter_map(|region| {
            let buckets = (0..).zip(&self.view.tables.get(&region.table)?.buckets);
            let lost = buckets
                .filter(|&(index, now)| is_needed(BucketId { table: region.table, index }, now))
                .count();
            (lost > 0).then(|| format!("{lost} of /{}", region.config.path))
        });
        let losses: Vec<String> = losses.collect();
        if !force && !losses.is_empty() {
            return Err(Refusal::Conflict(format!(
                "server `{name}` has the last copy of buckets that would be lost: {}; wait for it to return, or \
                 give them up with --force",
                losses.join(", ")
            )));
        }
        if let Some(server) = self.view.servers.get(&copy).filter(|_| !may_return) {
            let retired = Arc::make_mut(&mut self.retired);
            retired.push_back(Retired { member: server.info.member, copy, name: name.into() });
            retired.drain(..retired.len().saturating_sub(RETIRED_KEPT));
        }
        self.revoke(name, waiting, next);
        self.stop_awaiting(name, next);
        self.forget(copy, next);
        self.last_retirement = Some(next.0);
        self.drop_absent_holders(next);
        Ok(())
    }

    pub(super) fn refuse_retired(&self, is_it: impl Fn(&Retired) -> bool) -> Result<(), Refusal> {
        self.retired.iter().find(|retired| is_it(retired)).map_or(Ok(()), |Retired { name, .. }| {
            Err(Refusal::Invalid(format!(
                "this server was retired, under the name `{name}`; empty its --dir, and any --disk-store-dir, to join as a new server"
            )))
        })
    }
}
