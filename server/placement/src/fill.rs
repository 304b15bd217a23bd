//! Finds a server for each copy that is missing, or that may not stay where it is.

use std::cmp::Reverse;

use crate::draft::Draft;
use crate::fleet::{Fleet, scatter};
use crate::group::Group;
use crate::{Misfit, Obstacle};

impl Draft<'_> {
    pub fn fill(&mut self, group: &mut Group) {
        let (table, tables, aims) = (group.table, self.tables, self.aims);
        let (content, aim) = (&tables[table], &aims[table]);
        let host_of = &self.fleet.host_of;
        let parts_hosts =
            aim.balance && group.takers.windows(2).any(|two| host_of[two[0]] != host_of[two[1]]);
        let mut wanting = group.buckets.clone();
        wanting.retain(|&index| {
            let holders = self.holders(table, index);
            let is_crowded = |server: usize| self.fleet.neighbours(holders, Some(server), server) > 0;
            holders.len() < group.copies
                || holders
                    .iter()
                    .any(|&one| self.is_stray(table, index, one) || parts_hosts && is_crowded(one))
        });
        if wanting.is_empty() {
            return;
        }
        // The small ones come last, to fill the gaps.
        wanting.sort_by_key(|&index| Reverse(content.buckets[index].weight()));
        let shares = self.fleet.shares(&group.takers, group.copies as f64, content.unique_host);
        for &index in &wanting {
            for &former in content.buckets[index].former.iter().filter(|&&former| aim.restores_on(former)) {
                let is_short = self.holders(table, index).len() < group.copies;
                if is_short && self.misfit(table, index, None, former).is_none() {
                    self.put_in(group, index, None, former);
                }
            }
        }
        for index in wanting {
            self.replace_strays(group, &shares, index, parts_hosts);
            self.add_missing(group, &shares, index);
        }
    }

    fn is_stray(&self, table: usize, index: usize, server: usize) -> bool {
        self.ban(table, self.tables[table].buckets[index].pin, server).is_some()
            || self.clash(table, self.holders(table, index), Some(server), server).is_some()
    }

    /// Copies that clash go first, since moving one gains redundancy. Of two, it is the backup that goes.
    fn replace_strays(&mut self, group: &mut Group, shares: &[f64], index: usize, parts_hosts: bool) {
        let table = group.table;
        let mut order: Vec<usize> = self.holders(table, index).iter().rev().copied().collect();
        order.sort_by_key(|&one| self.clash(table, self.holders(table, index), Some(one), one).is_none());
        for from in order {
            let holders = self.holders(table, index);
            let neighbours = |server| self.fleet.neighbours(holders, Some(from), server);
            let to = if self.is_stray(table, index, from) {
                self.emptiest(group, shares, index, Some(from), |_| true)
            } else if parts_hosts && neighbours(from) > 0 {
                self.emptiest(group, shares, index, Some(from), |to| neighbours(to) < neighbours(from))
            } else {
                None
            };
            to.into_iter().for_each(|to| self.put_in(group, index, Some(from), to));
        }
    }

    fn add_missing(&mut self, group: &mut Group, shares: &[f64], index: usize) {
        let (table, tables, aims) = (group.table, self.tables, self.aims);
        let bucket = &tables[table].buckets[index];
        let is_aimed_at = |server: usize| bucket.unborn || aims[table].restores_on(server);
        while self.holders(table, index).len() + bucket.awaited < group.copies {
            if let Some(to) = self.emptiest(group, shares, index, None, is_aimed_at) {
                self.put_in(group, index, None, to);
            } else if let Some((from, heirs)) = self.two_for_one(group, shares, index, is_aimed_at) {
                self.put_in(group, index, Some(from), heirs[0]);
                self.put_in(group, index, None, heirs[1]);
            } else {
                break;
            }
        }
        if self.holders(table, index).len() < group.copies && self.goals[table].obstacle.is_none() {
            let obstacle = |&server: &usize| match self.misfit(table, index, None, server) {
                None => Some(Obstacle::NotAimedAt),
                Some(Misfit::NoRoom) => Some(Obstacle::NoRoom),
                Some(_) => None,
            };
            self.goals[table].obstacle = group.takers.iter().filter_map(obstacle).min();
        }
    }

    /// A holder that blocks both a zone and a host, and a server in each that can hold the bucket instead.
    fn two_for_one(
        &self,
        group: &Group,
        shares: &[f64],
        index: usize,
        is_candidate: impl Fn(usize) -> bool,
    ) -> Option<(usize, [usize; 2])> {
        let Fleet { zone_of, host_of, .. } = &self.fleet;
        let holders =
            self.holders(group.table, index).iter().filter(|_| self.tables[group.table].unique_host);
        holders.copied().find_map(|from| {
            let heir = |shared: (bool, bool)| {
                self.emptiest(group, shares, index, Some(from), |to| {
                    (zone_of[to] == zone_of[from], host_of[to] == host_of[from]) == shared && is_candidate(to)
                })
            };
            Some((from, [heir((false, true))?, heir((true, false))?]))
        })
    }

    /// The server that is furthest behind its share, among those on the least crowded host.
    ///
    /// All advance in step, since a zone that fell behind could not catch up: it takes one copy of each bucket.
    fn emptiest(
        &self,
        group: &Group,
        shares: &[f64],
        index: usize,
        from: Option<usize>,
        is_candidate: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let holders = self.holders(group.table, index);
        let half = self.tables[group.table].buckets[index].weight() / 2;
        let mut best: Option<((usize, f64, f64, u64), usize)> = None;
        for &server in &group.takers {
            let filled = (group.load[server] + half) as f64 / shares[server];
            if best.is_some_and(|((neighbours, least, ..), _)| neighbours == 0 && filled > least) {
                continue;
            }
            let rank = (
                self.fleet.neighbours(holders, from, server),
                filled,
                self.total_strain(group.is_light, server),
                scatter(index + (group.table << 16), server),
            );
            if best.is_none_or(|(best, _)| rank < best)
                && is_candidate(server)
                && self.misfit(group.table, index, from, server).is_none()
            {
                best = Some((rank, server));
            }
        }
        best.map(|(_, server)| server)
    }
}
