//! Limits the rate of incoming transfers. A primary sends one chunk at a time, so a late answer slows it.

use std::num::NonZeroU64;
use std::time::Duration;

use druzy_peer::Moment;

pub struct Pacer {
    bytes_per_second: NonZeroU64,
    /// When the chunks that have come so far are paid for.
    paid_at: Moment,
}

impl Pacer {
    pub fn new(bytes_per_second: NonZeroU64) -> Self {
        Self { bytes_per_second, paid_at: Moment::default() }
    }

    pub fn charge(&mut self, bytes: usize, now: Moment) {
        let micros = (bytes as u64).saturating_mul(1_000_000) / self.bytes_per_second;
        self.paid_at = self.paid_at.max(now) + Duration::from_micros(micros);
    }

    pub fn debt(&self, now: Moment) -> Duration {
        self.paid_at.since(now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transfers_share_the_rate_and_save_nothing_up() {
        let mut pacer = Pacer::new(NonZeroU64::new(1000).unwrap());
        let later = Moment(60_000_000);
        pacer.charge(500, later);
        pacer.charge(250, later);
        assert_eq!(pacer.debt(later), Duration::from_millis(750));
        assert_eq!(pacer.debt(later + Duration::from_secs(1)), Duration::ZERO);
    }
}
