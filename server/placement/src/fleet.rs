//! The servers' zones and weights, and each one's fair share of a table.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::Server;

/// Capacities this close are one size: equal machines report slightly different limits.
const EQUAL_WITHIN_PERCENT: u128 = 5;

pub(crate) struct Fleet {
    /// The servers of each zone.
    pub zones: Vec<Vec<usize>>,
    pub zone_of: Vec<usize>,
    weights: Vec<u128>,
}

impl Fleet {
    pub fn new(servers: &[Server]) -> Self {
        let mut named = BTreeMap::new();
        let mut fleet = Self { zones: Vec::new(), zone_of: Vec::new(), weights: weights(servers) };
        for (index, server) in servers.iter().enumerate() {
            let unused = fleet.zones.len();
            let zone = server.zone.as_ref().map_or(unused, |name| *named.entry(name).or_insert(unused));
            if zone == unused {
                fleet.zones.push(Vec::new());
            }
            fleet.zones[zone].push(index);
            fleet.zone_of.push(zone);
        }
        fleet
    }

    pub fn len(&self) -> usize {
        self.zone_of.len()
    }

    /// Whether `server` is in a zone that none of `holders` is in.
    pub fn fits(&self, holders: &[usize], server: usize) -> bool {
        holders.iter().all(|&holder| self.zone_of[holder] != self.zone_of[server])
    }

    /// What it costs a server that has `count` of something to take one more, for comparing with other servers.
    pub fn strain(&self, server: usize, count: usize) -> u128 {
        ((2 * count as u128 + 1) << 80) / self.weights[server]
    }

    /// How many copies each server should hold: its exact share, rounded up or down.
    ///
    /// Those that hold more already are rounded up first, so a fair layout is its own goal and nothing moves.
    pub fn quotas(&self, buckets: usize, copies: usize, held: &[usize], totals: &[usize]) -> Vec<usize> {
        let copies = copies.min(self.zones.len());
        let mut quotas = vec![0; self.len()];
        let mut room = vec![buckets; self.zones.len()];
        let mut rounded_down = Vec::new();
        for (server, (numerator, denominator)) in self.shares(copies).into_iter().enumerate() {
            let numerator = numerator * buckets as u128;
            quotas[server] = (numerator / denominator) as usize;
            room[self.zone_of[server]] -= quotas[server];
            if numerator % denominator != 0 {
                rounded_down.push(server);
            }
        }
        rounded_down.sort_by_cached_key(|&server| {
            let elsewhere = totals[server].saturating_sub(held[server]);
            (held[server] <= quotas[server], self.strain(server, elsewhere + quotas[server]))
        });
        let mut left = buckets * copies - quotas.iter().sum::<usize>();
        for server in rounded_down {
            if left > 0 && room[self.zone_of[server]] > 0 {
                quotas[server] += 1;
                room[self.zone_of[server]] -= 1;
                left -= 1;
            }
        }
        quotas
    }

    /// The fraction of the buckets that each server should hold. However big a zone, it holds each just once.
    fn shares(&self, copies: usize) -> Vec<(u128, u128)> {
        let weight_of = |zone: &[usize]| zone.iter().map(|&server| self.weights[server]).sum::<u128>();
        let mut zones: Vec<_> = self.zones.iter().map(|zone| (weight_of(zone), zone)).collect();
        zones.sort_by_key(|&(weight, _)| Reverse(weight));
        let (mut copies_left, mut weight_left) = (copies as u128, self.weights.iter().sum::<u128>());
        let mut shares = vec![(0, 1); self.len()];
        for (weight, zone) in zones {
            let holds_all = weight * copies_left >= weight_left;
            let (copies, among) = if holds_all { (1, weight) } else { (copies_left, weight_left) };
            zone.iter().for_each(|&server| shares[server] = (copies * self.weights[server], among));
            if holds_all {
                copies_left -= 1;
                weight_left -= weight;
            }
        }
        shares
    }
}

fn weights(servers: &[Server]) -> Vec<u128> {
    let mut weights: Vec<u128> = servers.iter().map(|server| server.capacity.max(1).into()).collect();
    let mut ascending: Vec<&mut u128> = weights.iter_mut().collect();
    ascending.sort();
    let mut size = 0;
    for weight in ascending {
        if *weight * 100 > size * (100 + EQUAL_WITHIN_PERCENT) {
            size = *weight;
        }
        *weight = size;
    }
    weights
}

/// Breaks ties with no pattern. Servers that always paired up would inherit all of each other's primaries.
pub(crate) fn scatter(bucket: usize, server: usize) -> u64 {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = ((bucket as u64) << 20 ^ server as u64).wrapping_add(1).wrapping_mul(ODD);
    (mixed ^ mixed >> 32).wrapping_mul(ODD)
}
