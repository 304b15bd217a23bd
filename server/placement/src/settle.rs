//! Which of the copies that exist a plan starts from.

use crate::draft::Draft;
use crate::{Bucket, Copies, Obstacle};

impl Draft<'_> {
    /// Keeps the best copies of each partitioned bucket, as many as it should have.
    pub fn settle(&mut self) {
        for (table, content) in self.tables.iter().enumerate() {
            let Copies::Count(copies) = content.copies else { continue };
            let mut load = vec![0; self.fleet.len()];
            for bucket in &content.buckets {
                bucket.holders().for_each(|server| load[server] += bucket.weight());
            }
            for (index, bucket) in content.buckets.iter().enumerate() {
                let kept = self.keep(table, bucket, copies, &load);
                for dropped in bucket.holders().filter(|server| !kept.contains(server)) {
                    load[dropped] -= bucket.weight();
                }
                let totals = &mut self.totals[usize::from(bucket.is_light())];
                kept.iter().for_each(|&server| totals[server] += bucket.weight());
                self.goals[table].holders[index] = kept;
            }
        }
    }

    /// Primary first. A copy that breaks a rule is kept too, if it is needed; filling replaces it.
    fn keep(&self, table: usize, bucket: &Bucket, copies: usize, load: &[i64]) -> Vec<usize> {
        let Some(&primary) = bucket.in_sync.first() else { return Vec::new() };
        let is_banned = |server: usize| self.ban(table, bucket.pin, server).is_some();
        let is_reserved = |server: usize| self.fleet.servers[server].reserved;
        let joiners = bucket.joining.iter().filter(|&&server| !is_banned(server) && !is_reserved(server));
        let mut candidates: Vec<usize> = bucket.in_sync.iter().chain(joiners).copied().collect();
        let wanted = bucket.holders().filter(|server| !bucket.leaving.contains(server)).count();
        let wanted = wanted.min(copies).max(1);
        if candidates.len() <= wanted && bucket.joining.is_empty() {
            return candidates;
        }
        let mut kept: Vec<usize> = Vec::new();
        while kept.len() < wanted {
            let is_joiner = |server: &usize| bucket.joining.contains(server);
            let clashes = |server: usize| self.clash(table, &kept, None, server).is_some();
            let is_in_transit = |server: &usize| is_joiner(server) || bucket.leaving.contains(server);
            candidates.retain(|&server| !(is_in_transit(&server) && clashes(server)));
            let blocks_two = |server: usize| {
                let others = candidates.iter().filter(|&&other| other != server);
                others.filter(|&&other| self.clash(table, &[other], None, server).is_some()).count() > 1
            };
            let claim = |server: usize| {
                let standing = (bucket.leaving.contains(&server), is_joiner(&server));
                let neighbours = self.fleet.neighbours(&kept, None, server);
                let strain = self.fleet.strain(server, load[server] as f64).to_bits();
                let shares_zone =
                    kept.iter().any(|&other| self.fleet.zone_of[other] == self.fleet.zone_of[server]);
                let rules = (
                    clashes(server),
                    shares_zone,
                    is_reserved(server),
                    blocks_two(server),
                    is_banned(server),
                );
                (rules, standing, neighbours, strain)
            };
            let Some(best) = (0..candidates.len()).min_by_key(|&place| claim(candidates[place])) else {
                break;
            };
            kept.push(candidates.remove(best));
        }
        // A primary that goes leaves its role to the copy that came last.
        let heir = bucket.holders().filter(|server| kept.contains(server)).last();
        let leader = if kept.contains(&primary) { Some(primary) } else { heir };
        kept.sort_by_key(|&server| Some(server) != leader);
        kept
    }

    /// Puts each replicated bucket on every server that stores data and has room.
    pub fn replicate(&mut self) {
        let servers = self.fleet.servers;
        let tables = self.tables.iter().enumerate();
        for (table, content) in tables.filter(|(_, content)| content.copies == Copies::Everywhere) {
            let buckets = content.buckets.iter().enumerate();
            for (index, bucket) in buckets.filter(|(_, bucket)| bucket.unborn || !bucket.in_sync.is_empty()) {
                let mut holders: Vec<usize> = bucket.holders().filter(|&one| servers[one].stores).collect();
                for server in (0..servers.len()).filter(|&one| servers[one].stores && !bucket.is_on(one)) {
                    if self.room.fits(table, index, server) {
                        self.room.take(table, index, server);
                        holders.push(server);
                    } else {
                        self.goals[table].obstacle = Some(Obstacle::NoRoom);
                    }
                }
                let lasting = holders.iter().filter(|&&server| !servers[server].reserved).count();
                if bucket.unborn && lasting == 0 {
                    continue;
                }
                let mut drained: Vec<usize> =
                    bucket.in_sync.iter().copied().filter(|&one| !servers[one].stores).collect();
                drained.sort_by_key(|&server| servers[server].reserved);
                drained.truncate(content.min_copies.max(1).saturating_sub(lasting));
                holders.extend(drained);
                self.goals[table].holders[index] = holders;
            }
        }
    }
}
