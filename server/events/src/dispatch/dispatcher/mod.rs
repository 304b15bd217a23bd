//! One server's part of one queue: a single task, which keeps its reads, batches and acknowledgements in flight.

mod delivering;
mod reading;

use std::sync::Arc;
use std::time::Duration;

use druzy_grid::Grid;
use druzy_peer::catalog::{LinkState, QueueConfig, View};
use futures::StreamExt;
use futures::future::{BoxFuture, pending};
use futures::stream::FuturesUnordered;
use tokio::time::{Instant, sleep_until};

use self::delivering::Landed;
use super::lanes::Lanes;
use super::pending::Pending;
use super::reader::{Acknowledged, Reader, Survey};
use super::timeline::Timeline;
use super::{Courier, OpenListener};

/// Each acknowledgement is a replicated record, so they are gathered for this long.
const ACKNOWLEDGE_DELAY: Duration = Duration::from_millis(200);
const IDLE_WAKE: Duration = Duration::from_secs(3600);

pub struct Dispatcher {
    grid: Grid,
    listeners: OpenListener,
    view: Arc<View>,
    /// As the catalog has it.
    wanted: Arc<QueueConfig>,
    /// What the courier and the lanes were made from. It changes only while no batch is in flight.
    settings: Arc<QueueConfig>,
    courier: Result<Arc<Courier>, String>,
    owns_buckets: bool,
    reader: Reader,
    timeline: Timeline,
    lanes: Lanes,

    survey: Option<BoxFuture<'static, Survey>>,
    news: Option<BoxFuture<'static, ()>>,
    /// The last survey asked for events.
    had_room: bool,
    /// Why a bucket cannot be read.
    blockage: Option<String>,
    surveyed_at: Instant,
    survey_at: Instant,
    /// When a primary last showed that this server's catalog is current.
    confirmed_at: Option<Instant>,

    batches: FuturesUnordered<BoxFuture<'static, Landed>>,
    probe: Option<BoxFuture<'static, Result<(), String>>>,
    probe_at: Instant,
    /// After the last batch or probe.
    link: LinkState,
    reported: Option<LinkState>,

    acknowledgements: FuturesUnordered<BoxFuture<'static, Acknowledged>>,
    acknowledge_at: Option<Instant>,
}

impl Dispatcher {
    /// `is_new` if this server saw the queue being declared.
    pub fn new(grid: &Grid, listeners: &OpenListener, queue: &Arc<QueueConfig>, is_new: bool) -> Self {
        let now = Instant::now();
        Self {
            grid: grid.clone(),
            listeners: listeners.clone(),
            view: Arc::default(),
            wanted: queue.clone(),
            settings: queue.clone(),
            courier: Courier::open(grid, listeners, queue).map(Arc::new),
            owns_buckets: false,
            reader: Reader::new(grid, is_new),
            timeline: Timeline::default(),
            lanes: Lanes::new(queue),
            survey: None,
            news: None,
            had_room: false,
            blockage: None,
            surveyed_at: now,
            survey_at: now,
            confirmed_at: None,
            batches: FuturesUnordered::new(),
            probe: None,
            probe_at: now,
            link: LinkState::Connecting,
            reported: None,
            acknowledgements: FuturesUnordered::new(),
            acknowledge_at: None,
        }
    }

    pub async fn run(mut self) {
        let mut views = self.grid.watch();
        loop {
            self.follow_catalog();
            let wake_at = self.start_what_is_due(Instant::now());
            self.report_link();
            tokio::select! {
                biased;
                Ok(()) = views.changed() => {}
                Some(landed) = self.batches.next() => self.land(landed),
                Some(acknowledged) = self.acknowledgements.next() => {
                    self.reader.note(acknowledged);
                    self.acknowledge_soon();
                }
                result = outcome(&mut self.probe) => self.note_contact(result.err()),
                survey = outcome(&mut self.survey) => self.take(survey),
                () = outcome(&mut self.news) => self.survey_at = Instant::now(),
                () = sleep_until(wake_at) => {}
            }
        }
    }

