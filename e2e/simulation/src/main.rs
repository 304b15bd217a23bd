//! `e2e/run simulate`.

use std::num::{NonZeroU64, NonZeroUsize};
use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::{env, io, thread};

use clap::Parser;
use druzy_simulation::{Failure, Report, Scenario, Totals, required_totals, run};
use parking_lot::Mutex;

/// One seed in this many is run again in a fresh process, and must give the same hash.
const SEEDS_A_REPLAY: u64 = 25;

/// Runs Druzy clusters through seeded faults, and judges what their clients saw.
#[derive(Parser)]
#[command(name = "e2e/run simulate", bin_name = "e2e/run simulate")]
struct Options {
    /// Run two or three sites that replicate to each other, instead of one cluster
    #[arg(long)]
    sites: bool,

    /// How many seeds to run [default: 200, or 40 with --sites]
    #[arg(long, value_name = "N")]
    seeds: Option<NonZeroU64>,

    /// The first of them
    #[arg(long, value_name = "SEED", default_value_t = 1)]
    first: u64,

    /// How many seeds run at a time [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    /// End at the first seed that fails a safety check
    #[arg(long)]
    until_unsafe: bool,

    /// Run only this seed, and print the hash of its trace
    #[arg(long, conflicts_with_all = ["seeds", "first", "jobs", "until_unsafe"])]
    seed: Option<u64>,

    /// Print every event of --seed, and the members' logs; RUST_LOG filters them
    #[arg(long, requires = "seed")]
    trace: bool,
}

impl Options {
    fn scenario(&self) -> Scenario {
        if self.sites { Scenario::Sites } else { Scenario::Cluster }
    }

    /// A run of this many seeds must have met every kind of fault.
    fn usual_seeds(&self) -> u64 {
        if self.sites { 40 } else { 200 }
    }
}

#[derive(Default)]
struct Summary {
    passed: u64,
    failed: u64,
    totals: Totals,
}

impl Summary {
    fn add(&mut self, seed: u64, report: Report) {
        report.totals.into_iter().for_each(|(what, times)| *self.totals.entry(what).or_default() += times);
        match report.verdict {
            Ok(()) => self.passed += 1,
            Err(failure) => {
                println!("seed {seed} FAILED, {failure}");
                self.failed += 1;
            }
        }
    }
}

fn main() -> ExitCode {
    let options = Options::parse();
    let summary = match options.seed {
        Some(seed) => run_one(options.scenario(), seed, options.trace),
        None => run_many(&options),
    };
    summary.totals.iter().for_each(|(what, times)| println!("{times:>10}  {what}"));
    let is_missing = |what: &&str| summary.totals.get(what).is_none_or(|&times| times == 0);
    let missing: Vec<_> = required_totals(options.scenario()).into_iter().filter(is_missing).collect();
    let is_vacuous = summary.passed >= options.usual_seeds() && !missing.is_empty();
    if is_vacuous {
        println!("The run FAILED, since no seed had any of these: {}", missing.join("; "));
    }
    println!("{} passed, {} failed", summary.passed, summary.failed);
    if summary.failed > 0 || is_vacuous { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

fn run_one(scenario: Scenario, seed: u64, prints: bool) -> Summary {
    let (report, mut summary) = (run(scenario, seed, prints), Summary::default());
    println!("{}", hash_line(seed, &report));
    summary.add(seed, report);
    summary
}

fn hash_line(seed: u64, report: &Report) -> String {
    format!("seed {seed} has the hash {:016x}", report.hash)
}

fn run_many(options: &Options) -> Summary {
    let jobs = options.jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let (summary, taken, is_over) =
        (Mutex::new(Summary::default()), AtomicU64::new(0), AtomicBool::new(false));
    let work = || {
        while !is_over.load(Ordering::Relaxed)
            && let place = taken.fetch_add(1, Ordering::Relaxed)
            && place < options.seeds.map_or(options.usual_seeds(), NonZeroU64::get)
        {
            let seed = options.first.wrapping_add(place);
            let mut report = run(options.scenario(), seed, false);
            if place % SEEDS_A_REPLAY == 0 && report.verdict.is_ok() {
                report.verdict = replay(options, seed, &report);
                report.totals.insert("replays in a fresh process", 1);
            }
            let is_unsafe = matches!(report.verdict, Err(Failure::Unsafe(_)));
            is_over.fetch_or(is_unsafe && options.until_unsafe, Ordering::Relaxed);
            summary.lock().add(seed, report);
        }
    };
    thread::scope(|scope| (0..jobs).for_each(|_| drop(scope.spawn(work))));
    summary.into_inner()
}

fn replay(options: &Options, seed: u64, first: &Report) -> Result<(), Failure> {
    let flags = [format!("--seed={seed}")].into_iter().chain(options.sites.then(|| "--sites".into()));
    let again = || io::Result::Ok(Command::new(env::current_exe()?).args(flags).output()?.stdout);
    let output = again().map_err(|error| Failure::Broken(format!("it cannot be replayed: {error}")))?;
    if output.starts_with(hash_line(seed, first).as_bytes()) {
        return Ok(());
    }
    Err(Failure::Broken("a fresh process ran it differently".into()))
}
