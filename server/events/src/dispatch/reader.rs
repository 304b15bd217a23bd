//! Reads the buckets of a queue that are this server's to deliver, and acknowledges what has been delivered.

use std::collections::BTreeMap;
use std::time::Duration;

use druzy_grid::{Backlog, Grid, Run};
use druzy_peer::catalog::{Assignment, BucketId, QueueConfig, RegionId, View};
use druzy_peer::data::LedgerEdit;
use futures::future::{BoxFuture, join_all, pending, select_all};
use tokio::task::yield_now;
use tokio::time::Instant;

use super::buckets::Bucket;
use super::pending::{Pending, Slot};
use super::{Delivery, DeliveryId, senior_server};

/// A serial queue waits this long for a bucket that cannot be read, and then goes on without it.
const PATIENCE: Duration = Duration::from_secs(10);
const LEAST_READ_BYTES: usize = 32 << 10;

pub struct Reader {
    grid: Grid,
    backlogs: BTreeMap<RegionId, (Backlog, Vec<Bucket>)>,
    /// No server can have delivered from a backlog that is first seen from now on.
    sees_births: bool,
}

/// For each backlog, the positions that were asked for, and the answers.
pub type Survey = Vec<(RegionId, BTreeMap<u32, u64>, Vec<Run>)>;

pub struct Acknowledged {
    slot: Slot,
    recorded: Option<(u32, u64)>,
}

impl Reader {
    pub fn new(grid: &Grid, is_new_queue: bool) -> Self {
        Self { grid: grid.clone(), backlogs: BTreeMap::new(), sees_births: is_new_queue }
    }

    /// Returns whether this server gained or lost a bucket.
    pub fn follow_catalog(&mut self, view: &View, queue: &QueueConfig) -> bool {
        let (id, senior, mut old) = (queue.id(), senior_server(view), std::mem::take(&mut self.backlogs));
        let mut has_changed = false;
        for backlog in self.grid.backlogs().into_iter().filter(|backlog| *backlog.queue() == id) {
            let mut buckets = old.remove(&backlog.id()).map(|(_, buckets)| buckets).unwrap_or_default();
            buckets.resize_with(backlog.buckets() as usize, || Bucket::new(self.sees_births));
            for (index, bucket) in (0..).zip(&mut buckets) {
                let assignment = view.assignment(BucketId { table: backlog.region().table, index });
                let owner = if queue.parallel { assignment.and_then(Assignment::primary) } else { senior };
                has_changed |= assignment.is_some_and(|assignment| bucket.note_birth(assignment.born));
                has_changed |= bucket.assign(owner.map(|owner| owner == self.grid.id()));
            }
            self.backlogs.insert(backlog.id(), (backlog, buckets));
        }
        self.sees_births = true;
        has_changed || !old.is_empty()
    }

    pub fn give_up_all(&mut self) {
        let buckets = self.backlogs.values_mut().flat_map(|(_, buckets)| buckets);
        buckets.filter(|bucket| bucket.is_owned()).for_each(|bucket| _ = bucket.assign(None));
    }

    pub fn owned(&self) -> impl Iterator<Item = &Bucket> {
        self.backlogs.values().flat_map(|(_, buckets)| buckets).filter(|bucket| bucket.is_owned())
    }

    pub fn bucket(&self, (backlog, index): Slot) -> Option<&Bucket> {
        self.backlogs.get(&backlog)?.1.get(index as usize)
    }

    fn bucket_mut(&mut self, (backlog, index): Slot) -> Option<&mut Bucket> {
        self.backlogs.get_mut(&backlog)?.1.get_mut(index as usize)
    }

    pub fn finish(&mut self, Pending { slot, tenure, delivery }: &Pending) {
        self.bucket_mut(*slot).into_iter().for_each(|bucket| bucket.finish(*tenure, delivery.position));
    }

    pub fn abandon(&mut self, Pending { slot, tenure, delivery }: &Pending) {
        self.bucket_mut(*slot).into_iter().for_each(|bucket| bucket.abandon(*tenure, delivery.position));
    }

    fn positions(&self, is_wanted: impl Fn(Slot, &Bucket) -> bool) -> Vec<(Backlog, BTreeMap<u32, u64>)> {
        let of_backlog = |(backlog, buckets): &(Backlog, Vec<Bucket>)| {
            let wanted =
                (0..).zip(buckets).filter(|(index, bucket)| is_wanted((backlog.id(), *index), bucket));
            let positions: BTreeMap<u32, u64> =
                wanted.map(|(index, bucket)| (index, bucket.position)).collect();
            (!positions.is_empty()).then(|| (backlog.clone(), positions))
        };
        self.backlogs.values().filter_map(of_backlog).collect()
    }