    /// Returns when something is due next.
    fn start_what_is_due(&mut self, now: Instant) -> Instant {
        if self.acknowledge_at.take_if(|due| *due <= now).is_some() {
            self.acknowledgements.extend(self.reader.acknowledge());
        }
        let mut due = vec![self.acknowledge_at];
        if self.adopt_settings(now)
            && self.owns_buckets
            && !self.wanted.paused
            && let Ok(courier) = self.courier.clone()
        {
            due.extend([
                self.start_batches(&courier, now),
                self.start_probe(&courier, now),
                self.start_survey(now),
            ]);
        }
        due.into_iter().flatten().min().unwrap_or(now + IDLE_WAKE)
    }

    fn acknowledge_soon(&mut self) {
        self.acknowledge_at.get_or_insert_with(|| Instant::now() + ACKNOWLEDGE_DELAY);
    }

    fn follow_catalog(&mut self) {
        let view = self.grid.view();
        if view.version == self.view.version {
            return;
        }
        let Some(wanted) = view.queue(&self.wanted.id()).cloned() else { return };
        let mut is_reassigned = wanted.parallel != self.wanted.parallel;
        if is_reassigned {
            self.reader.give_up_all();
            self.drop_foreign_events();
        }
        is_reassigned |= self.reader.follow_catalog(&view, &wanted);
        if is_reassigned {
            self.drop_foreign_events();
            self.owns_buckets = self.reader.owned().next().is_some();
        }
        if is_reassigned || view.tables != self.view.tables || wanted != self.wanted {
            (self.survey, self.news, self.survey_at) = (None, None, Instant::now());
        }
        (self.view, self.wanted) = (view, wanted);
    }

    fn drop_foreign_events(&mut self) {
        let reader = &self.reader;
        let is_ours =
            |event: &Pending| reader.bucket(event.slot).is_some_and(|at| at.stands_by(event.tenure));
        let mut dropped = self.lanes.remove(is_ours);
        dropped
            .extend(self.timeline.remove(|slot| reader.bucket(slot).is_some_and(|bucket| bucket.is_owned())));
        dropped.iter().for_each(|event| self.reader.abandon(event));
        // The next owner waits a moment for this.
        self.acknowledge_at = Some(Instant::now());
    }

    /// Returns whether the wanted settings are in force. Batches in flight land first, so that none is overtaken.
    fn adopt_settings(&mut self, now: Instant) -> bool {
        if Arc::ptr_eq(&self.settings, &self.wanted) {
            return true;
        }
        let essence =
            |queue: &QueueConfig| QueueConfig { paused: false, resource: ().into(), ..queue.clone() };
        let differs = essence(&self.settings) != essence(&self.wanted);
        if differs && self.lanes.is_delivering() {
            return false;
        }
        if differs {
            self.courier = Courier::open(&self.grid, &self.listeners, &self.wanted).map(Arc::new);
            (self.link, self.probe, self.probe_at) = (LinkState::Connecting, None, now);
            let waiting = std::mem::replace(&mut self.lanes, Lanes::new(&self.wanted)).remove(|_| false);
            waiting.into_iter().for_each(|event| self.admit(event, now));
        }
        self.settings = self.wanted.clone();
        true
    }

    fn report_link(&mut self) {
        let state = (self.owns_buckets && !self.wanted.paused).then(|| {
            let failure = self.courier.as_ref().err().or(self.lanes.failure()).or(self.blockage.as_ref());
            failure.map_or_else(|| self.link.clone(), |reason| LinkState::Failing(reason.clone()))
        });
        if state == self.reported {
            return;
        }
        let queue = self.wanted.id();
        match (&self.reported, &state) {
            (Some(LinkState::Failing(_)), Some(LinkState::Failing(_))) => {}
            (_, Some(LinkState::Failing(reason))) => tracing::warn!(%queue, reason, "a queue cannot deliver"),
            (Some(LinkState::Failing(_)), Some(LinkState::Connected)) => {
                tracing::info!(%queue, "a queue delivers again")
            }
            _ => {}
        }
        self.grid.report_link(&queue, state.clone());
        self.reported = state;
    }
}

/// Never resolves while there is no work.
async fn outcome<T>(work: &mut Option<BoxFuture<'static, T>>) -> T {
    let Some(running) = work else { return pending().await };
    let result = running.await;
    *work = None;
    result
}
