//! Moves copies from servers above their share to those below it.
//!
//! Each move lowers the summed squares of how far servers are from their shares, of each group and of all together.
//! So moves end, and no later plan undoes them while the sizes stay.

use crate::draft::Draft;
use crate::fleet::scatter;
use crate::group::Group;

/// Two servers that differ by less than this part of their share are even. Sizes drift by as much.
const EVEN_WITHIN_PARTS: i64 = 50;

/// Each round evens every group and then the totals. Later ones gain little.
const MAX_ROUNDS: usize = 4;

impl Draft<'_> {
    pub fn balance(&mut self, groups: &mut [Group]) {
        let mut classes = [Vec::new(), Vec::new()];
        for group in groups {
            // Copies that have yet to be made change servers for free.
            if group.has_new_copies {
                let takers = group.takers.clone();
                let scale = &mut Scale::new(self, group, true);
                level(self, takers, &mut Own { scale, total_excess: None });
            }
            if self.aims[group.table].balance {
                classes[usize::from(group.is_light)].push(Scale::new(self, group, false));
            }
        }
        classes.into_iter().for_each(|scales| self.balance_class(scales));
    }

    fn balance_class(&mut self, scales: Vec<Scale>) {
        let sum = |of: &dyn Fn(&Scale, usize) -> i64| -> Vec<i64> {
            let total = |server| scales.iter().map(|scale| of(scale, server)).sum();
            (0..self.fleet.len()).map(total).collect()
        };
        let excess = sum(&|scale, server| scale.excess(server));
        let targets = sum(&|scale, server| scale.targets[server]);
        let servers: Vec<usize> = (0..self.fleet.len()).filter(|&server| targets[server] > 0).collect();
        let mut totals = Totals { scales, excess, targets };
        for _ in 0..MAX_ROUNDS {
            let mut has_moved = false;
            for scale in &mut totals.scales {
                let takers = scale.group.takers.clone();
                has_moved |= level(self, takers, &mut Own { scale, total_excess: Some(&mut totals.excess) });
            }
            if totals.scales.len() < 2 || !(level(self, servers.clone(), &mut totals) || has_moved) {
                return;
            }
        }
    }
}

trait Levelled {
    /// How far above its share a server is, and a figure that breaks ties.
    fn rank(&self, draft: &Draft, server: usize) -> (i64, u64);
    /// No move narrows a gap of this size or less.
    fn least_gap(&self) -> i64;
    /// Moves one copy, if that narrows the gap between the two.
    fn shift(&mut self, draft: &mut Draft, from: usize, to: usize) -> bool;
}

/// Always tries the emptiest server and the fullest first, so that few copies move that need not.
/// True if any moved.
fn level(draft: &mut Draft, servers: Vec<usize>, scale: &mut impl Levelled) -> bool {
    let mut order: Vec<_> = servers.into_iter().map(|server| (scale.rank(draft, server), server)).collect();
    order.sort_unstable();
    let least_gap = scale.least_gap();
    let (mut has_moved, mut passes) = (true, 0);
    while std::mem::take(&mut has_moved) {
        passes += 1;
        let mut stuck = vec![false; draft.fleet.len()];
        while let Some(&((low, _), to)) = order.iter().find(|(_, server)| !stuck[*server]) {
            let mut givers = order.iter().rev().take_while(|((high, _), _)| high - low > least_gap);
            let Some(&(_, from)) = givers.find(|&&(_, from)| scale.shift(draft, from, to)) else {
                stuck[to] = true;
                continue;
            };
            has_moved = true;
            order.retain(|&(_, server)| server != from && server != to);
            for changed in [from, to].map(|server| (scale.rank(draft, server), server)) {
                order.insert(order.partition_point(|other| *other < changed), changed);
            }
        }
    }
    passes > 1
}

/// One group against its servers' shares.
struct Scale<'g> {
    group: &'g mut Group,
    only_new: bool,
    /// By server. Zero for one that is no taker.
    targets: Vec<i64>,
    /// By server, the weight and index of each bucket that it may give away.
    movable: Vec<Vec<(i64, usize)>>,
    least_weight: i64,
}

impl<'g> Scale<'g> {
    fn new(draft: &Draft, group: &'g mut Group, only_new: bool) -> Self {
        let table = &draft.tables[group.table];
        let mut movable = vec![Vec::new(); draft.fleet.len()];
        let (mut whole, mut least_weight) = (0, i64::MAX / 2);
        for &index in &group.buckets {
            let bucket = &table.buckets[index];
            whole += bucket.weight();
            least_weight = least_weight.min(bucket.weight());
            for &server in draft.holders(group.table, index) {
                if !only_new || !(bucket.is_on(server) || bucket.former.contains(&server)) {
                    movable[server].push((bucket.weight(), index));
                }
            }
        }
        let held: i64 = group.takers.iter().map(|&server| group.load[server]).sum();
        let shares = draft.fleet.shares(&group.takers, held as f64 / whole as f64, table.unique_host);
        let targets = shares.into_iter().map(|share| (share * whole as f64).round() as i64).collect();
        Self { group, only_new, targets, movable, least_weight }
    }

    fn excess(&self, server: usize) -> i64 {
        if self.targets[server] == 0 { 0 } else { self.group.load[server] - self.targets[server] }
    }

