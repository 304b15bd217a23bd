//! Starts a server's dispatchers and its receiver, with a listener that is slow and sometimes fails.

use std::sync::Arc;
use std::time::Duration;

use druzy_events::dispatch::{self, Delivery, Sink, Verdict};
use druzy_events::gateway;
use druzy_grid::Grid;
use druzy_peer::{Host, Listener};
use futures::future::BoxFuture;
use tokio::time::sleep;

use super::Outpost;

const LONGEST_DELAY_MILLIS: u64 = 40;
/// One batch in this many is taken, and then reported as failed.
const BATCHES_A_FAILURE: u64 = 25;

struct Recorder {
    outpost: Outpost,
    host: Arc<dyn Host>,
}

pub fn start_readers(grid: &Grid, receiver: Box<dyn Listener>, outpost: &Outpost) {
    let recorder: Arc<dyn Sink> =
        Arc::new(Recorder { outpost: outpost.clone(), host: grid.tasks().host().clone() });
    dispatch::start(grid, Arc::new(move |_, _, _| Ok(recorder.clone())));
    gateway::receive(grid, receiver);
}

impl Sink for Recorder {
    fn deliver<'a>(&'a self, batch: &'a [Delivery]) -> BoxFuture<'a, Verdict> {
        Box::pin(async move {
            sleep(Duration::from_millis(self.host.random() % LONGEST_DELAY_MILLIS)).await;
            for Delivery { region, event, .. } in batch {
                let name = (region.config.path.clone(), event.key.to_vec());
                self.outpost.witness.delivered(self.outpost.id, (name, event.stamp.sequence));
            }
            let has_failed = self.host.random().is_multiple_of(BATCHES_A_FAILURE);
            if has_failed { Verdict::Retry("the answer was lost".into()) } else { Verdict::Done }
        })
    }

    fn probe(&self) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async { Ok(()) })
    }
}
