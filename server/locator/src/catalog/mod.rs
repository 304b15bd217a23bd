//! The state that the locators replicate. It reads no clock, draws no random number and runs no heuristic.

mod buckets;
mod command;
mod definitions;
mod disk_stores;
mod members;
mod operations;
mod persistence;
mod queries;
mod queues;
mod regions;
mod stopping;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use druzy_peer::catalog::{Answer, CopyId, Refusal, Response, TableId, View};
use serde::{Deserialize, Serialize};

pub(crate) use self::buckets::{Errand, Note};
pub(crate) use self::command::{Advance, Command, Reassignment, Rebirth, Report};
use self::definitions::Registry;
pub(crate) use self::members::Movements;
pub(crate) use self::operations::{Ending, Job};
use self::stopping::Retired;
use crate::consensus::StateMachine;

/// A stored format, as Raft's snapshot.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Catalog {
    pub view: View,
    /// What each server's registration was marked with.
    nonces: BTreeMap<CopyId, u64>,
    /// The version that last changed anything that plans rest on, apart from the assignments.
    pub landscape: u64,
    pub movements: BTreeMap<CopyId, Movements>,
    /// The version at which a server was last retired.
    pub last_retirement: Option<u64>,
    /// Oldest first.
    retired: Arc<VecDeque<Retired>>,
    /// The servers that have the permission to stop.
    pub reserved: BTreeSet<CopyId>,
    /// The version at which a table's settings last made a place for more copies.
    pub hastened: BTreeMap<TableId, u64>,
    /// Tables that an operation left uneven on purpose, since a server last came or went.
    pub hand_placed: BTreeSet<TableId>,
    /// Oldest first. At most one is running.
    jobs: VecDeque<Arc<Job>>,
    last_operation: u64,
    /// By table and bucket index.
    notes: BTreeMap<TableId, Arc<BTreeMap<u32, Note>>>,
    last_copy: u64,
    last_region: u32,
    last_table: u32,
    registry: Arc<Registry>,
}

/// The version that the command being applied gives the catalog, if it changes anything.
#[derive(Clone, Copy)]
struct Next(u64);

impl StateMachine for Catalog {
    type Command = Command;
    type Output = Result<Response, Refusal>;

    fn apply(&mut self, command: Command) -> Self::Output {
        let answer = self.execute(command, Next(self.view.version + 1))?;
        Ok(Response { version: self.view.version, answer })
    }
}

impl Catalog {
    pub fn is_founded(&self) -> bool {
        self.view.version > 0
    }

    /// A refusal leaves the catalog as it was.
    fn execute(&mut self, command: Command, next: Next) -> Result<Answer, Refusal> {
        match command {
            Command::Found { .. } if self.is_founded() => {}
            Command::Found { cluster, site_id } => {
                let view = self.change(next);
                (view.cluster, view.site_id) = (cluster, site_id);
            }
            _ if !self.is_founded() => return Err(Refusal::NoLeader),
            Command::RecordLocator { locator, listed } => self.record_locator(locator, &listed, next),
            Command::Register { nonce, server, replaces, recovered } => {
                return self.register(nonce, server, replaces, &recovered, next).map(Answer::Registered);
            }
            Command::MarkDown(servers) => self.mark_down(&servers, next),
            Command::Rejoin(copy) => self.rejoin(copy, next)?,
            Command::Admit(admissions) => self.admit(admissions, next),
            Command::Demote(demotions) => self.demote(demotions, next),
            Command::Advance(advance) => self.advance(advance, next),
            Command::Revive(rebirths) => self.revive(rebirths, next),
            Command::Revoke(name) => self.revoke(&name, self.revocable(&name)?, next),
            Command::ApplyRegions(regions) => {
                return self.apply_resources(Vec::new(), Vec::new(), regions, next).map(Answer::Applied);
            }
            Command::Apply { disk_stores, regions } => {
                return self.apply_resources(disk_stores, Vec::new(), regions, next).map(Answer::Applied);
            }
            Command::ApplyWithQueues { disk_stores, queues, regions } => {
                return self.apply_resources(disk_stores, queues, regions, next).map(Answer::Applied);
            }
            Command::DeleteQueue(queue) => self.delete_queue(&queue, next)?,
            Command::EnableSubscriptions(region) => self.enable_subscriptions(region, next)?,
            Command::DeleteDiskStore(name) => self.delete_disk_store(&name, next)?,
            Command::DestroyRegion(region) => self.destroy_region(region, next)?,
            Command::Define { kind, id, identity, content } => {
                return self.define(kind, id, identity, content, next).map(Answer::Defined);
            }
            Command::ChangeQuery(change) => self.change_query(change, next)?,
            Command::Start { landscape, job } => return self.start(landscape, *job, next),
            Command::End { operation, ending } => return self.end(operation, ending, next),
            Command::Reserve { servers, unheard } => {
                return self.reserve(&servers, &unheard, next).map(Answer::CanStop);
            }
            Command::Release(server) => self.release(&server, next)?,
            Command::Undrain(server) => self.undrain(self.known_server(&server)?, next),
            Command::Retire { server, force, may_return } => self.retire(&server, force, may_return, next)?,
        }
        Ok(Answer::Done)
    }

    /// The one way to write to the view, so that no change goes without a new version.
    fn change(&mut self, next: Next) -> &mut View {
        self.view.version = next.0;
        &mut self.view
    }

    /// A change that outdates every plan.
    fn reshape(&mut self, next: Next) -> &mut View {
        self.landscape = next.0;
        self.change(next)
    }
}
