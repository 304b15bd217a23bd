//! The state that the locators replicate. It reads no clock, draws no random number and runs no heuristic.

mod buckets;
mod command;
mod definitions;
mod members;
mod regions;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use druzy_peer::catalog::{Answer, CopyId, Refusal, Response, TableId, View};
use serde::{Deserialize, Serialize};

pub(crate) use self::buckets::Note;
pub(crate) use self::command::{Command, PlacedRegion, Reassignment};
use self::definitions::Registry;
use crate::consensus::StateMachine;

/// A stored format, as Raft's snapshot.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Catalog {
    pub view: View,
    /// What each server's registration was marked with.
    nonces: BTreeMap<CopyId, u64>,
    /// The servers that have gone down since any last came up, and the version at which each did.
    pub departures: BTreeMap<CopyId, u64>,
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
            Command::Register { nonce, server, replaces } => {
                return self.register(nonce, server, replaces, next).map(Answer::Registered);
            }
            Command::MarkDown(servers) => self.mark_down(&servers, next),
            Command::Rejoin(copy) => self.rejoin(copy, next)?,
            Command::Admit(admissions) => self.admit(admissions, next),
            Command::Reassign(reassignments) => {
                reassignments.into_iter().for_each(|one| self.reassign(one, next))
            }
            Command::ApplyRegions(regions) => return self.apply_regions(regions, next).map(Answer::Applied),
            Command::DestroyRegion(region) => self.destroy_region(region, next),
            Command::Define { kind, id, identity, content } => {
                return self.define(kind, id, identity, content, next).map(Answer::Defined);
            }
        }
        Ok(Answer::Done)
    }

    /// The one way to write to the view, so that no change goes without a new version.
    fn change(&mut self, next: Next) -> &mut View {
        self.view.version = next.0;
        &mut self.view
    }
}
