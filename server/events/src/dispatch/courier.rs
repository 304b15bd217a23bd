//! Takes one batch to a queue's consumer, and finds out what became of each event.

use std::sync::Arc;
use std::time::Duration;

use druzy_grid::Grid;
use druzy_oql::ErrorKind;
use druzy_peer::catalog::{Consumer, QueueConfig};
use druzy_peer::data::Event;
use tokio::time::timeout;

use super::conflation::conflate;
use super::filter::Filter;
use super::{Delivery, OpenListener, Sink, Verdict};
use crate::gateway::Sender;

pub struct Courier {
    grid: Grid,
    sink: Arc<dyn Sink>,
    /// A gateway sender sets its own deadlines.
    timeout: Duration,
    filter: Filter,
    conflates: bool,
}

#[derive(Default)]
pub struct Carried {
    /// This many of the first events are delivered, left out or rejected.
    pub finished: usize,
    /// Why the others are not.
    pub failure: Option<String>,
    /// The finished events that can never be applied, by index and with the reasons.
    pub rejected: Vec<(usize, String)>,
    pub delivered: u64,
    pub conflated: u64,
}

impl Courier {
    pub fn open(grid: &Grid, listeners: &OpenListener, queue: &QueueConfig) -> Result<Self, String> {
        match &queue.consumer {
            Consumer::Site(remote) => Self::with(grid, queue, Arc::new(Sender::new(grid, queue, remote))),
            Consumer::Listener(listener) => Ok(Self {
                timeout: listener.timeout,
                ..Self::with(grid, queue, listeners(grid, queue, listener)?)?
            }),
        }
    }

    pub fn with(grid: &Grid, queue: &QueueConfig, sink: Arc<dyn Sink>) -> Result<Self, String> {
        let filter = Filter::compile(queue.filter.as_deref())?;
        Ok(Self { grid: grid.clone(), sink, timeout: Duration::MAX, filter, conflates: queue.conflation })
    }

    /// `None` if the filter fails on it, which [`Courier::carry`] must then look into.
    pub fn wants(&self, event: &Event) -> Option<bool> {
        self.filter.passes(event, &self.grid).ok()
    }

    pub async fn probe(&self) -> Result<(), String> {
        timeout(self.timeout, self.sink.probe()).await.unwrap_or_else(|_| Err(self.too_slow()))
    }

    fn too_slow(&self) -> String {
        format!("the listener did not answer within its timeout of {:?}", self.timeout)
    }

    /// With `filters`, the filter is applied first.
    pub async fn carry(&self, batch: &[&Delivery], filters: bool) -> Carried {
        let mut carried = Carried::default();
        let mut chosen: Vec<usize> = (0..batch.len()).collect();
        if filters && let Err(reason) = self.apply_filter(batch, &mut chosen, &mut carried.rejected).await {
            return Carried { failure: Some(reason), ..Carried::default() };
        }
        let wanted = chosen.clone();
        if self.conflates {
            conflate(batch, &mut chosen);
        }
        let events: Vec<Delivery> = chosen.iter().map(|&index| batch[index].clone()).collect();
        let (mut done, mut rejected) = (0, Vec::new());
        // Where each part ends, the next one last.
        let mut parts = vec![events.len()];
        while let Some(end) = parts.pop().filter(|&end| end > done) {
            let verdict = timeout(self.timeout, self.sink.deliver(&events[done..end])).await;
            match verdict.unwrap_or_else(|_| Verdict::Retry(self.too_slow())) {
                Verdict::Done => {}
                Verdict::Rejected(reasons) => rejected.extend(
                    reasons
                        .into_iter()
                        .filter_map(|(at, reason)| Some((*chosen[done..end].get(at)?, reason))),
                ),
                Verdict::Refused(reason) if end - done == 1 => rejected.push((chosen[done], reason)),
                Verdict::Refused(_) => {
                    parts.extend([end, done.midpoint(end)]);
                    continue;
                }
                Verdict::Retry(reason) => {
                    carried.failure = Some(reason);
                    break;
                }
            }
            done = end;
        }
        carried.finished = chosen.get(done).copied().unwrap_or(batch.len());
        carried.delivered = done.saturating_sub(rejected.len()) as u64;
        carried.conflated = (wanted.partition_point(|&index| index < carried.finished) - done) as u64;
        carried.rejected.retain(|(index, _)| *index < carried.finished);
        carried.rejected.append(&mut rejected);
        carried
    }

    async fn apply_filter(
        &self,
        batch: &[&Delivery],
        chosen: &mut Vec<usize>,
        rejected: &mut Vec<(usize, String)>,
    ) -> Result<(), String> {
        let test = |delivery: &&Delivery| self.filter.passes(&delivery.event, &self.grid);
        let mut results: Vec<_> = batch.iter().map(test).collect();
        if results
            .iter()
            .any(|result| result.as_ref().is_err_and(|error| error.kind() == ErrorKind::UnknownType))
        {
            self.grid.refresh().await.map_err(|error| format!("the filter needs a PDX type, but {error}"))?;
            results = batch.iter().map(test).collect();
        }
        chosen.retain(|&index| match &results[index] {
            Ok(passes) => *passes,
            Err(error) => {
                rejected.push((index, format!("the filter cannot be evaluated: {error}")));
                false
            }
        });
        Ok(())
    }
}
