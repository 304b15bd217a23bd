//! One subscriber in one region, on its primary: its cursor, and the changes to its rules.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use druzy_grid::GridError;
use druzy_oql::ContinuousQuery;
use druzy_peer::data::{CursorEdit, Ledger, LedgerEdit};
use futures::future::join_all;
use parking_lot::Mutex;
use prometheus::IntGauge;
use tokio::sync::Notify;

use super::notes::{Head, Notes};
use super::progress::Progress;
use super::reading::Reading;
use super::relay::{CURSOR_GONE, REBORN, Relay, cursor_in};
use super::rules::{Kind, Rule, Rules};
use super::selection::Selector;
use super::subscriber::WeakSubscriber;
use super::{Ended, Result, Subscriber, SubscriptionError};

/// How long cursors outlast the server that renews them, beyond a durable subscriber's timeout.
const LEASE: Duration = Duration::from_secs(60);

pub struct Stream {
    pub number: u64,
    pub relay: Arc<Relay>,
    pub wake: Arc<Notify>,
    pub reading: Mutex<Reading>,
    notes: Notes,
    head: Head,
    timeout: Option<Duration>,
    subscriber: WeakSubscriber,
    running_queries: IntGauge,
}

impl Stream {
    pub fn new(subscriber: &Subscriber, notes: Notes, cursor: u64) -> Arc<Self> {
        let (hub, attachment) = (&subscriber.0.hub, &subscriber.0.attachment);
        let (number, client) = (hub.next_number(), attachment.client);
        let (owner, server) = (subscriber.0.owner, hub.grid().id().0);
        Arc::new(Self {
            number,
            relay: hub.relay(&notes.backlog),
            wake: subscriber.0.wake.clone(),
            reading: Mutex::new(Reading::new(Selector { rules: Rules::default(), number, client })),
            notes,
            head: Head { cursor, owner, server, client: client.to_be_bytes().into(), born: 0 },
            timeout: attachment.durable.as_ref().map(|durable| durable.timeout),
            subscriber: subscriber.downgrade(),
            running_queries: hub.metrics().queries.clone(),
        })
    }

    /// Opens the cursor, and starts at the end.
    pub async fn open(self: &Arc<Self>) -> Result<()> {
        let ledgers = self.edit_all(CursorEdit { opens: true, ..self.renewal() }).await?;
        if ledgers.iter().any(|ledger| cursor_in(ledger, self.head.cursor).is_none()) {
            return Err(SubscriptionError::TooMany { what: "subscribers to a region", limit: 10_000 });
        }
        let ends: Vec<u64> = ledgers.iter().map(|ledger| ledger.end).collect();
        self.begin(Progress::new(&ends, None), ends).await
    }

    /// Goes on from the stored cursor. Its queries are in place before the ends are read, so the ring has their
    /// outcomes for all that follows the replay.
    pub async fn resume(self: &Arc<Self>, rules: Vec<Rule>, born: u64) -> Result<()> {
        rules.into_iter().try_for_each(|rule| self.insert(rule))?;
        let ledgers = self.edit_all(self.renewal()).await?;
        if self.notes.last_birth() > born {
            return Err(self.lost(REBORN).into());
        }
        let cursors = ledgers.iter().map(|ledger| Some(cursor_in(ledger, self.head.cursor)?.position));
        let cursors: Vec<u64> = cursors.collect::<Option<_>>().ok_or_else(|| self.lost(CURSOR_GONE))?;
        let ends: Vec<u64> = ledgers.iter().map(|ledger| ledger.end).collect();
        self.begin(Progress::new(&cursors, Some(ends.clone())), ends).await
    }

    async fn begin(self: &Arc<Self>, progress: Progress, ends: Vec<u64>) -> Result<()> {
        self.notes.put_head(&Head { born: self.notes.last_birth(), ..self.head.clone() }).await?;
        self.reading.lock().progress = progress;
        self.relay.join(self, ends);
        Ok(())
    }

