//! The readers of the grid's event queues. Time, tasks and sockets come from the grid's host, so they can be simulated.

pub mod dispatch;
pub mod gateway;
pub mod matching;
pub mod subscriptions;
