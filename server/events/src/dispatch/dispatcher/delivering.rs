//! Sends the batches that are due, and probes a consumer that gets none.

use std::sync::Arc;
use std::time::Duration;

use druzy_grid::Grid;
use druzy_peer::catalog::{LinkState, QueueId};
use tokio::time::Instant;

use super::super::Delivery;
use super::super::courier::{Carried, Courier};
use super::super::lanes::Waiting;
use super::super::parked::park;
use super::Dispatcher;

/// A server that is cut off may have been deposed. It starts no batch after this long.
const CONFIRMATION_LASTS: Duration = Duration::from_millis(2500);
const PROBE_INTERVAL: Duration = Duration::from_secs(5);
const FAILED_PROBE_INTERVAL: Duration = Duration::from_secs(2);

pub struct Landed {
    lane: usize,
    batch: Vec<Waiting>,
    carried: Carried,
}

impl Dispatcher {
    /// Returns when the next is due.
    pub(super) fn start_batches(&mut self, courier: &Arc<Courier>, now: Instant) -> Option<Instant> {
        self.confirmed_at.filter(|&confirmed| now < confirmed + CONFIRMATION_LASTS)?;
        while let Some((lane, batch)) = self.lanes.take_due(now) {
            let (grid, queue, courier) = (self.grid.clone(), self.settings.id(), courier.clone());
            self.batches.push(Box::pin(async move {
                let carried = carry(&grid, &queue, &courier, &batch).await;
                Landed { lane, batch, carried }
            }));
        }
        self.lanes.next_due_at()
    }

    pub(super) fn land(&mut self, Landed { lane, batch, carried }: Landed) {
        let (now, random) = (Instant::now(), self.grid.tasks().host().random());
        let Carried { finished, failure, delivered, conflated, .. } = carried;
        self.grid.count_delivered(&self.settings.id(), delivered, conflated);
        self.note_contact(failure.clone());
        let has_failed = failure.is_some();
        for event in self.lanes.land((lane, batch), (finished, failure), now, random) {
            self.reader.finish(&event);
        }
        if has_failed {
            self.drop_foreign_events();
        }
        self.acknowledge_soon();
        if self.release(now) {
            self.survey_at = now;
        }
    }

    /// Returns when one is due, if it cannot start now.
    pub(super) fn start_probe(&mut self, courier: &Arc<Courier>, now: Instant) -> Option<Instant> {
        if self.probe.is_some() || self.lanes.is_delivering() || self.lanes.failure().is_some() {
            return None;
        }
        if now < self.probe_at {
            return Some(self.probe_at);
        }
        let courier = courier.clone();
        self.probe = Some(Box::pin(async move { courier.probe().await }));
        None
    }

    pub(super) fn note_contact(&mut self, failure: Option<String>) {
        self.probe_at =
            Instant::now() + if failure.is_some() { FAILED_PROBE_INTERVAL } else { PROBE_INTERVAL };
        self.link = failure.map_or(LinkState::Connected, LinkState::Failing);
    }
}

/// An event that the consumer rejects is finished only once it is parked.
async fn carry(grid: &Grid, queue: &QueueId, courier: &Courier, batch: &[Waiting]) -> Carried {
    let events: Vec<&Delivery> = batch.iter().map(|waiting| &waiting.pending.delivery).collect();
    let carried = courier.carry(&events, batch.iter().any(|waiting| waiting.is_undecided)).await;
    match park(grid, queue, &events, &carried.rejected).await {
        Ok(()) => carried,
        Err(error) => {
            Carried { failure: Some(format!("an event cannot be parked: {error}")), ..Carried::default() }
        }
    }
}
