//! Locators and servers coming and going.

use druzy_peer::Address;
use druzy_peer::catalog::{CopyId, LocatorInfo, Refusal, Server, ServerInfo, ServerState};

use super::{Catalog, Next};

impl Catalog {
    pub fn server_named(&self, name: &str) -> Option<CopyId> {
        self.view.servers.iter().find(|(_, server)| server.info.name == name).map(|(&copy, _)| copy)
    }

    /// The run that this registration has started already, if it is a repeat.
    pub fn registered(&self, nonce: u64, name: &str) -> Option<CopyId> {
        self.server_named(name).filter(|copy| self.nonces.get(copy) == Some(&nonce))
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
        replaces: Option<CopyId>,
        next: Next,
    ) -> Result<CopyId, Refusal> {
        if let Some(copy) = self.registered(nonce, &info.name) {
            return Ok(copy);
        }
        if self.server_named(&info.name) != replaces {
            return Err(Refusal::Conflict(format!(
                "another server has just registered as `{}`; give each server its own --name",
                info.name
            )));
        }
        self.last_copy += 1;
        let copy = CopyId(self.last_copy);
        if let Some(earlier) = replaces {
            self.change(next).servers.remove(&earlier);
            self.nonces.remove(&earlier);
        }
        self.change(next).servers.insert(copy, Server { info, state: ServerState::Up });
        self.nonces.insert(copy, nonce);
        self.arrive(copy, next);
        if let Some(earlier) = replaces {
            self.pass_on_claims(earlier, copy);
        }
        Ok(copy)
    }

    pub(super) fn mark_down(&mut self, servers: &[CopyId], next: Next) {
        for &copy in servers {
            if self.view.is_up(copy) {
                self.set_state(copy, ServerState::Down, next);
                self.departures.insert(copy, next.0);
            }
        }
        self.drop_absent_holders(None, next);
    }

    pub(super) fn rejoin(&mut self, copy: CopyId, next: Next) -> Result<(), Refusal> {
        if !self.view.servers.contains_key(&copy) {
            return Err(Refusal::NotFound(
                "this server has been replaced by a later one of the same name; stop it, or restart it under \
                 another --name"
                    .into(),
            ));
        }
        if !self.view.is_up(copy) {
            self.set_state(copy, ServerState::Up, next);
            self.arrive(copy, next);
        }
        Ok(())
    }

    fn arrive(&mut self, copy: CopyId, next: Next) {
        self.departures.clear();
        self.drop_absent_holders(Some(copy), next);
    }

    fn set_state(&mut self, copy: CopyId, state: ServerState, next: Next) {
        if let Some(server) = self.change(next).servers.get_mut(&copy) {
            server.state = state;
        }
    }
}
