//! Locators and servers coming and going.

use druzy_peer::Address;
use druzy_peer::catalog::{CopyId, LocatorInfo, Recovered, Refusal, Server, ServerInfo, ServerState};
use serde::{Deserialize, Serialize};

use super::{Catalog, Next};

/// The versions at which a server last came and went, which recovery is timed from. They outlast its restarts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Movements {
    pub arrived: u64,
    /// `None` for a new server.
    pub departed: Option<u64>,
}

impl Catalog {
    pub fn server_named(&self, name: &str) -> Option<CopyId> {
        self.view.servers.iter().find(|(_, server)| server.info.name == name).map(|(&copy, _)| copy)
    }

    pub fn known_server(&self, name: &str) -> Result<CopyId, Refusal> {
        self.server_named(name).ok_or_else(|| {
            Refusal::NotFound(format!("there is no server named `{name}`; `druzy status` lists them"))
        })
    }

    /// The run that this registration has started already, if it is a repeat.
    pub fn registered(&self, nonce: u64, name: &str) -> Option<CopyId> {
        self.server_named(name).filter(|copy| self.nonces.get(copy) == Some(&nonce))
    }

    /// The runs that a registration of `info` ends: that under its name, and that from its directory.
    pub fn earlier_runs(&self, info: &ServerInfo) -> Vec<CopyId> {
        let is_earlier = |other: &ServerInfo| other.name == info.name || other.member == info.member;
        self.view.servers.iter().filter(|(_, other)| is_earlier(&other.info)).map(|(&copy, _)| copy).collect()
    }

    pub(super) fn record_locator(&mut self, locator: LocatorInfo, listed: &[Address], next: Next) {
        let mut locators = self.view.locators.clone();
        locators.retain(|other| {
            other.peer_address != locator.peer_address && listed.contains(&other.peer_address)
        });
        locators.push(locator);
        locators
            .sort_by(|one, other| (&one.name, &one.peer_address).cmp(&(&other.name, &other.peer_address)));
        if locators != self.view.locators {
            self.change(next).locators = locators;
        }
    }

    pub(super) fn register(
        &mut self,
        nonce: u64,
        info: ServerInfo,
        replaces: Vec<CopyId>,
        recovered: &Recovered,
        next: Next,
    ) -> Result<CopyId, Refusal> {
        if let Some(copy) = self.registered(nonce, &info.name) {
            return Ok(copy);
        }
        self.refuse_retired(|retired| retired.member == info.member)?;
        if self.earlier_runs(&info) != replaces {
            return Err(Refusal::Conflict(format!(
                "another server has just registered as `{}`; give each server its own --name and --dir",
                info.name
            )));
        }
        self.last_copy += 1;
        let copy = CopyId(self.last_copy);
        let (mut drained, mut departed) = (false, None);
        for &earlier in &replaces {
            drained |= self.view.servers.get(&earlier).is_some_and(|server| server.drained);
            let known = self.movements.get(&earlier).and_then(|movements| movements.departed);
            departed = departed.max(known.filter(|_| !self.view.is_up(earlier)).or(Some(next.0)));
            self.hand_over(earlier, (copy, &info), recovered, next);
            self.forget(earlier, next);
        }
        self.reshape(next).servers.insert(copy, Server { info, state: ServerState::Up, drained });
        self.nonces.insert(copy, nonce);
        self.movements.insert(copy, Movements { arrived: next.0, departed });
        self.drop_absent_holders(next);
        replaces.into_iter().for_each(|earlier| self.pass_on_claims(earlier, copy));
        Ok(copy)
    }

    pub(super) fn forget(&mut self, copy: CopyId, next: Next) {
        self.reshape(next).servers.remove(&copy);
        self.nonces.remove(&copy);
        self.movements.remove(&copy);
        self.reserved.remove(&copy);
    }

    pub(super) fn mark_down(&mut self, servers: &[CopyId], next: Next) {
        for &copy in servers {
            if self.view.is_up(copy) {
                self.edit_server(copy, next, |server| server.state = ServerState::Down);
                self.movements.entry(copy).and_modify(|movements| movements.departed = Some(next.0));
            }
        }
        if self.landscape == next.0 {
            self.drop_absent_holders(next);
        }
    }

    pub(super) fn rejoin(&mut self, copy: CopyId, next: Next) -> Result<(), Refusal> {
        self.refuse_retired(|retired| retired.copy == copy)?;
        if !self.view.servers.contains_key(&copy) {
            return Err(Refusal::NotFound(
                "this server has been replaced by a later one with its name or its --dir; stop it, or restart it \
                 under another --name"
                    .into(),
            ));
        }
        if !self.view.is_up(copy) {
            self.edit_server(copy, next, |server| server.state = ServerState::Up);
            self.note_arrival(copy, next);
            self.reserved.remove(&copy);
            self.drop_absent_holders(next);
        }
        Ok(())
    }

    pub(super) fn note_arrival(&mut self, copy: CopyId, next: Next) {
        self.movements.entry(copy).and_modify(|movements| movements.arrived = next.0);
    }

    pub(super) fn edit_server(&mut self, copy: CopyId, next: Next, edit: impl FnOnce(&mut Server)) {
        if let Some(server) = self.reshape(next).servers.get_mut(&copy) {
            edit(server);
        }
    }
}
