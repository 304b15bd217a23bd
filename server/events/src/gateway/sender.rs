//! The sink of a gateway sender: definitions first, and then events.

use std::collections::HashMap;
use std::time::Duration;

use druzy_codec::{TypeRegistry, code};
use druzy_grid::{Definition, DefinitionKind, Grid};
use druzy_peer::catalog::{OrderPolicy, QueueConfig, RemoteSite};
use druzy_peer::data::Payload;
use futures::future::BoxFuture;
use tokio::sync::Mutex;

use super::link::{Connection, Link};
use super::protocol::{Defined, Kind, Shipment};
use crate::dispatch::{Delivery, Sink, Verdict};

const DEFINITIONS_A_REQUEST: usize = 32;
/// The other site's locators store definitions one by one, and its servers apply steps so.
const TIME_A_DEFINITION: Duration = Duration::from_millis(250);
const TIME_A_STEP: Duration = Duration::from_millis(50);

pub struct Sender {
    grid: Grid,
    link: Link,
    strictness: Strictness,
    taught: Mutex<Taught>,
}

/// Which events the other site must apply one after another. It always does so for those of one of its buckets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Strictness {
    None,
    Thread,
    All,
}

/// What the other site has of this one's definitions.
#[derive(Default)]
struct Taught {
    cluster: u64,
    count: usize,
    /// Of its catalog.
    version: u64,
}

impl Sender {
    pub fn new(grid: &Grid, queue: &QueueConfig, remote: &RemoteSite) -> Self {
        let strictness = match queue.order {
            _ if !queue.parallel && queue.dispatchers == 1 => Strictness::All,
            OrderPolicy::Thread => Strictness::Thread,
            OrderPolicy::Key | OrderPolicy::Partition => Strictness::None,
        };
        Self { strictness, ..Self::unordered(grid, remote) }
    }

    pub fn unordered(grid: &Grid, remote: &RemoteSite) -> Self {
        let (link, strictness) = (Link::new(grid, remote), Strictness::None);
        Self { grid: grid.clone(), link, strictness, taught: Mutex::default() }
    }

    async fn send(&self, batch: &[Delivery]) -> Result<Vec<(usize, String)>, String> {
        let values = || batch.iter().filter_map(|delivery| delivery.event.value.as_ref());
        if values().filter_map(pdx_type_id).any(|id| self.grid.pdx_type(id).is_none()) {
            self.grid
                .refresh()
                .await
                .map_err(|error| format!("a PDX type must be looked up, but {error}"))?;
        }
        let plan = &plan(batch, self.strictness);
        let reply = self.link.with_connection(|mut connection| async move {
            let version = self.teach(&mut connection).await?;
            let shipment = |&(index, begins_step): &(usize, bool)| {
                let Delivery { region, event, .. } = &batch[index];
                Shipment { step: begins_step.then(|| region.config.path.clone()), event: event.clone() }
            };
            let steps = plan.iter().filter(|(_, begins_step)| *begins_step).count() as u32;
            let shipments: Vec<Shipment> = plan.iter().map(shipment).collect();
            let reply = connection.ask((Kind::Events, version), shipments, TIME_A_STEP * steps).await?;
            Ok((connection, reply))
        });
        let rejections = reply.await?.rejections.into_iter();
        Ok(rejections
            .filter_map(|rejection| Some((plan.get(rejection.index as usize)?.0, rejection.reason)))
            .collect())
    }

    /// Sends every definition that the other site may lack, those of third sites too. Returns its catalog's version.
    async fn teach(&self, connection: &mut Connection) -> Result<u64, String> {
        let mut taught = self.taught.lock().await;
        if taught.cluster != connection.cluster {
            *taught = Taught { cluster: connection.cluster, ..Taught::default() };
        }
        let definitions = self.grid.view().definitions.clone();
        for some in definitions.get(taught.count..).unwrap_or_default().chunks(DEFINITIONS_A_REQUEST) {
            let readable = some.iter().filter(|definition| self.is_readable(definition));
            let items: Vec<Defined> = readable.map(|definition| Defined::from(&**definition)).collect();
            let reply =
                connection.ask((Kind::Definitions, 0), items, TIME_A_DEFINITION * some.len() as u32).await?;
            taught.count += some.len();
            taught.version = taught.version.max(reply.catalog_version);
        }
        Ok(taught.version)
    }

    fn is_readable(&self, definition: &Definition) -> bool {
        match definition.kind {
            DefinitionKind::PdxType => self.grid.pdx_type(definition.id).is_some(),
            DefinitionKind::PdxEnum => self.grid.pdx_enum(definition.id).is_some(),
            DefinitionKind::Instantiator | DefinitionKind::DataSerializer => true,
        }
    }
}

impl Sink for Sender {
    fn deliver<'a>(&'a self, batch: &'a [Delivery]) -> BoxFuture<'a, Verdict> {
        Box::pin(async { self.send(batch).await.map_or_else(Verdict::Retry, Verdict::Rejected) })
    }

    fn probe(&self) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async { self.send(&[]).await.map(drop) })
    }
}

fn pdx_type_id(value: &Payload) -> Option<i32> {
    match value.bytes[..] {
        [code::PDX, _, _, _, _, a, b, c, d, ..] if value.is_object => Some(i32::from_be_bytes([a, b, c, d])),
        _ => None,
    }
}

/// The batch's indexes in the order of sending, and whether each begins a step.
fn plan(batch: &[Delivery], strictness: Strictness) -> Vec<(usize, bool)> {
    let mut order: Vec<usize> = (0..batch.len()).collect();
    if strictness == Strictness::None {
        order.sort_by_key(|&index| batch[index].region.id);
    }
    // The operation that each thread has in this step. The keys of one bulk operation have no order.
    let (mut region, mut operations) = (None, HashMap::new());
    let place = |index: usize| {
        let delivery = &batch[index];
        let (thread, author) = (delivery.thread_hash(), delivery.event.author);
        let chain = if strictness == Strictness::All { None } else { thread };
        let follows = operations.get(&chain).is_some_and(|known| *known != author || author.is_none());
        let begins_step = region.replace(delivery.region.id) != Some(delivery.region.id) || follows;
        if begins_step {
            operations.clear();
        }
        if strictness != Strictness::None {
            operations.insert(chain, author);
        }
        (index, begins_step)
    };
    order.into_iter().map(place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dispatch::testing::update;

    #[test]
    fn a_step_ends_where_the_order_would_be_lost() {
        let batch =
            [(1, 1), (2, 1), (2, 1), (1, 2), (2, 2)].map(|author| update(0, 0, "key", author).delivery);
        let starts = |strictness| {
            let starts = plan(&batch, strictness).into_iter().filter(|(_, begins_step)| *begins_step);
            starts.map(|(index, _)| index).collect::<Vec<_>>()
        };
        assert_eq!(starts(Strictness::None), [0]);
        assert_eq!(starts(Strictness::Thread), [0, 3]);
        assert_eq!(starts(Strictness::All), [0, 1, 3, 4]);
    }
}
