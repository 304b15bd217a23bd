//! When missing copies are made unasked.
//!
//! A server that comes or goes sets off a recovery after its table's delay. That recovery may use the servers that
//! were up by then, and makes every missing copy apart from those that are still awaited.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{CopyId, Partitioning, TableId};

use crate::catalog::{Catalog, Movements};

/// Versions order the events that were first seen together.
type Time = (Moment, u64);

/// When this locator first saw each event. Followers keep it too, so a change of leader starts no delay again.
#[derive(Default)]
pub(super) struct RecoveryClock {
    /// By version.
    seen: BTreeMap<u64, Moment>,
    landscape: u64,
}

/// How recovery stands for one table.
#[derive(Default)]
pub(super) struct Recovery {
    /// The servers that may be given missing copies.
    pub open: BTreeSet<CopyId>,
    /// The servers whose copies are left for them.
    pub awaited: BTreeSet<CopyId>,
    /// Whether the copies of retired servers stay missing.
    pub awaits_retired: bool,
    pub next_change: Option<Moment>,
}

struct Trigger {
    event: u64,
    delay: Option<Duration>,
    /// It ends the wait for the servers that went down before it.
    ends_waits: bool,
}

impl RecoveryClock {
    pub fn observe(&mut self, catalog: &Catalog, now: Moment) {
        if std::mem::replace(&mut self.landscape, catalog.landscape) == catalog.landscape {
            return;
        }
        let movements =
            catalog.movements.values().flat_map(|one| one.departed.into_iter().chain([one.arrived]));
        let events = movements.chain(catalog.last_retirement).chain(catalog.hastened.values().copied());
        self.seen = events.map(|event| (event, self.seen.get(&event).copied().unwrap_or(now))).collect();
    }

    pub fn recovery(
        &self,
        catalog: &Catalog,
        table: TableId,
        settings: &Partitioning,
        now: Moment,
    ) -> Recovery {
        let after =
            |event: u64, delay: Duration| (self.seen.get(&event).copied().unwrap_or(now) + delay, event);
        let mut recovery = Recovery::default();
        let (mut latest, mut waits_ended): (Option<Time>, u64) = (None, 0);
        for Trigger { event, delay, ends_waits } in triggers(catalog, table, settings) {
            match delay.map(|delay| after(event, delay)) {
                Some(time) if time.0 <= now => {
                    latest = latest.max(Some(time));
                    waits_ended = waits_ended.max(if ends_waits { event } else { 0 });
                }
                Some((due, _)) => {
                    recovery.next_change = Some(recovery.next_change.map_or(due, |m| m.min(due)))
                }
                None => {}
            }
        }
        let is_covered = |event: u64| Some(after(event, Duration::ZERO)) <= latest;
        for (&copy, &Movements { arrived, departed }) in &catalog.movements {
            let is_up = catalog.view.is_up(copy);
            let is_given_up = |departed: u64| match settings.recovery_delay {
                _ if departed < waits_ended => true,
                Some(delay) => after(departed, delay).0 <= now,
                None => !is_up && is_covered(departed),
            };
            if is_up && is_covered(arrived) {
                recovery.open.insert(copy);
            } else if !departed.is_none_or(is_given_up) {
                recovery.awaited.insert(copy);
            }
        }
        recovery.awaits_retired = !catalog.last_retirement.is_none_or(is_covered);
        recovery
    }
}

fn triggers(catalog: &Catalog, table: TableId, settings: &Partitioning) -> Vec<Trigger> {
    let mut triggers = Vec::new();
    for (copy, server) in catalog.view.servers.iter().filter(|(_, server)| !server.info.accessor) {
        let Some(&Movements { arrived, departed }) = catalog.movements.get(copy) else { continue };
        if catalog.view.is_up(*copy) && server.stores() {
            // A new server is taken for a replacement. One that returns must leave its zone-mates' copies alone.
            let ends_waits = departed.is_none();
            triggers.push(Trigger { event: arrived, delay: settings.startup_recovery_delay, ends_waits });
        }
        triggers.extend(departed.map(|event| Trigger {
            event,
            delay: settings.recovery_delay,
            ends_waits: false,
        }));
    }
    let at_once = |event, is_on: bool, ends_waits| Trigger {
        event,
        delay: is_on.then_some(Duration::ZERO),
        ends_waits,
    };
    triggers.extend(
        catalog.last_retirement.map(|event| at_once(event, settings.recovery_delay.is_some(), false)),
    );
    triggers.extend(catalog.hastened.get(&table).map(|&event| at_once(event, true, true)));
    triggers
}
