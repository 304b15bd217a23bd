//! The protocol byte by byte, against a real locator and grid. The Java suite in `e2e/` covers what the
//! stock client makes of it.

#![allow(clippy::unwrap_used, clippy::panic)]

mod bad_input;
mod client;
mod connections;
mod continuous;
mod discovery;
mod durable;
mod interest;
mod queries;
mod requests;
mod server;
mod subscriber;
