//! Which in-sync copy leads each bucket.

use crate::Bucket;
use crate::fleet::Fleet;

/// Picks the primary of a new bucket: the holder that `leads` least, or on a tie that leads least in `totals`.
pub(crate) fn choose(fleet: &Fleet, bucket: &mut Bucket, leads: &mut [usize], totals: &[usize]) {
    let burden = |&server: &usize| (fleet.strain(server, leads[server]), totals[server]);
    if let Some(primary) = bucket.in_sync.iter().copied().min_by_key(burden) {
        bucket.promote(primary);
        leads[primary] += 1;
    }
}

/// Hands primaries from busy servers to idle ones, by way of others where the two share no bucket.
pub(crate) fn even_out(fleet: &Fleet, mut buckets: Vec<&mut Bucket>) {
    let mut led = vec![Vec::new(); fleet.len()];
    for (index, bucket) in buckets.iter().enumerate() {
        if let Some(&primary) = bucket.in_sync.first() {
            led[primary].push(index);
        }
    }
    let mut stuck = vec![false; fleet.len()];
    loop {
        let cost: Vec<u128> =
            (0..fleet.len()).map(|server| fleet.strain(server, led[server].len())).collect();
        let givers = (0..fleet.len()).filter(|&server| !stuck[server] && !led[server].is_empty());
        let busiest = givers.map(|server| (fleet.strain(server, led[server].len() - 1), server)).max();
        let Some((relief, giver)) = busiest.filter(|(relief, _)| cost.iter().any(|cost| cost < relief))
        else {
            return;
        };
        let (reached, came_by) = reach(giver, &led, &buckets);
        let taker = reached.into_iter().min_by_key(|&server| cost[server]);
        let Some(mut taker) = taker.filter(|&server| cost[server] < relief) else {
            stuck[giver] = true;
            continue;
        };
        while let Some((previous, index)) = came_by[taker] {
            buckets[index].promote(taker);
            led[previous].retain(|&other| other != index);
            led[taker].push(index);
            taker = previous;
        }
    }
}

/// A primary, and the bucket that it would hand over.
type Handover = (usize, usize);

/// The servers that handovers from `giver` can reach, nearest first, and the last handover on the way to each.
fn reach(giver: usize, led: &[Vec<usize>], buckets: &[&mut Bucket]) -> (Vec<usize>, Vec<Option<Handover>>) {
    let mut came_by = vec![None; led.len()];
    let mut reached = vec![giver];
    let mut next = 0;
    while let Some(&server) = reached.get(next) {
        next += 1;
        for &index in &led[server] {
            for &backup in &buckets[index].in_sync {
                if backup != giver && came_by[backup].is_none() {
                    came_by[backup] = Some((server, index));
                    reached.push(backup);
                }
            }
        }
    }
    (reached, came_by)
}
