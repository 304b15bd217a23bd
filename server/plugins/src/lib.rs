//! What a server calls outside the grid: the listeners of async event queues.

mod change;
mod http;
mod listener;
mod postgres;
mod render;
mod secret;
mod tls;

pub use listener::listeners;
