//! Times whole rebalance plans for 200 servers and 50 regions of 1,009 buckets. It fails if one takes a second,
//! or leaves servers more than 10% apart.
//!
//! `cargo run --release -p druzy-placement --example plan_large`

use std::process::ExitCode;
use std::time::{Duration, Instant};

use druzy_placement::{Aim, Copies, Server, Table, plan};

const LIMIT: Duration = Duration::from_secs(1);
const REGIONS: usize = 50;
const BUCKETS: usize = 1009;
const ZONES: usize = 4;

/// The size of a bucket, given a random number.
type Sizes = fn(u64) -> u64;

const EVEN: Sizes = |random| (9 << 20) + random % (2 << 20);
/// A few are a hundred times the size of most.
const SKEWED: Sizes = |random| (200 << 20) / (1 + random % 200);

fn servers(count: usize, zone_of: impl Fn(usize) -> usize) -> Vec<Server> {
    let server = |number: usize| Server {
        zone: Some(format!("zone-{}", zone_of(number))),
        host: format!("host-{}-{}", zone_of(number), number / 8),
        capacity: 1 << 40,
        max_transfers: 8,
        stores: true,
        reserved: false,
    };
    (0..count).map(server).collect()
}

fn new_tables(copies: usize) -> Vec<Table> {
    vec![Table::new(Copies::Count(copies), BUCKETS); REGIONS]
}

/// Tables that were born on `servers` and have filled since. Only the first `staying` of those are still up.
fn filled(servers: &[Server], staying: usize, copies: usize, sizes: Sizes) -> Vec<Table> {
    let mut tables = new_tables(copies);
    let goals = plan(servers, &tables, &vec![Aim::default(); REGIONS]);
    let mut random = 1u64;
    let buckets = tables.iter_mut().flat_map(|table| &mut table.buckets);
    for (bucket, mut holders) in buckets.zip(goals.into_iter().flat_map(|goal| goal.holders)) {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        holders.retain(|&server| server < staying);
        (bucket.in_sync, bucket.unborn, bucket.bytes) = (holders, false, sizes(random >> 33));
    }
    tables
}

/// Whether the plan meets both targets.
fn measure(name: &str, servers: &[Server], tables: &[Table]) -> bool {
    let aims = vec![Aim::rebalance(servers.len()); tables.len()];
    let started = Instant::now();
    let goals = plan(servers, tables, &aims);
    let time = started.elapsed();
    let (mut before, mut after, mut sent) = (vec![0; servers.len()], vec![0; servers.len()], 0);
    let buckets = tables.iter().flat_map(|table| &table.buckets);
    for (bucket, holders) in buckets.zip(goals.iter().flat_map(|goal| &goal.holders)) {
        let bytes = bucket.bytes.max(1);
        bucket.in_sync.iter().for_each(|&server| before[server] += bytes);
        holders.iter().for_each(|&server| after[server] += bytes);
        sent += holders.iter().filter(|server| !bucket.in_sync.contains(server)).count() as u64 * bytes;
    }
    let mean = after.iter().sum::<u64>() / servers.len() as u64;
    let least: u64 = before.iter().map(|&bytes| mean.saturating_sub(bytes)).sum();
    let spread = after.iter().max().unwrap_or(&0) - after.iter().min().unwrap_or(&0);
    println!(
        "{name:<34} {:>4} ms   servers within {:>4.1}%   sends {:>5.2} times the least that evens the totals",
        time.as_millis(),
        spread as f64 * 100.0 / mean as f64,
        sent as f64 / least.max(1) as f64
    );
    time < LIMIT && spread * 10 <= mean
}

fn main() -> ExitCode {
    let all = servers(200, |number| number % ZONES);
    let five_zones = servers(250, |number| number / 50);
    let results = [
        measure("new regions", &all, &new_tables(2)),
        measure("160 to 200 servers", &all, &filled(&all[..160], 160, 2, EVEN)),
        measure("20 to 200 servers", &all, &filled(&all[..20], 20, 2, EVEN)),
        measure("160 to 200 servers, 4 copies", &all, &filled(&all[..160], 160, 4, EVEN)),
        measure("160 to 200 servers, skewed sizes", &all, &filled(&all[..160], 160, 2, SKEWED)),
        measure("200 servers, skewed sizes", &all, &filled(&all, 200, 2, SKEWED)),
        measure("a zone of 50 lost", &five_zones[..200], &filled(&five_zones, 200, 3, EVEN)),
    ];
    if results.contains(&false) {
        eprintln!("a plan took a second or more, or left servers more than 10% apart");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
