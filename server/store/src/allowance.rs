//! How much more a region may hold on one server before it evicts, and before its writers wait.

use std::ops::{Add, Sub};
use std::sync::atomic::{AtomicI64, Ordering};

use tokio::sync::Notify;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Amount {
    pub entries: i64,
    pub bytes: i64,
}

impl Amount {
    pub fn combine(self, other: Self, operation: impl Fn(i64, i64) -> i64) -> Self {
        Self { entries: operation(self.entries, other.entries), bytes: operation(self.bytes, other.bytes) }
    }
}

impl Add for Amount {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, i64::saturating_add)
    }
}

impl Sub for Amount {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.combine(other, i64::saturating_sub)
    }
}

/// Tables charge it as they change. It drifts, so whoever evicts measures them and corrects it.
#[derive(Default)]
pub struct Allowance {
    entries: AtomicI64,
    bytes: AtomicI64,
    /// How far it may be overdrawn before it is exhausted.
    credit: Amount,
    /// Told of each charge that leaves it below zero.
    pub overdrawn: Notify,
    /// Told when [`Allowance::is_exhausted`] may have changed.
    pub exhaustion_changed: Notify,
}

impl Allowance {
    pub fn new(credit: Amount) -> Self {
        Self { credit, ..Self::default() }
    }

    pub fn credit(&self) -> Amount {
        self.credit
    }

    pub fn balance(&self) -> Amount {
        Amount { entries: self.entries.load(Ordering::Relaxed), bytes: self.bytes.load(Ordering::Relaxed) }
    }

    pub fn is_exhausted(&self) -> bool {
        is_negative(self.balance() + self.credit)
    }

    pub(crate) fn charge(&self, amount: Amount) {
        if is_negative(self.correct(Amount::default() - amount)) && (amount.entries > 0 || amount.bytes > 0) {
            self.overdrawn.notify_one();
        }
    }

    /// Adds to the balance, and returns it.
    pub fn correct(&self, amount: Amount) -> Amount {
        let before = Amount {
            entries: self.entries.fetch_add(amount.entries, Ordering::Relaxed),
            bytes: self.bytes.fetch_add(amount.bytes, Ordering::Relaxed),
        };
        let after = before + amount;
        if is_negative(before + self.credit) != is_negative(after + self.credit) {
            self.exhaustion_changed.notify_one();
        }
        after
    }
}

fn is_negative(amount: Amount) -> bool {
    amount.entries < 0 || amount.bytes < 0
}
