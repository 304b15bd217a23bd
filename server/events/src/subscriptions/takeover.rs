//! Finds what other servers have stored of a subscriber, and goes on from there.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use druzy_grid::GridError;
use druzy_peer::catalog::{CopyId, RegionId};
use futures::future::join_all;
use tokio::time::{Instant, sleep};

use super::notes::{Head, Notes};
use super::relay::CURSOR_GONE;
use super::rules::{Rule, Rules};
use super::selection::destruction;
use super::stream::{Stream, discard};
use super::subscriber::Standby;
use super::{Attachment, Ended, Result, Subscriber, SubscriptionError};

/// How long a durable client's earlier run may take to be seen off by its server.
pub const DEPARTURE_PATIENCE: Duration = Duration::from_secs(2);
const DEPARTURE_POLL: Duration = Duration::from_millis(100);

struct Stored {
    notes: Notes,
    head: Head,
    rules: Vec<Rule>,
    /// Those that ended with an earlier run of a durable client.
    ended: Vec<Rule>,
}

impl Subscriber {
    /// A subscriber whose events were lost starts afresh.
    pub(super) async fn load(&self) -> Result<()> {
        let stored = self.find_stored(self.0.attachment.durable.is_some()).await?;
        self.0.state.lock().is_resumed = !stored.is_empty();
        if !self.0.attachment.is_primary {
            for Stored { notes, rules, .. } in stored {
                self.stand_by(notes.backlog.region(), rules)?;
            }
            return Ok(());
        }
        match self.take_over(stored).await {
            Err(SubscriptionError::Ended(Ended::Lost { .. })) => {
                let mut state = self.0.state.lock();
                (state.is_resumed, state.has_missed) = (false, true);
            }
            other => other?,
        }
        self.0.state.lock().is_primary = true;
        Ok(())
    }

    pub(super) async fn become_primary(&self) -> Result<()> {
        if self.is_primary() {
            return Ok(());
        }
        let (stored, view) = (self.find_stored(true).await?, self.0.hub.grid().view());
        let (mut destructions, mut missing) = (Vec::new(), None);
        for Standby { region, rules } in self.0.state.lock().standby.values() {
            if !view.regions.contains_key(&region.id) {
                destructions.extend(destruction(region, rules));
            } else if !rules.is_empty()
                && !stored.iter().any(|one| one.notes.backlog.region().id == region.id)
            {
                missing = Some(Ended::Lost { region: region.config.path.clone(), reason: CURSOR_GONE });
            }
        }
        self.take_over(stored).await?;
        if let Some(lost) = missing {
            return Err(lost.into());
        }
        let mut state = self.0.state.lock();
        (state.is_primary, state.standby, state.destructions) = (true, BTreeMap::new(), destructions);
        self.0.wake.notify_one();
        Ok(())
    }

    pub(super) fn stand_by(&self, region: &Arc<druzy_grid::Region>, new: Vec<Rule>) -> Result<()> {
        let mut state = self.0.state.lock();
        let empty = || Standby { region: region.clone(), rules: Rules::default() };
        let rules = &mut state.standby.entry(region.id).or_insert_with(empty).rules;
        rules.check_room(&new)?;
        new.into_iter().try_for_each(|rule| rules.insert(rule))
    }

    /// A client that registers anew in any case need not wait for a region that it may not even use.
    async fn find_stored(&self, needs_all: bool) -> Result<Vec<Stored>> {
        let grid = self.0.hub.grid();
        let notes = Notes::all(grid, self.0.identity);
        let found = join_all(notes.map(|notes| self.read_stored(notes))).await.into_iter();
        let is_harmless = |error: &SubscriptionError| {
            !needs_all || matches!(error, SubscriptionError::Grid(GridError::RegionNotFound(_)))
        };
        found.filter(|found| !found.as_ref().is_err_and(is_harmless)).filter_map(Result::transpose).collect()
    }

    async fn read_stored(&self, notes: Notes) -> Result<Option<Stored>> {
        let Attachment { client, durable, .. } = &self.0.attachment;
        let id = durable.as_ref().map_or("", |durable| &durable.id);
        let Some(head) = free_head(&notes, *client, id).await? else { return Ok(None) };
        let all = notes.rules(&head).await?.into_iter();
        let (rules, ended) = all.partition(|rule| rule.is_durable || head.is_of(*client));
        Ok(Some(Stored { notes, head, rules, ended }))
    }

    /// If events of one region were lost, all regions are forgotten, since a client reloads as a whole.
    async fn take_over(&self, stored: Vec<Stored>) -> Result<()> {
        let resume =
            async |Stored { notes, head, rules, ended }: &Stored| -> Result<(RegionId, Arc<Stream>)> {
                let stream = Stream::new(self, notes.clone(), head.cursor);
                stream.resume(rules.clone(), head.born).await?;
                stream.store(&ended.iter().map(Rule::shard).collect()).await?;
                Ok((notes.backlog.region().id, stream))
            };
        match join_all(stored.iter().map(resume)).await.into_iter().collect() {
            Ok(streams) => {
                self.0.state.lock().streams = streams;
                Ok(())
            }
            Err(lost @ SubscriptionError::Ended(_)) => {
                join_all(stored.iter().map(|one| discard(&one.notes, one.head.cursor, true))).await;
                Err(lost)
            }
            Err(error) => Err(error),
        }
    }
}

/// The subscriber's head, unless another server is serving another client under its durable id.
pub async fn free_head(notes: &Notes, client: u128, durable_id: &str) -> Result<Option<Head>> {
    let (grid, deadline) = (&notes.grid, Instant::now() + DEPARTURE_PATIENCE);
    loop {
        let Some(head) = notes.head().await? else { return Ok(None) };
        let is_elsewhere = head.server != grid.id().0 && grid.view().is_up(CopyId(head.server));
        if head.is_of(client) || !is_elsewhere || notes.has_departed(&head).await? {
            return Ok(Some(head));
        }
        if Instant::now() >= deadline {
            return Err(SubscriptionError::DurableIdInUse(durable_id.into()));
        }
        sleep(DEPARTURE_POLL).await;
    }
}
