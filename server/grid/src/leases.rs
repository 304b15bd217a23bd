//! Read leases between pairs of servers.
//!
//! A copy serves reads only while it holds a lease from every other holder of its bucket. A lease names the
//! grantor's catalog version and is good only for a holder that has reached that version, so a holder that was
//! removed from a bucket cannot renew without learning so. Before a server works in a new epoch, it waits until no
//! lease that it granted can be in use under an older catalog. That point is the *fence*.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::CopyId;
use druzy_peer::data::{Grant, Ping};

/// Counted by the holder, from when it asked.
pub const LEASE: Duration = Duration::from_millis(500);
/// Counted by the grantor. The extra tenth covers clocks that run at different rates.
pub const GRANT: Duration = Duration::from_millis(550);

#[derive(Default)]
pub struct Leases {
    /// The catalog version that every copy on this server obeys.
    version: u64,
    holders: BTreeMap<CopyId, Holder>,
}

#[derive(Default)]
struct Holder {
    /// The highest catalog version that the holder has said that it obeys.
    version: u64,
    /// The last grant under each catalog version, oldest first, with its expiry.
    grants: VecDeque<(u64, Moment)>,
}

impl Leases {
    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn put_into_force(&mut self, version: u64) {
        self.version = version;
    }

    pub fn grant(&mut self, to: CopyId, ping: &Ping, now: Moment) -> Grant {
        let holder = self.holders.entry(to).or_default();
        holder.version = holder.version.max(ping.version);
        holder.grants.retain(|&(version, expiry)| version < self.version && now < expiry);
        holder.grants.push_back((self.version, now + GRANT));
        Grant { asked_at: ping.sent_at, version: self.version }
    }

    /// When the lease ends, unless it is of no use yet.
    pub fn accept(&self, grant: &Grant) -> Option<Moment> {
        (grant.version <= self.version).then_some(Moment(grant.asked_at) + LEASE)
    }

    /// The oldest catalog version under which anyone may still be reading.
    pub fn fence(&mut self, now: Moment) -> u64 {
        self.holders.retain(|_, holder| {
            holder.grants.retain(|&(_, expiry)| now < expiry);
            !holder.grants.is_empty()
        });
        let oldest_in_use =
            |holder: &Holder| holder.grants.front().map(|&(version, _)| version.max(holder.version));
        self.holders.values().filter_map(oldest_in_use).fold(self.version, u64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOLDER: CopyId = CopyId(2);

    fn at(millis: u64) -> Moment {
        Moment(millis * 1000)
    }

    fn ping(version: u64) -> Ping {
        Ping { sent_at: at(7).0, version, ..Ping::default() }
    }

    fn granted_at_version_one_then_moved_on() -> Leases {
        let mut leases = Leases::default();
        leases.put_into_force(1);
        leases.grant(HOLDER, &ping(1), at(0));
        leases.put_into_force(2);
        leases
    }

    #[test]
    fn a_silent_holder_is_waited_out() {
        let mut leases = granted_at_version_one_then_moved_on();
        assert_eq!([549, 550].map(|millis| leases.fence(at(millis))), [1, 2]);
    }

    #[test]
    fn a_holder_that_confirms_is_not_waited_for() {
        let mut leases = granted_at_version_one_then_moved_on();
        leases.grant(HOLDER, &ping(2), at(10));
        assert_eq!(leases.fence(at(10)), 2);
    }

    #[test]
    fn a_holder_that_lags_cannot_hold_the_fence_by_renewing() {
        let mut leases = granted_at_version_one_then_moved_on();
        let grant = leases.grant(HOLDER, &ping(1), at(400));
        assert_eq!([549, 550].map(|millis| leases.fence(at(millis))), [1, 2]);

        let mut holder = Leases::default();
        holder.put_into_force(1);
        assert_eq!(holder.accept(&grant), None);
        holder.put_into_force(2);
        assert_eq!(holder.accept(&grant), Some(at(507)));
    }
}
