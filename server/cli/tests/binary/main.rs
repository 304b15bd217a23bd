//! Runs the real binary, on free ports.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod apply;
mod backups;
mod cluster;
mod dev;
mod http;
mod java_values;
mod management;
mod operations;
mod partitioning;
mod process;
mod rest;
