//! Subscriptions and continuous queries, whatever protocol carries them.
//!
//! A [`Subscriber`] has a `stream` in each region where it has `rules`. The stream's cursor and `notes` are in the
//! region's backlog, so any server can take it over. On each server, one `relay` a region reads the events into a
//! `ring` for all streams that keep up, and stores their `progress`. A stream that falls behind reads by itself.

mod batch;
mod feed;
mod hub;
mod notes;
mod progress;
mod reading;
mod registration;
mod relay;
mod ring;
mod rules;
mod selection;
mod stream;
mod subscriber;
mod takeover;
#[cfg(test)]
mod tests;
mod types;

pub use feed::Feed;
pub use hub::Hub;
pub use rules::KeyPattern;
pub use subscriber::Subscriber;
pub use types::*;

type Result<T, E = SubscriptionError> = std::result::Result<T, E>;