    /// Every write that starts after it returns is judged by the rules, and none that ended before the call.
    pub async fn add(&self, rules: Vec<Rule>) -> Result<()> {
        let old: Vec<Option<Rule>> = {
            let mut reading = self.reading.lock();
            reading.selector.rules.check_room(&rules)?;
            reading.is_paused = true;
            rules.iter().map(|rule| reading.selector.rules.get(rule.kind(), &rule.name).cloned()).collect()
        };
        let mut added = self.add_while_paused(rules.clone()).await;
        if added.is_err() {
            added = rules.iter().zip(old).try_for_each(|(new, old)| self.undo(new, old)).and(added);
        }
        // A stream that has lost events reads no more.
        self.reading.lock().is_paused = matches!(added, Err(SubscriptionError::Ended(_)));
        self.wake.notify_one();
        added
    }

    fn undo(&self, new: &Rule, old: Option<Rule>) -> Result<()> {
        match old {
            Some(old) if old.query != new.query && !old.is_stopped => {
                Err(self.lost("a query could be neither replaced nor kept").into())
            }
            Some(old) => self.insert(old),
            None => {
                self.take_out(new);
                Ok(())
            }
        }
    }

    async fn add_while_paused(&self, rules: Vec<Rule>) -> Result<()> {
        let (mut new, mut shards) = (Vec::new(), BTreeSet::new());
        for mut rule in rules {
            let repeated = self.reading.lock().selector.rules.repeated_by(&rule).cloned();
            match &repeated {
                Some(old) => rule.since.clone_from(&old.since),
                None => new.push(rule.clone()),
            }
            if repeated.as_ref() != Some(&rule) {
                shards.insert(rule.shard());
                // A query must be in place before its start is known.
                self.insert(rule)?;
            }
        }
        let all = 0..self.notes.backlog.buckets();
        let buckets_of =
            |rule: &Rule| if rule.kind() == Kind::Key { rule.bucket..rule.bucket + 1 } else { all.clone() };
        let buckets: BTreeSet<u32> = new.iter().flat_map(buckets_of).collect();
        let edit = CursorEdit {
            wants_previous: new.iter().any(|rule| rule.kind() == Kind::Query),
            ..self.renewal()
        };
        let ledgers = join_all(buckets.iter().map(|&bucket| self.edit(bucket, edit))).await;
        let mut ends = vec![0; all.len()];
        for (bucket, ledger) in buckets.into_iter().zip(ledgers) {
            let ledger = ledger?;
            cursor_in(&ledger, self.head.cursor).ok_or_else(|| self.lost(CURSOR_GONE))?;
            ends[bucket as usize] = ledger.end;
        }
        for rule in new {
            let since = buckets_of(&rule).map(|bucket| ends[bucket as usize]).collect();
            self.reading.lock().selector.rules.insert(Rule { since, ..rule })?;
        }
        self.store(&shards).await
    }

    pub async fn remove(&self, rules: &[Rule]) -> Result<()> {
        let removed = rules.iter().filter_map(|rule| self.take_out(rule));
        self.store(&removed.map(|rule| rule.shard()).collect()).await
    }

    pub async fn replace(&self, rule: Rule) -> Result<()> {
        let shards = [rule.shard()].into();
        self.insert(rule)?;
        self.store(&shards).await
    }

    fn insert(&self, rule: Rule) -> Result<()> {
        let runs = rule.kind() == Kind::Query && !rule.is_stopped;
        self.match_as(&rule, runs.then(|| ContinuousQuery::compile(&rule.query)).transpose()?.as_ref());
        self.reading.lock().selector.rules.insert(rule)
    }

    fn take_out(&self, rule: &Rule) -> Option<Rule> {
        self.match_as(rule, None);
        self.reading.lock().selector.rules.remove(rule.kind(), &rule.name)
    }

    fn match_as(&self, rule: &Rule, query: Option<&ContinuousQuery>) {
        if rule.kind() == Kind::Query {
            let (id, mut queries) =
                ((self.number, rule.name_text().into()), self.relay.judge.queries.write());
            self.running_queries.add(i64::from(query.is_some()) - i64::from(queries.remove(&id)));
            query.into_iter().for_each(|query| queries.insert(id.clone(), query));
        }
    }

