//! Keeps the lanes filled. A busy dispatcher surveys its buckets again and again, and an idle one waits for news.

use std::time::Duration;

use tokio::time::Instant;

use super::super::pending::{Limits, Pending};
use super::super::reader::Survey;
use super::Dispatcher;

/// Surveys go on even while nothing is read, since their answers show that this server has not been deposed.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// While some bucket cannot be read yet.
const RETRY_PAUSE: Duration = Duration::from_millis(50);
/// Events gather for half of the batch interval between two surveys, and for this long at most.
const LONGEST_GATHERING: Duration = Duration::from_millis(5);
const READS_A_WINDOW: usize = 8;

impl Dispatcher {
    /// Returns when one is due, if none is under way.
    pub(super) fn start_survey(&mut self, now: Instant) -> Option<Instant> {
        if self.survey.is_some() {
            return None;
        }
        let has_room = !self.lanes.is_full() && !self.timeline.is_overfull();
        let due = if has_room { self.survey_at } else { self.surveyed_at + LONGEST_PAUSE };
        if now < due {
            return Some(due);
        }
        let window = Limits::of(&self.settings).window_bytes;
        let share = window / 2 / self.reader.owned().count().max(1);
        self.survey =
            Some(self.reader.survey(has_room.then_some(window / READS_A_WINDOW), now, |slot, bucket| {
                !has_room || self.timeline.is_hungry(slot, bucket.last_queued_at, share)
            }));
        (self.news, self.had_room) = (None, has_room);
        None
    }

    pub(super) fn take(&mut self, survey: Survey) {
        let now = Instant::now();
        self.surveyed_at = now;
        if self.grid.view().version != self.view.version && self.grid.view().tables != self.view.tables {
            // It may be the answer of a server that has taken over.
            return;
        }
        if survey.iter().any(|(.., runs)| !runs.is_empty()) {
            self.confirmed_at = Some(now);
        }
        let events = self.reader.take(survey, self.had_room, now);
        self.blockage = self.reader.unreadable().map(|id| {
            format!(
                "the event {id} is damaged on disk, and holds up its bucket; to go on without it, run `druzy queue \
                 discard {} {id}`",
                self.settings.name
            )
        });
        let has_read = !events.is_empty();
        self.timeline.count_survey();
        for event in events {
            if self.wanted.parallel { self.admit(event, now) } else { self.timeline.push(event) }
        }
        let has_moved = self.release(now) || has_read;
        let is_caught_up = self.reader.owned().all(|bucket| bucket.is_caught_up);
        self.survey_at = now
            + match (has_moved, is_caught_up) {
                (true, false) => Duration::ZERO,
                (true, true) => LONGEST_GATHERING.min(self.settings.batch_interval / 2),
                (false, true) if self.timeline.is_empty() => LONGEST_PAUSE,
                (false, _) => RETRY_PAUSE,
            };
        self.news = (!has_moved).then(|| self.reader.news());
    }

    /// Moves events from the timeline to the lanes, and returns whether there were any.
    pub(super) fn release(&mut self, now: Instant) -> bool {
        if self.timeline.is_empty() {
            return false;
        }
        let (read_through, mut has_released) = (self.reader.read_through(now), false);
        while !self.lanes.is_full()
            && let Some(event) = self.timeline.pop(read_through)
        {
            self.admit(event, now);
            has_released = true;
        }
        has_released
    }

    pub(super) fn admit(&mut self, event: Pending, now: Instant) {
        let is_wanted = self.courier.as_ref().ok().and_then(|courier| courier.wants(&event.delivery.event));
        if is_wanted == Some(false) {
            self.reader.finish(&event);
            self.acknowledge_soon();
        } else {
            self.lanes.push(event, is_wanted.is_none(), now);
        }
    }
}
