//! The Geode client protocol: a thin front over the grid and the subscription hub, and the locators' discovery service.

mod departures;
mod discovery;
mod failure;
mod feed;
mod handshake;
mod java;
mod listener;
mod message;
mod requests;
mod server;

pub use discovery::{Directory, serve_discovery};
pub use server::serve_clients;
