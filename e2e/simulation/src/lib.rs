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
mod sites;
mod storage;
mod trace;
mod verdict;
mod workload;

pub use run::{Report, Scenario, run};
pub use trace::Totals;
pub use verdict::Failure;

/// What a long run must have done at least once, or it has not tested what it claims to.
pub fn required_totals(scenario: Scenario) -> Vec<&'static str> {
    if scenario == Scenario::Cluster {
        return required_of_a_cluster().collect();
    }
    vec![
        "two sites",
        "three sites in a ring",
        "three sites in a star",
        "three sites in a mesh",
        "runs whose sites ended identical",
        "fault: link between sites cut",
        "fault: connections between sites reset",
        faults::Fault::ServerKill.name(),
        faults::Fault::Blackout.name(),
        "rebalances finished",
        "failovers",
        "transfers",
        "events conflated",
        "changes that lost a conflict",
        "tombstones collected",
        "values read from disk",
    ]
}

fn required_of_a_cluster() -> impl Iterator<Item = &'static str> {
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
