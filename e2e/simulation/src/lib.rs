//! Runs the locator and grid code that ships as whole clusters inside turmoil, through faults drawn from a seed,
//! and judges what their clients saw. See docs/simulation.md.

mod catalog;
mod cluster;
mod dice;
mod faults;
mod history;
mod losses;
mod machine;
mod operator;
mod recovery;
mod run;
mod shape;
mod storage;
mod trace;
mod verdict;
mod workload;

pub use run::{Report, run};
pub use trace::Totals;
pub use verdict::Failure;

/// What a long run must have done at least once, or it has not tested what it claims to.
pub fn required_totals() -> impl Iterator<Item = &'static str> {
    let events =
        ["reads", "writes", "retries", "failovers", "transfers", "buckets lost", "tombstones collected"];
    let operations = ["rebalances finished", "restores finished", "moves finished", "drains finished"];
    let disks = [
        "torn writes",
        "files that lost unsynced data",
        "reads that failed",
        "writes that failed",
        "fsyncs that failed",
        "writes that found no room",
        "puts refused for a full disk",
        "buckets born from the latest disk",
        "compactions",
        "values read from disk",
        "damage found",
        "last restarts of the whole cluster",
    ];
    events
        .into_iter()
        .chain(operations)
        .chain(disks)
        .chain(faults::Fault::ALL.into_iter().map(faults::Fault::name))
}