    pub async fn store(&self, shards: &BTreeSet<u8>) -> Result<()> {
        let shards = self.reading.lock().selector.rules.in_shards(shards);
        Ok(self.notes.put_rules(&self.head, shards).await?)
    }

    pub fn cursor(&self) -> u64 {
        self.head.cursor
    }

    pub fn lost(&self, reason: &'static str) -> Ended {
        Ended::Lost { region: self.notes.backlog.region().config.path.clone(), reason }
    }

    fn renewal(&self) -> CursorEdit {
        self.lease(self.timeout.unwrap_or_default().saturating_add(LEASE))
    }

    fn lease(&self, lease: Duration) -> CursorEdit {
        let lease_millis = lease.as_millis().try_into().unwrap_or(u64::MAX);
        CursorEdit { id: self.head.cursor, lease_millis, ..CursorEdit::default() }
    }

    async fn edit(&self, bucket: u32, edit: CursorEdit) -> Result<Ledger, GridError> {
        let edit = LedgerEdit { cursors: vec![edit], ..LedgerEdit::default() };
        self.notes.grid.edit_ledger(&self.notes.backlog, bucket, edit).await
    }

    async fn edit_all(&self, edit: CursorEdit) -> Result<Vec<Ledger>, GridError> {
        let edit = LedgerEdit { cursors: vec![edit], ..LedgerEdit::default() };
        self.notes.grid.edit_ledgers(&self.notes.backlog, &edit).await
    }

    pub fn cursor_edit(&self, bucket: u32, renews: bool) -> Option<CursorEdit> {
        let (progress, bucket) = (&self.reading.lock().progress, bucket as usize);
        (renews || progress.has_moved(bucket))
            .then(|| CursorEdit { position: progress.cursor(bucket), ..self.renewal() })
    }

    pub fn see_ledger(&self, bucket: u32, ledger: &Ledger) {
        match cursor_in(ledger, self.head.cursor) {
            Some(cursor) => self.reading.lock().progress.note_stored(bucket as usize, cursor.position),
            None => self.subscriber.end(self.lost(CURSOR_GONE)),
        }
    }

    /// Ends the attachment if another has taken its place, since only one may move the cursor.
    pub async fn check_owner(&self) {
        match self.notes.head().await {
            Ok(None) => self.subscriber.end(self.lost(CURSOR_GONE)),
            Ok(Some(head)) if head.owner != self.head.owner => self.subscriber.end(Ended::Replaced),
            Ok(Some(_)) | Err(_) => {}
        }
    }

    /// Stops reading and renewing.
    pub fn halt(&self) {
        let mut reading = self.reading.lock();
        reading.stop();
        reading.selector.rules.of(Kind::Query).for_each(|rule| self.match_as(rule, None));
        self.relay.leave(self.number);
    }

    /// Leaves the cursor for a successor, unless there is one already.
    pub async fn release(&self) -> Result<(), GridError> {
        if self.notes.head().await?.is_none_or(|head| head.owner != self.head.owner) {
            return Ok(());
        }
        let (lease, _editing) = (self.lease(self.timeout.unwrap_or(LEASE)), self.relay.editing.read().await);
        let edits = (0..self.notes.backlog.buckets()).map(|bucket| {
            let position = self.reading.lock().progress.cursor(bucket as usize);
            self.edit(bucket, CursorEdit { position, ..lease })
        });
        join_all(edits).await;
        self.notes.put_departure(&self.head).await
    }

    /// Forgets the subscription, unless it has a successor.
    pub async fn discard(&self) -> Result<(), GridError> {
        let head = self.notes.head().await?.filter(|head| head.cursor == self.head.cursor);
        match head {
            Some(head) if head.owner != self.head.owner => Ok(()),
            _ => discard(&self.notes, self.head.cursor, head.is_some()).await,
        }
    }
}

pub async fn discard(notes: &Notes, cursor: u64, has_head: bool) -> Result<(), GridError> {
    let close = LedgerEdit {
        cursors: vec![CursorEdit { id: cursor, ..CursorEdit::default() }],
        ..LedgerEdit::default()
    };
    if has_head {
        notes.remove_head().await?;
    }
    notes.grid.edit_ledgers(&notes.backlog, &close).await.map(drop)
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.halt();
    }
}
