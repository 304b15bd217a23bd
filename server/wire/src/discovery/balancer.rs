use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use druzy_peer::Address;

/// By then a server's own report includes the connections that were sent to it, if they were ever made.
const ESTIMATE_LIFETIME: Duration = Duration::from_secs(5);

struct Load {
    reported: u32,
    /// Connections sent here that the report may not include yet.
    handed_out: u32,
    handed_out_at: Instant,
}

/// Chooses the least loaded server. Reports lag, so it also counts what it has just handed out.
#[derive(Default)]
pub struct Balancer {
    loads: BTreeMap<Address, Load>,
}

impl Balancer {
    pub fn update(&mut self, servers: Vec<(Address, u32)>, now: Instant) {
        let mut before = std::mem::take(&mut self.loads);
        for (server, reported) in servers {
            let load = match before.remove(&server) {
                Some(old) if now.duration_since(old.handed_out_at) < ESTIMATE_LIFETIME => {
                    let arrived = reported.saturating_sub(old.reported);
                    Load { reported, handed_out: old.handed_out.saturating_sub(arrived), ..old }
                }
                _ => Load { reported, handed_out: 0, handed_out_at: now },
            };
            self.loads.insert(server, load);
        }
    }

    /// The allowed servers with their estimated connections, least loaded first.
    fn ranked(&self, allows: impl Fn(&Address) -> bool) -> Vec<(u32, &Address)> {
        let allowed = self.loads.iter().filter(|(server, _)| allows(server));
        let mut ranked: Vec<_> =
            allowed.map(|(server, load)| (load.reported.saturating_add(load.handed_out), server)).collect();
        ranked.sort_unstable();
        ranked
    }

    pub fn choose(&mut self, count: usize, allows: impl Fn(&Address) -> bool, now: Instant) -> Vec<Address> {
        let chosen: Vec<_> =
            self.ranked(allows).into_iter().take(count).map(|(_, server)| server.clone()).collect();
        for server in &chosen {
            if let Some(load) = self.loads.get_mut(server) {
                load.handed_out = load.handed_out.saturating_add(1);
                load.handed_out_at = now;
            }
        }
        chosen
    }

    /// Whether moving a connection away from `current` would leave the load no more even.
    pub fn should_stay(&self, current: &Address, allows: impl Fn(&Address) -> bool) -> bool {
        let ranked = self.ranked(allows);
        ranked.iter().any(|&(load, server)| server == current && load - ranked[0].0 <= 1)
    }

    pub fn is_balanced(&self) -> bool {
        let ranked = self.ranked(|_| true);
        ranked.iter().all(|(load, _)| load - ranked[0].0 <= 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(balancer: &mut Balancer, loads: [u32; 2], now: Instant) {
        balancer.update(vec![(Address::new("a", 1), loads[0]), (Address::new("b", 1), loads[1])], now);
    }

    fn next(balancer: &mut Balancer, count: usize, now: Instant) -> String {
        (0..count).map(|_| balancer.choose(1, |_| true, now).remove(0).host).collect()
    }

    #[test]
    fn a_connection_counts_once_whether_estimated_or_reported() {
        let (mut balancer, now) = (Balancer::default(), Instant::now());
        report(&mut balancer, [3, 0], now);
        assert_eq!(next(&mut balancer, 3, now), "bbb");
        report(&mut balancer, [3, 3], now);
        assert!(balancer.is_balanced());
        assert_eq!(next(&mut balancer, 4, now), "abab");
    }

    #[test]
    fn a_connection_that_never_arrives_is_forgotten() {
        let (mut balancer, now) = (Balancer::default(), Instant::now());
        report(&mut balancer, [3, 0], now);
        assert_eq!(next(&mut balancer, 3, now), "bbb");
        report(&mut balancer, [3, 0], now + ESTIMATE_LIFETIME);
        assert!(!balancer.is_balanced());
        assert_eq!(next(&mut balancer, 3, now), "bbb");
    }
}
