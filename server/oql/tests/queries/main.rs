//! Whole queries against a cluster in memory. `PROPTEST_RNG_SEED` and `PROPTEST_CASES` explore beyond the fixed cases.
#![allow(clippy::unwrap_used, clippy::panic)]

mod answers;
mod concurrent;
mod damage;
mod fixture;
mod generate;
mod limits;
mod model;
mod plans;
mod reading;
mod single;
