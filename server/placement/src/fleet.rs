//! The servers' zones, hosts and weights, and each one's fair share.

use std::collections::BTreeMap;

use crate::Server;

/// Capacities this close are one size: equal machines report slightly different limits.
const EQUAL_WITHIN_PERCENT: u128 = 5;

pub(crate) struct Fleet<'a> {
    pub servers: &'a [Server],
    /// Each zone and each host is known by its first server.
    pub zone_of: Vec<usize>,
    pub host_of: Vec<usize>,
    weights: Vec<f64>,
}

impl<'a> Fleet<'a> {
    pub fn new(servers: &'a [Server]) -> Self {
        let (mut zones, mut hosts) = (BTreeMap::new(), BTreeMap::new());
        let (mut zone_of, mut host_of) = (Vec::new(), Vec::new());
        for (index, server) in servers.iter().enumerate() {
            zone_of.push(server.zone.as_ref().map_or(index, |zone| *zones.entry(zone).or_insert(index)));
            host_of.push(*hosts.entry(&server.host).or_insert(index));
        }
        Self { servers, zone_of, host_of, weights: weights(servers) }
    }

    pub fn len(&self) -> usize {
        self.servers.len()
    }

    /// How heavy `amount` is for this server, for comparing with other servers.
    pub fn strain(&self, server: usize, amount: f64) -> f64 {
        amount / self.weights[server]
    }

    /// How many of `holders`, apart from `except`, are on the host of `server`.
    pub fn neighbours(&self, holders: &[usize], except: Option<usize>, server: usize) -> usize {
        let others = holders.iter().filter(|&&holder| Some(holder) != except);
        others.filter(|&&holder| self.host_of[holder] == self.host_of[server]).count()
    }

    /// The fraction of all buckets that each server should hold, when `among` share `copies` of each.
    ///
    /// However big a zone, it holds each bucket just once. So does a host, if that is possible or `unique_host`.
    pub fn shares(&self, among: &[usize], copies: f64, unique_host: bool) -> Vec<f64> {
        let by_host = self.domains(among, |server| match self.servers[server].zone {
            Some(_) => self.zone_of[server],
            None => self.len() + self.host_of[server],
        });
        let mut domains = if unique_host || by_host.len() as f64 >= copies {
            by_host
        } else {
            self.domains(among, |server| self.zone_of[server])
        };
        domains.sort_by(|one, other| other.0.total_cmp(&one.0));
        let mut shares = vec![0.0; self.len()];
        let mut copies_left = copies;
        for (place, (weight, servers)) in domains.iter().enumerate() {
            let rest = &domains[place..];
            let weight_left: f64 = rest.iter().map(|(weight, _)| weight).sum();
            if weight * copies_left <= weight_left {
                let servers = rest.iter().flat_map(|(_, servers)| servers);
                servers.for_each(|&server| shares[server] = copies_left * self.weights[server] / weight_left);
                break;
            }
            servers.iter().for_each(|&server| shares[server] = self.weights[server] / weight);
            copies_left -= 1.0;
        }
        shares
    }

    /// The weight and the servers of each domain.
    fn domains(&self, among: &[usize], domain_of: impl Fn(usize) -> usize) -> Vec<(f64, Vec<usize>)> {
        let mut domains: BTreeMap<usize, (f64, Vec<usize>)> = BTreeMap::new();
        for &server in among {
            let (weight, servers) = domains.entry(domain_of(server)).or_default();
            *weight += self.weights[server];
            servers.push(server);
        }
        domains.into_values().collect()
    }
}

fn weights(servers: &[Server]) -> Vec<f64> {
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
    weights.into_iter().map(|weight| weight as f64).collect()
}

/// Breaks ties with no pattern. Servers that always paired up would inherit all of each other's primaries.
pub(crate) fn scatter(one: usize, other: usize) -> u64 {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = ((one as u64) << 20 ^ other as u64).wrapping_add(1).wrapping_mul(ODD);
    (mixed ^ mixed >> 32).wrapping_mul(ODD)
}
