//! Which holder leads each bucket. Primaries are shared by count, which does not drift.

use crate::Copies;
use crate::draft::Draft;
use crate::fleet::Fleet;

impl Draft<'_> {
    /// Each partitioned table shares out its own. The buckets of all replicated tables do so together.
    pub fn choose_primaries(&mut self) {
        let Self { fleet, tables, aims, goals, .. } = self;
        let (mut totals, mut replicated_leads) = (vec![0; fleet.len()], vec![0; fleet.len()]);
        for table in tables.iter() {
            for &primary in table.buckets.iter().filter_map(|bucket| bucket.in_sync.first()) {
                totals[primary] += 1;
                replicated_leads[primary] += usize::from(table.copies == Copies::Everywhere);
            }
        }
        let mut replicated = Vec::new();
        for ((table, aim), goal) in tables.iter().zip(aims.iter()).zip(goals) {
            let is_replicated = table.copies == Copies::Everywhere;
            let mut own_leads = vec![0; fleet.len()];
            let leads = if is_replicated { &mut replicated_leads } else { &mut own_leads };
            let mut free = Vec::new();
            for (bucket, holders) in table.buckets.iter().zip(&mut goal.holders) {
                if bucket.unborn {
                    choose(fleet, holders, leads, &mut totals);
                }
                if aim.even_primaries || bucket.unborn && !is_replicated {
                    free.push(holders);
                }
            }
            if is_replicated { replicated.extend(free) } else { even_out(fleet, free) }
        }
        even_out(fleet, replicated);
    }
}

/// What it costs a server that leads `count` buckets to lead one more.
fn cost(fleet: &Fleet, server: usize, count: usize) -> u64 {
    // Positive floats are in the order of their bits.
    fleet.strain(server, count as f64 + 0.5).to_bits()
}

fn promote(holders: &mut [usize], server: usize) {
    if let Some(place) = holders.iter().position(|&holder| holder == server) {
        holders[..=place].rotate_right(1);
    }
}

/// Picks the primary of a new bucket: the holder that `leads` least, or on a tie that leads least in `totals`.
fn choose(fleet: &Fleet, holders: &mut [usize], leads: &mut [usize], totals: &mut [usize]) {
    let burden = |&server: &usize| (cost(fleet, server, leads[server]), totals[server]);
    if let Some(primary) = holders.iter().copied().min_by_key(burden) {
        promote(holders, primary);
        leads[primary] += 1;
        totals[primary] += 1;
    }
}

/// Hands primaries from busy servers to idle ones, by way of others where the two share no bucket.
fn even_out(fleet: &Fleet, mut buckets: Vec<&mut Vec<usize>>) {
    let mut led = vec![Vec::new(); fleet.len()];
    let mut holds = vec![false; fleet.len()];
    for (index, holders) in buckets.iter().enumerate() {
        holders.first().into_iter().for_each(|&primary| led[primary].push(index));
        holders.iter().for_each(|&server| holds[server] = true);
    }
    let servers: Vec<usize> = (0..fleet.len()).filter(|&server| holds[server]).collect();
    let fair = fair_cost(fleet, &servers, led.iter().map(Vec::len).sum());
    let mut stuck = vec![false; fleet.len()];
    loop {
        let cost_of = |server: usize| cost(fleet, server, led[server].len());
        let givers = servers.iter().filter(|&&server| !stuck[server] && !led[server].is_empty());
        let busiest = givers.map(|&server| (cost(fleet, server, led[server].len() - 1), server)).max();
        let Some((relief, giver)) =
            busiest.filter(|&(relief, _)| servers.iter().any(|&s| cost_of(s) < relief))
        else {
            return;
        };
        let (reached, came_by) = reach(giver, &led, &buckets, |server| cost_of(server) < fair.min(relief));
        let taker = reached.into_iter().min_by_key(|&server| cost_of(server));
        let Some(mut taker) = taker.filter(|&server| cost_of(server) < relief) else {
            stuck[giver] = true;
            continue;
        };
        while let Some((previous, index)) = came_by[taker] {
            promote(buckets[index], taker);
            led[previous].retain(|&other| other != index);
            led[taker].push(index);
            taker = previous;
        }
    }
}

/// A server whose next primary costs less than this is short of its share.
fn fair_cost(fleet: &Fleet, servers: &[usize], primaries: usize) -> u64 {
    let capacity: f64 = servers.iter().map(|&server| 1.0 / fleet.strain(server, 1.0)).sum();
    (primaries as f64 / capacity).to_bits()
}

/// A primary, and the bucket that it would hand over.
type Handover = (usize, usize);

/// The servers that handovers from `giver` can reach, nearest first and up to one that `will_do`, and the last
/// handover on the way to each.
fn reach(
    giver: usize,
    led: &[Vec<usize>],
    buckets: &[&mut Vec<usize>],
    will_do: impl Fn(usize) -> bool,
) -> (Vec<usize>, Vec<Option<Handover>>) {
    let mut came_by = vec![None; led.len()];
    let mut reached = vec![giver];
    let mut next = 0;
    while let Some(&server) = reached.get(next) {
        next += 1;
        for &index in &led[server] {
            for &backup in buckets[index].iter() {
                if backup != giver && came_by[backup].is_none() {
                    came_by[backup] = Some((server, index));
                    reached.push(backup);
                    if will_do(backup) {
                        return (reached, came_by);
                    }
                }
            }
        }
    }
    (reached, came_by)
}
