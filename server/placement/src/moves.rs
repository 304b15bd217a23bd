//! Moves copies from servers above their quota to those below it. Each move narrows the gap, so they end.

use crate::fleet::scatter;
use crate::layout::Layout;
use crate::primaries;

#[derive(Clone, Copy)]
struct Move {
    index: usize,
    from: usize,
    to: usize,
}

impl Layout<'_> {
    /// Starts the moves that `slots` allow. With none under way or left to make, evens out the primaries.
    pub fn balance(mut self, slots: &mut [usize], totals: &mut [usize]) {
        let quotas = self.fleet.quotas(self.buckets.len(), self.copies, &self.held, totals);
        let mut blocked = false;
        for to in 0..self.fleet.len() {
            while self.held[to] < quotas[to]
                && slots[to] > 0
                && let Some(direct) = self.direct_move(to, &quotas)
            {
                self.start(direct, slots, totals);
            }
            blocked |= self.held[to] < quotas[to] && slots[to] == 0;
        }
        // A bucket in transfer may hide a direct move, and a change of primary would disturb the transfer.
        if blocked || self.joiners().next().is_some() {
            return;
        }
        let mut short = (0..self.fleet.len()).filter(|&to| self.held[to] < quotas[to]);
        match short.find_map(|to| self.relay(to, &quotas, slots)) {
            Some(moves) => moves.into_iter().for_each(|step| self.start(step, slots, totals)),
            None => primaries::even_out(self.fleet, self.buckets),
        }
    }

    /// The copies, as bucket and server, of buckets that are at rest.
    fn movable(&self) -> impl Iterator<Item = (usize, usize)> {
        let buckets = self.buckets.iter().zip(&self.holders).enumerate();
        buckets
            .filter(|(_, (bucket, holders))| {
                bucket.joining.is_empty() && bucket.in_sync.len() == holders.len()
            })
            .flat_map(|(index, (_, holders))| holders.iter().map(move |&server| (index, server)))
    }

    fn direct_move(&self, to: usize, quotas: &[usize]) -> Option<Move> {
        let same_zone = |from: usize| self.fleet.zone_of[from] == self.fleet.zone_of[to];
        self.movable()
            .filter(|&(_, from)| self.held[from] > quotas[from])
            .filter(|&(index, from)| same_zone(from) || self.fleet.fits(&self.holders[index], to))
            .max_by_key(|&(index, from)| {
                let held_before = self.buckets[index].former.contains(&to);
                (held_before, same_zone(from), self.held[from] - quotas[from], scatter(index, to))
            })
            .map(|(index, from)| Move { index, from, to })
    }

    /// Two moves by way of a third server, for when the zone of `to` has every bucket that a full server holds.
    ///
    /// Two always suffice: a bucket that this zone lacks has a holder in a zone that the full server's bucket lacks.
    fn relay(&self, to: usize, quotas: &[usize], slots: &[usize]) -> Option<[Move; 2]> {
        let (first, from) = self.movable().find(|&(_, from)| self.held[from] > quotas[from])?;
        let (second, via) = self.movable().find(|&(index, via)| {
            slots[via] > 0
                && self.fleet.fits(&self.holders[index], to)
                && self.fleet.fits(&self.holders[first], via)
        })?;
        Some([Move { index: first, from, to: via }, Move { index: second, from: via, to }])
    }

    fn start(&mut self, Move { index, from, to }: Move, slots: &mut [usize], totals: &mut [usize]) {
        self.holders[index].retain(|&server| server != from);
        self.held[from] -= 1;
        self.add(index, to);
        self.buckets[index].joining.push(to);
        self.buckets[index].leaving = Some(from);
        slots[to] -= 1;
        totals[from] -= 1;
        totals[to] += 1;
    }
}
