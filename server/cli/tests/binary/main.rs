//! Runs the real binary, on free ports.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod apply;
mod backups;
mod cluster;
mod dev;
mod disk_space;
mod event_streams;
mod harness;
mod http;
mod indexes;
mod java_values;
mod json_shapes;
mod lifetimes;
mod locators;
mod management;
mod multi_site;
mod operations;
mod orders;
mod partitioning;
mod process;
mod query_bounds;
mod query_command;
mod queues;
mod recovery;
mod rest;
mod store_dirs;
mod write_behind;
