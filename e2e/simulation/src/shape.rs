//! The cluster and the data that a seed draws.

use std::num::NonZeroU64;
use std::ops::Range;
use std::time::Duration;

use druzy_codec::{Key, bucket_of};
use druzy_grid::TombstonePolicy;
use druzy_peer::Address;
use druzy_peer::catalog::{DiskStoreConfig, Layout, Partitioning, RegionConfig};

use crate::dice::Dice;
use crate::sites::Outpost;
use crate::storage::{Survives, draw_store, give_disks};

pub const PEER_PORT: u16 = 1;
/// Two of these fill a transfer's chunk.
const LARGE_VALUE_BYTES: usize = 140 << 10;

/// Members are numbered: locators first, then servers.
pub type Member = usize;
/// A place in [`Shape::keys`].
pub type KeyId = usize;

pub struct Shape {
    pub locators: Range<Member>,
    pub servers: Range<Member>,
    /// Zero if servers are in no zone.
    pub zones: usize,
    /// A server that holds no copies.
    pub accessor: Option<Member>,
    pub regions: Vec<RegionConfig>,
    /// The regions after this many are made only once the faults have begun.
    pub first_regions: usize,
    pub store: DiskStoreConfig,
    pub keys: Vec<KeySpec>,
    pub tombstones: TombstonePolicy,
    pub max_transfers: u32,
    pub transfer_rate: Option<NonZeroU64>,
    pub max_latency: Duration,
    pub outpost: Option<Outpost>,
}

pub struct KeySpec {
    /// A place in [`Shape::regions`].
    pub region: usize,
    pub name: String,
    pub key: Key,
    pub bucket: u32,
    /// Hot keys meet races. Cold ones keep the mark of a bad transfer, which the next write would cover.
    pub is_hot: bool,
    pub padding: usize,
}

impl Shape {
    pub fn draw(dice: &mut Dice) -> Self {
        let (locators, servers) = (dice.one_of([1, 3, 3]), dice.between(3..=5));
        let redundant_copies = dice.between(1..=2);
        let zones = if dice.percent(40) { dice.between(redundant_copies + 1..=3) } else { 0 };
        let mut regions = draw_regions(dice, redundant_copies as u8);
        if dice.percent(65) {
            give_disks(&mut regions, dice);
        }
        let eager =
            TombstonePolicy { timeout: dice.millis(100..=3000), collection_threshold: 1, memory_percent: 70 };
        let keys = draw_keys(dice, &regions);
        // A limit that makes a transfer last long enough for faults to fall inside it.
        let slow_rate = if keys.iter().any(|key| key.padding > 0) { 2 << 20 } else { 4 << 10 };
        Self {
            locators: 0..locators,
            servers: locators..locators + servers,
            zones,
            accessor: (servers > 3 && dice.percent(15)).then_some(locators + servers - 1),
            first_regions: if dice.percent(70) { regions.len() } else { dice.between(1..=regions.len()) },
            store: draw_store(dice),
            keys,
            regions,
            tombstones: if dice.percent(50) { eager } else { TombstonePolicy::default() },
            max_transfers: dice.one_of([1, 2, 8]),
            transfer_rate: NonZeroU64::new(dice.one_of([0, 0, slow_rate])),
            max_latency: dice.millis(2..=60),
            outpost: None,
        }
    }

    pub fn members(&self) -> Range<Member> {
        0..self.servers.end
    }

    pub fn name(&self, member: Member) -> String {
        match member.checked_sub(self.servers.start) {
            Some(server) => format!("server-{server}"),
            None => format!("locator-{member}"),
        }
    }

    pub fn address(&self, member: Member) -> Address {
        Address::new(self.name(member), PEER_PORT)
    }

    pub fn locator_addresses(&self) -> Vec<Address> {
        self.locators.clone().map(|locator| self.address(locator)).collect()
    }

    pub fn path_of(&self, key: KeyId) -> &str {
        &self.regions[self.keys[key].region].path
    }

    pub fn survives(&self, region: usize) -> Survives {
        Survives::of(&self.regions[region], &self.store)
    }

    pub fn uses_disks(&self) -> bool {
        self.regions.iter().any(|region| region.disk.is_some())
    }

    pub fn zone(&self, server: Member) -> Option<usize> {
        server.checked_rem(self.zones)
    }

    /// Three servers always store data, and each is in a different zone if there are three.
    pub fn most_redundant_copies(&self) -> usize {
        if self.zones == 2 { 1 } else { 2 }
    }

    pub fn describe(&self) -> String {
        let regions = self.regions.iter().map(|region| {
            format!("/{} {:?} {:?} {:?}", region.path, region.layout, region.disk, region.eviction)
        });
        format!(
            "{} locators, {} servers, {} zones, latency up to {:?}, {:?}, {:?}, {}",
            self.locators.len(),
            self.servers.len(),
            self.zones,
            self.max_latency,
            self.tombstones,
            self.store,
            regions.collect::<Vec<_>>().join(", ")
        )
    }
}

fn draw_regions(dice: &mut Dice, redundant_copies: u8) -> Vec<RegionConfig> {
    let mut partitioning = Partitioning::new(dice.between(1..=6) as u32, redundant_copies);
    if dice.percent(70) {
        partitioning.recovery_delay = Some(dice.millis(0..=2000));
    }
    if dice.percent(20) {
        partitioning.startup_recovery_delay = Some(dice.millis(0..=1500));
    }
    let mut regions = vec![RegionConfig::new("orders", Layout::Partitioned(partitioning))];
    if dice.percent(40) {
        let colocated = RegionConfig::new("items", regions[0].layout.clone());
        regions.push(RegionConfig { colocated_with: Some("orders".into()), ..colocated });
    }
    if dice.percent(60) {
        regions.push(RegionConfig::new("rates", Layout::Replicated));
    }
    regions
}

fn draw_keys(dice: &mut Dice, regions: &[RegionConfig]) -> Vec<KeySpec> {
    let has_large_values = dice.percent(25);
    let mut keys = Vec::new();
    for (region, config) in regions.iter().enumerate() {
        let hot = dice.between(2..=4);
        for number in 0..hot + 6 {
            let key = Key::text(&format!("k{number}"));
            keys.push(KeySpec {
                region,
                name: format!("/{}/k{number}", config.path),
                bucket: bucket_of(key.routing_hash(), config.layout.buckets()),
                key,
                is_hot: number < hot,
                padding: if has_large_values && number >= hot + 2 { LARGE_VALUE_BYTES } else { 0 },
            });
        }
    }
    keys
}
