//! Delivers the events of gateway senders and async event queues to their consumers.
//!
//! Every server runs a `dispatcher` for each queue. It reads the `buckets` that are its to deliver, merges them on a
//! `timeline` if the queue is serial, and sorts their events into `lanes`. The `courier` takes each lane's batches,
//! one at a time, to the consumer's `sink`.

mod buckets;
mod conflation;
mod courier;
mod dispatcher;
mod error;
mod filter;
mod lanes;
mod parked;
mod pending;
mod reader;
mod sink;
mod timeline;

use std::collections::BTreeMap;

use druzy_grid::Grid;
use druzy_peer::Tasks;
use druzy_peer::catalog::{CopyId, QueueId, View};

pub(crate) use self::courier::Courier;
use self::dispatcher::Dispatcher;
pub use self::error::QueueError;
pub use self::parked::{Handled, ParkedEvent, ParkedPage, Selection, discard, parked, replay};
pub(crate) use self::pending::Limits;
#[cfg(test)]
pub(crate) use self::pending::testing;
pub use self::sink::{Delivery, DeliveryId, OpenListener, Sink, Verdict};
use crate::gateway;

/// Runs this server's part of every queue, until the server stops.
pub fn start(grid: &Grid, listeners: OpenListener) {
    gateway::announce_horizons(grid);
    let (grid, mut views) = (grid.clone(), grid.watch());
    grid.tasks().clone().spawn(async move {
        let mut running: BTreeMap<QueueId, Tasks> = BTreeMap::new();
        let mut has_seen_catalog = false;
        loop {
            let view = grid.view();
            running.retain(|id, tasks| {
                view.queue(id).is_some() || {
                    tasks.stop();
                    false
                }
            });
            for queue in &view.queues {
                running.entry(queue.id()).or_insert_with(|| {
                    let tasks = grid.tasks().child();
                    tasks.spawn(Dispatcher::new(&grid, &listeners, queue, has_seen_catalog).run());
                    tasks
                });
            }
            has_seen_catalog = view.version > 0;
            drop(view);
            if views.changed().await.is_err() {
                return;
            }
        }
    });
}

/// The server that does what only one may. A server that joins never takes that from another.
pub(crate) fn senior_server(view: &View) -> Option<CopyId> {
    view.servers_up().map(|(id, _)| id).min()
}
