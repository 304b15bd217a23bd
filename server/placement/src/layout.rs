//! One partitioned table as it will stand when its transfers end, and the copies that it still lacks.

use crate::Bucket;
use crate::fleet::{Fleet, scatter};

pub(crate) struct Layout<'a> {
    pub fleet: &'a Fleet,
    pub copies: usize,
    pub buckets: Vec<&'a mut Bucket>,
    /// For each bucket, the servers that will hold it. No two share a zone.
    pub holders: Vec<Vec<usize>>,
    /// For each server, how many of the buckets it will hold.
    pub held: Vec<usize>,
}

impl<'a> Layout<'a> {
    /// The holders of each bucket of a new table.
    pub fn fresh(fleet: &Fleet, copies: usize, count: usize, totals: &[usize]) -> Vec<Vec<usize>> {
        let mut buckets = vec![Bucket::default(); count];
        let mut layout = Layout::settled(fleet, copies, buckets.iter_mut().collect());
        layout.choose_missing(totals);
        layout.holders
    }

    /// Drops the copies that the buckets have no more use for.
    pub fn settled(fleet: &'a Fleet, copies: usize, mut buckets: Vec<&'a mut Bucket>) -> Self {
        let holders: Vec<_> = buckets.iter_mut().map(|bucket| settle(fleet, copies, bucket)).collect();
        let mut held = vec![0; fleet.len()];
        holders.iter().flatten().for_each(|&server| held[server] += 1);
        Self { fleet, copies, buckets, holders, held }
    }

    pub fn joiners(&self) -> impl Iterator<Item = usize> {
        self.buckets.iter().flat_map(|bucket| &bucket.joining).copied()
    }

    /// Starts transfers for missing copies. True if none is left to start, now or later.
    pub fn restore(&mut self, slots: &mut [usize], totals: &mut [usize]) -> bool {
        let mut all_started = true;
        for (index, server) in self.choose_missing(totals) {
            totals[server] += 1;
            // A busy server is waited for, since a copy put anywhere else would have to move again.
            if slots[server] == 0 {
                all_started = false;
            } else {
                slots[server] -= 1;
                self.buckets[index].joining.push(server);
            }
        }
        let awaits = |(bucket, holders): (&&mut Bucket, &Vec<usize>)| {
            bucket.awaited > 0 && holders.len() < self.copies
        };
        all_started && !self.buckets.iter().zip(&self.holders).any(awaits)
    }

    fn lacks_copy(&self, index: usize) -> bool {
        let wanted = self.copies.saturating_sub(self.buckets[index].awaited);
        self.holders[index].len() < wanted.min(self.fleet.zones.len())
    }

    /// Gives every missing copy a server, former holders first. Returns the pairs of bucket and server.
    fn choose_missing(&mut self, totals: &[usize]) -> Vec<(usize, usize)> {
        let lacking: Vec<usize> = (0..self.buckets.len()).filter(|&index| self.lacks_copy(index)).collect();
        if lacking.is_empty() {
            return Vec::new();
        }
        let claims_on =
            |&index: &usize| self.buckets[index].former.iter().map(move |&server| (index, server));
        let claims: Vec<(usize, usize)> = lacking.iter().flat_map(claims_on).collect();
        let mut claimed = self.held.clone();
        for &(index, server) in &claims {
            claimed[server] += usize::from(self.fleet.fits(&self.holders[index], server));
        }
        let quotas = self.fleet.quotas(self.buckets.len(), self.copies, &claimed, totals);
        let mut chosen = Vec::new();
        for (index, server) in claims {
            let has_room = self.held[server] < quotas[server];
            if has_room && self.lacks_copy(index) && self.fleet.fits(&self.holders[index], server) {
                self.add(index, server);
                chosen.push((index, server));
            }
        }
        for index in lacking {
            while self.lacks_copy(index)
                && let Some(server) = self.emptiest(index, &quotas)
            {
                self.add(index, server);
                chosen.push((index, server));
            }
        }
        chosen
    }

    /// The zone comes first: one that falls behind cannot catch up, as it takes just one copy of each bucket.
    fn emptiest(&self, index: usize, quotas: &[usize]) -> Option<usize> {
        let room = |server: usize| quotas[server] as isize - self.held[server] as isize;
        let candidates = self.fleet.zones.iter().filter_map(|zone| {
            let server = zone.iter().copied().max_by_key(|&server| (room(server), scatter(index, server)))?;
            let zone_room: isize = zone.iter().map(|&server| room(server)).sum();
            let rank = (room(server) > 0, zone_room, scatter(index, server));
            self.fleet.fits(&self.holders[index], server).then_some((rank, server))
        });
        candidates.max().map(|(_, server)| server)
    }

    pub fn add(&mut self, index: usize, server: usize) {
        self.holders[index].push(server);
        self.held[server] += 1;
    }
}

/// Returns the holders to keep. An in-sync copy goes only once the others make up for it.
fn settle(fleet: &Fleet, copies: usize, bucket: &mut Bucket) -> Vec<usize> {
    let mut kept = Vec::new();
    for server in bucket.by_claim() {
        if kept.len() < copies && fleet.fits(&kept, server) {
            kept.push(server);
        }
    }
    bucket.joining.retain(|server| kept.contains(server));
    if !bucket.joining.is_empty() {
        return kept;
    }
    if let Some(leaving) = bucket.leaving.take().filter(|server| !kept.contains(server)) {
        // The copy admitted last is the replacement, and takes over the role too.
        if let [primary, .., replacement] = bucket.in_sync[..]
            && primary == leaving
        {
            bucket.promote(replacement);
        }
        bucket.in_sync.retain(|&server| server != leaving);
    }
    while bucket.in_sync.len() > copies
        && let Some(surplus) = bucket.in_sync.iter().rposition(|server| !kept.contains(server))
    {
        bucket.in_sync.remove(surplus);
    }
    kept
}
