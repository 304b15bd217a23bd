//! Which servers this locator hears. It is handed the time, and does no I/O.

use std::collections::BTreeMap;
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{CopyId, Heartbeat};

/// A heartbeat counts for this long.
pub(crate) const HEARING_LIMIT: Duration = Duration::from_secs(2);
/// A gap this long between ticks means that the locator itself stood still.
const PAUSE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SessionId(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hearing {
    /// It has an open session with a fresh heartbeat.
    Heard(Contact),
    /// Its heartbeat is fresh, but its session has closed.
    Disconnected,
    Silent,
    /// The locator has only just started or woken, so it cannot tell.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Contact {
    pub at: Moment,
    pub version: u64,
    pub client_connections: u32,
    pub lacks_queues: bool,
    session: SessionId,
    is_open: bool,
}

pub(crate) struct Presence {
    /// From each server's newest session.
    contacts: BTreeMap<CopyId, Contact>,
    started: Moment,
    last_tick: Moment,
    woke: Option<Moment>,
}

impl Presence {
    pub fn new(now: Moment) -> Self {
        Self { contacts: BTreeMap::new(), started: now, last_tick: now, woke: None }
    }

    /// To be called several times a second.
    pub fn tick(&mut self, now: Moment) {
        if now.since(self.last_tick) > PAUSE {
            self.woke = Some(now);
        }
        self.last_tick = now;
        self.contacts.retain(|_, contact| now.since(contact.at) < HEARING_LIMIT);
    }

    pub fn heard(&mut self, session: SessionId, copy: CopyId, heartbeat: Heartbeat, now: Moment) {
        let Heartbeat { version, client_connections, lacks_queues, .. } = heartbeat;
        // A session that the server has given up on may still have heartbeats to deliver.
        if self.contacts.get(&copy).is_none_or(|contact| contact.session <= session || !contact.is_open) {
            self.contacts.insert(
                copy,
                Contact { at: now, version, client_connections, lacks_queues, session, is_open: true },
            );
        }
    }

    pub fn closed(&mut self, session: SessionId) {
        let contacts = self.contacts.values_mut();
        contacts.filter(|contact| contact.session == session).for_each(|contact| contact.is_open = false);
    }

    pub fn hearing(&self, copy: CopyId, now: Moment) -> Hearing {
        let is_recent = |moment: Moment| now.since(moment) < HEARING_LIMIT;
        // Servers close their sessions with a locator that stands still, so a close then says nothing of them.
        let just_woke = now.since(self.last_tick) > PAUSE || self.woke.is_some_and(is_recent);
        match self.contacts.get(&copy).filter(|contact| is_recent(contact.at)) {
            Some(contact) if contact.is_open => Hearing::Heard(*contact),
            _ if just_woke => Hearing::Unknown,
            Some(_) => Hearing::Disconnected,
            None if is_recent(self.started) => Hearing::Unknown,
            None => Hearing::Silent,
        }
    }

    pub fn contact(&self, copy: CopyId, now: Moment) -> Option<Contact> {
        match self.hearing(copy, now) {
            Hearing::Heard(contact) => Some(contact),
            _ => None,
        }
    }
}
