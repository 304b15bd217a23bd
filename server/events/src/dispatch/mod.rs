//! Delivers the events of gateway senders and async event queues to their consumers.

mod sink;

pub use sink::{Delivery, DeliveryId, OpenListener, Sink, Verdict};