    /// A heavy bucket is not worth sending for a gain of less than a quarter of its size.
    fn slack(&self, weight: i64) -> i64 {
        if self.group.is_light { 0 } else { weight / 4 }
    }

    fn least_gap(&self) -> i64 {
        self.least_weight + self.slack(self.least_weight)
    }

    fn is_even(&self, gap: i64, targets: [i64; 2]) -> bool {
        !self.group.is_light && gap <= targets[0].min(targets[1]) / EVEN_WITHIN_PARTS
    }

    fn may_move(&self, draft: &Draft, index: usize, from: usize, to: usize) -> bool {
        let table = self.group.table;
        let (bucket, holders) = (&draft.tables[table].buckets[index], draft.holders(table, index));
        let neighbours = |server| draft.fleet.neighbours(holders, Some(from), server);
        let is_restored = holders.len() > bucket.holders().count() && !bucket.unborn;
        draft.misfit(table, index, Some(from), to).is_none()
            && neighbours(to) <= neighbours(from)
            && (!self.only_new || !is_restored || draft.aims[table].restores_on(to))
    }

    /// Moves any copy of at most the `ideal` weight, or else the lightest, of those whose weight `helps`.
    /// Taking any, not the heaviest, leaves each server with buckets of all sizes.
    fn move_one(
        &mut self,
        draft: &mut Draft,
        (from, to): (usize, usize),
        ideal: i64,
        helps: impl Fn(&Self, i64) -> bool,
    ) -> Option<i64> {
        let movable = &self.movable[from];
        let start =
            (scatter(movable.len() + (self.group.table << 16), to) >> 32) as usize % movable.len().max(1);
        let mut best: Option<(i64, usize)> = None;
        for place in (start..movable.len()).chain(0..start) {
            let (weight, index) = movable[place];
            let is_better = best.is_none_or(|(lightest, _)| weight < lightest);
            if is_better && helps(self, weight) && self.may_move(draft, index, from, to) {
                best = Some((weight, place));
                if weight <= ideal.max(self.least_weight) {
                    break;
                }
            }
        }
        let (weight, index) = self.movable[from].swap_remove(best?.1);
        self.movable[to].push((weight, index));
        draft.put_in(self.group, index, Some(from), to);
        Some(weight)
    }
}

/// One group by itself.
struct Own<'s, 'g> {
    scale: &'s mut Scale<'g>,
    /// Of all groups of its class, by server.
    total_excess: Option<&'s mut Vec<i64>>,
}

impl Levelled for Own<'_, '_> {
    fn rank(&self, draft: &Draft, server: usize) -> (i64, u64) {
        (self.scale.excess(server), draft.total_strain(self.scale.group.is_light, server).to_bits())
    }

    fn least_gap(&self) -> i64 {
        self.scale.least_gap()
    }

    fn shift(&mut self, draft: &mut Draft, from: usize, to: usize) -> bool {
        let Self { scale, total_excess } = self;
        let (over, under) = (scale.excess(from), -scale.excess(to));
        let (gap, targets) = (over + under, [scale.targets[from], scale.targets[to]]);
        // A heavy bucket stays if the totals would lose more by its move than its group gains.
        let totals = total_excess.as_ref().filter(|_| !scale.group.is_light);
        let both_gaps = gap + totals.map_or(gap, |excess| excess[from] - excess[to]);
        let helps = |scale: &Scale, weight| weight + scale.slack(weight) < gap && 2 * weight < both_gaps;
        if targets.contains(&0) || scale.is_even(gap, targets) || !helps(scale, scale.least_weight) {
            return false;
        }
        let ideal = if over > 0 && under > 0 { over.min(under) } else { gap / 2 };
        let Some(weight) = scale.move_one(draft, (from, to), ideal, helps) else { return false };
        if let Some(excess) = total_excess {
            excess[from] -= weight;
            excess[to] += weight;
        }
        true
    }
}

/// All groups of one class together. It changes only who has the odd buckets of each.
struct Totals<'g> {
    scales: Vec<Scale<'g>>,
    excess: Vec<i64>,
    targets: Vec<i64>,
}

impl Levelled for Totals<'_> {
    fn rank(&self, _: &Draft, server: usize) -> (i64, u64) {
        (self.excess[server], 0)
    }

    fn least_gap(&self) -> i64 {
        self.scales.iter().map(Scale::least_gap).min().unwrap_or(i64::MAX)
    }

    fn shift(&mut self, draft: &mut Draft, from: usize, to: usize) -> bool {
        let gap = self.excess[from] - self.excess[to];
        if self.scales[0].is_even(gap, [self.targets[from], self.targets[to]]) {
            return false;
        }
        let moved = self.scales.iter_mut().find_map(|scale| {
            let own_gap = scale.excess(from) - scale.excess(to);
            let helps = |scale: &Scale, weight| {
                weight + scale.slack(weight) < gap && weight - scale.slack(weight) <= own_gap
            };
            let is_hopeful =
                scale.targets[from].min(scale.targets[to]) > 0 && helps(scale, scale.least_weight);
            is_hopeful.then(|| scale.move_one(draft, (from, to), gap / 2, helps))?
        });
        let Some(weight) = moved else { return false };
        self.excess[from] -= weight;
        self.excess[to] += weight;
        true
    }
}
