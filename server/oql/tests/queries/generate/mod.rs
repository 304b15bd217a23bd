//! Random data, histories and queries. Each step or query comes from a seed, so shrinking drops them whole.

mod clause;
mod filter;
mod grammar;
mod history;
mod subjects;
pub mod values;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub use clause::{clause, plain_subjects};
pub use filter::{Field, Filter};
pub use grammar::Query;
pub use history::History;
pub use subjects::{Kind, SUBJECTS, Subject};

/// SplitMix64. Nested strategies would take most of a debug build's time.
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) % end as u64) as usize
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn several<T>(&mut self, least: usize, most: usize, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..least + self.below(most - least + 1)).map(|_| make(self)).collect()
    }
}

pub fn seed() -> impl Strategy<Value = u64> {
    any::<u64>().no_shrink()
}

pub fn rolled<T: std::fmt::Debug>(make: fn(&mut Dice) -> T) -> impl Strategy<Value = T> {
    seed().prop_map(move |seed| make(&mut Dice(seed)))
}

/// The cases are the same on every run, so that what they cover can be asserted.
pub fn check<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    let outcome = TestRunner::new(config).run(&strategy, |case| {
        test(case);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure:?}"));
}