    /// Reads about `bytes` from each server. With none, it only learns where the buckets end.
    pub fn survey(
        &self,
        bytes: Option<usize>,
        now: Instant,
        is_wanted: impl Fn(Slot, &Bucket) -> bool,
    ) -> BoxFuture<'static, Survey> {
        let asked = self.positions(|slot, bucket| bucket.is_readable(now) && is_wanted(slot, bucket));
        let share = bytes.map_or(0, |bytes| LEAST_READ_BYTES.max(bytes / asked.len().max(1))) as u32;
        let grid = self.grid.clone();
        Box::pin(async move {
            // A local read may never suspend.
            yield_now().await;
            let runs =
                join_all(asked.iter().map(|(backlog, positions)| grid.survey(backlog, positions, share)))
                    .await;
            let answered = asked.into_iter().zip(runs);
            answered.map(|((backlog, positions), runs)| (backlog.id(), positions, runs)).collect()
        })
    }

    /// Resolves once a bucket that was read to its end has more.
    pub fn news(&self) -> BoxFuture<'static, ()> {
        let watch = |(backlog, positions): (Backlog, BTreeMap<u32, u64>)| {
            let mut follower = self.grid.follower(&backlog, 1);
            positions.into_iter().for_each(|(bucket, position)| follower.follow(bucket, position));
            Box::pin(async move {
                if follower.next().await.is_err() {
                    pending::<()>().await;
                }
            })
        };
        let caught_up = self.positions(|_, bucket| bucket.is_owned() && bucket.is_caught_up);
        let watches: Vec<_> = caught_up.into_iter().map(watch).collect();
        Box::pin(async { if watches.is_empty() { pending().await } else { drop(select_all(watches).await) } })
    }

    /// The survey's events, each bucket's in order. `had_room` if it asked for any.
    pub fn take(&mut self, survey: Survey, had_room: bool, now: Instant) -> Vec<Pending> {
        let is_in_vain =
            had_room && survey.iter().flat_map(|(.., runs)| runs).all(|run| run.events.is_empty());
        let buckets = self.backlogs.values_mut().flat_map(|(_, buckets)| buckets);
        buckets.for_each(|bucket| bucket.is_caught_up = false);
        let (site_id, mut taken) = (self.grid.view().site_id, Vec::new());
        for (id, asked, runs) in survey {
            let Some((backlog, buckets)) = self.backlogs.get_mut(&id) else { continue };
            for index in asked.into_keys() {
                if let Some(bucket) = buckets.get_mut(index as usize) {
                    bucket.unanswered_since.get_or_insert(now);
                }
            }
            for run in runs {
                let Some(bucket) = buckets.get_mut(run.bucket as usize) else { continue };
                let Some(tenure) = bucket.take(&run, now) else { continue };
                if is_in_vain && !bucket.is_caught_up {
                    bucket.count_miss();
                }
                taken.extend((run.first..).zip(run.events).map(|(position, event)| {
                    let delivery = Delivery {
                        site_id,
                        region: backlog.region().clone(),
                        bucket: run.bucket,
                        position,
                        event,
                        is_possible_duplicate: bucket.is_suspect(position),
                        is_outdated: false,
                    };
                    Pending { slot: (id, run.bucket), tenure, delivery }
                }));
            }
        }
        taken
    }

    /// An event that holds up its bucket, since no copy can read it.
    pub fn unreadable(&self) -> Option<DeliveryId> {
        self.backlogs.values().find_map(|(backlog, buckets)| {
            let (bucket, stuck) = (0..).zip(buckets).find(|(_, bucket)| bucket.is_stuck())?;
            let (site_id, region) = (self.grid.view().site_id, backlog.region().config.path.clone());
            Some(DeliveryId { site_id, region, bucket, position: stuck.position })
        })
    }

    /// As of the last survey, no bucket has an unread event from before this time.
    pub fn read_through(&self, now: Instant) -> u64 {
        let is_given_up =
            |bucket: &Bucket| bucket.unanswered_since.is_some_and(|since| now >= since + PATIENCE);
        let behind = self.owned().filter(|bucket| !bucket.is_caught_up && !is_given_up(bucket));
        behind.map(|bucket| bucket.last_queued_at).min().unwrap_or(u64::MAX)
    }

    /// An edit for each ledger that has news, also in buckets that have just been lost.
    pub fn acknowledge(&mut self) -> Vec<BoxFuture<'static, Acknowledged>> {
        let mut edits: Vec<BoxFuture<'static, Acknowledged>> = Vec::new();
        for (backlog, buckets) in self.backlogs.values_mut() {
            for (index, bucket) in (0..).zip(buckets) {
                let Some(news @ (_, delivered)) = bucket.begin_acknowledging() else { continue };
                let (grid, backlog) = (self.grid.clone(), backlog.clone());
                edits.push(Box::pin(async move {
                    let edit = LedgerEdit { delivered, ..LedgerEdit::default() };
                    let recorded = grid.edit_ledger(&backlog, index, edit).await.ok().map(|_| news);
                    Acknowledged { slot: (backlog.id(), index), recorded }
                }));
            }
        }
        edits
    }

    pub fn note(&mut self, Acknowledged { slot, recorded }: Acknowledged) {
        self.bucket_mut(slot).into_iter().for_each(|bucket| bucket.end_acknowledging(recorded));
    }
}
