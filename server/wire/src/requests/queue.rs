//! The requests with which a client steers its feed.

use std::time::Duration;

use druzy_events::subscriptions::{Subscriber, SubscriptionError};
use tokio::time::sleep;

use super::{Answered, Session};
use crate::failure::Failure;
use crate::message::Parts;

/// A client hangs up on a feed whose promotion fails, without reading what is left on it.
const TIME_TO_READ_OF_A_LOSS: Duration = Duration::from_millis(500);

impl Session {
    pub(super) fn attached(&self) -> Option<Subscriber> {
        self.feeds.hub.find(self.caller.client)
    }

    pub(super) fn subscriber(&self) -> Result<Subscriber, Failure> {
        self.attached().ok_or_else(|| Failure::resubscribe("this server has no feed for the client"))
    }

    /// If every secondary refuses, the client opens a new feed, registers again and reloads.
    pub(super) async fn make_primary(&mut self, mut parts: Parts<'_>) -> Answered {
        let (is_ready, subscriber) = (parts.flag()?, self.subscriber()?);
        if let Err(error) = subscriber.promote().await {
            if matches!(error, SubscriptionError::Ended(_)) {
                sleep(TIME_TO_READ_OF_A_LOSS).await;
            }
            return Err(error.into());
        }
        if is_ready {
            subscriber.ready();
        }
        self.acknowledge()
    }

    pub(super) fn ready_for_events(&mut self) -> Answered {
        self.subscriber()?.ready();
        self.acknowledge()
    }

    /// It succeeds without a feed, or the client would hang up on one that has yet to tell it of a loss.
    pub(super) fn acknowledge_events(&mut self, mut parts: Parts<'_>) -> Answered {
        let subscriber = self.attached();
        while parts.remaining() > 0 {
            if let (Some(place), Some(subscriber)) =
                (self.feeds.event_ids.read(parts.object()?)?, &subscriber)
            {
                subscriber.acknowledge(place);
            }
        }
        self.acknowledge()
    }

    /// A pool also closes its idle connections, which says nothing about its subscription.
    pub(super) async fn close_connection(&mut self, mut parts: Parts<'_>) -> Answered {
        if let Some(subscriber) = self.attached().filter(|_| self.caller.controls_queue) {
            subscriber.close(parts.flag()?).await;
        }
        self.acknowledge()
    }
}
