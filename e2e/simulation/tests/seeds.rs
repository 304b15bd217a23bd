//! A few seeds. `e2e/run simulate` runs many, with an optimised build.

use std::process::Command;

use druzy_simulation::{Scenario, run};

#[test]
fn seeds_pass_and_replay_exactly() {
    let [first, again, other] = [1, 1, 2].map(|seed| run(Scenario::Cluster, seed, false));
    for report in [&first, &other] {
        assert_eq!(report.verdict, Ok(()));
        assert!(report.totals["writes"] > 50 && report.totals["reads"] > 50, "{:?}", report.totals);
        assert!(report.totals.keys().any(|what| what.starts_with("fault")), "{:?}", report.totals);
    }
    assert_eq!(first.hash, again.hash);
    assert_ne!(first.hash, other.hash);

    let fresh =
        Command::new(env!("CARGO_BIN_EXE_druzy-simulation")).args(["--seed=1", "--trace"]).output().unwrap();
    let output = String::from_utf8(fresh.stdout).unwrap();
    assert!(output.contains(&format!("seed 1 has the hash {:016x}", first.hash)));
    assert!(output.ends_with("1 passed, 0 failed\n"));
}
