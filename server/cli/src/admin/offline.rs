//! `druzy validate offline-disk-store` and `druzy describe offline-disk-store`. They change nothing.

use std::collections::BTreeMap;
use std::path::PathBuf;

use druzy_crds::operations::timestamp;
use druzy_store::disk::{self, Completeness, Contents, SystemDisk};
use serde::Serialize;

use super::Form;
use super::text::{size, table};
use crate::failure::Failure;

#[derive(clap::Subcommand)]
pub enum Validate {
    /// Check every checksum of a disk store that no server is using
    OfflineDiskStore(Store),
}

#[derive(clap::Subcommand)]
pub enum Describe {
    /// Show the logs and regions of a disk store that no server is using
    OfflineDiskStore(Store),
}

#[derive(clap::Args)]
pub struct Store {
    /// The store's folder, which is stores/NAME in the server's --dir, or its --disk-store-dir
    folder: PathBuf,

    #[command(flatten)]
    form: Form,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Description {
    format: Option<u32>,
    logs: usize,
    bytes: u64,
    regions: Vec<Region>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    queues: Vec<Backlog>,
    damage: Vec<String>,
    torn_tail: Option<String>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Region {
    path: String,
    buckets: u64,
    /// Those that were still being filled, or are damaged.
    incomplete_buckets: u64,
    entries: u64,
    tombstones: u64,
    live_bytes: u64,
    /// Writes that are stored, and that only the other copies can tell to be committed.
    pending_changes: usize,
    /// Of any region that shares its buckets.
    last_write: Option<String>,
}

/// What one queue keeps for one region. It has no count, since one stored entry may hold many events.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Backlog {
    /// Such as `gateway:east`.
    queue: String,
    region: String,
    live_bytes: u64,
}

impl Validate {
    pub fn run(self) -> Result<(), Failure> {
        let Self::OfflineDiskStore(store) = self;
        let found = store.read()?;
        store.form.print(&found, |found| [vec![found.headline()], found.faults()].concat().join("\n"))?;
        if found.damage.is_empty() {
            return Ok(());
        }
        Err(Failure::no(
            "the store is damaged; its server replaces the affected buckets from other copies when it starts, and \
             `druzy status` names any that have none",
        ))
    }
}

impl Describe {
    pub fn run(self) -> Result<(), Failure> {
        let Self::OfflineDiskStore(store) = self;
        store.form.print(&store.read()?, |found| {
            let head =
                ["REGION", "BUCKETS", "INCOMPLETE", "ENTRIES", "TOMBSTONES", "PENDING", "LIVE", "LAST WRITE"];
            let regions = table(head, found.regions.iter().map(Region::row));
            let queues = table(["QUEUE", "REGION", "LIVE"], found.queues.iter().map(Backlog::row));
            let queues = Vec::from_iter((!found.queues.is_empty()).then_some(queues));
            [vec![found.headline(), regions], queues, found.faults()].concat().join("\n")
        })
    }
}

impl Store {
    fn read(&self) -> Result<Description, Failure> {
        let stores = self.folder.join("stores");
        disk::inspect(&SystemDisk, &self.folder).map(Description::of).map_err(|error| {
            let failure = Failure::new(error);
            if stores.is_dir() {
                failure.noting(format!("name a folder in {}", stores.display()))
            } else {
                failure
            }
        })
    }
}

impl Description {
    fn of(contents: Contents) -> Self {
        let mut regions: BTreeMap<&str, Region> = BTreeMap::new();
        for copy in contents.copies.values() {
            for label in &copy.label.regions {
                let new = || Region { path: label.path.clone(), ..Region::default() };
                let region = regions.entry(&label.path).or_insert_with(new);
                let usage = copy.regions.get(&label.id).map(|entries| entries.usage()).unwrap_or_default();
                let pending = copy.tail.values().flat_map(|record| &record.changes);
                let times = copy.tail.values().map(|record| record.head.unix_millis);
                let written = times.fold(copy.progress.clock_millis, u64::max);
                region.buckets += 1;
                region.incomplete_buckets +=
                    u64::from(copy.label.is_damaged || copy.label.completeness != Completeness::Whole);
                region.entries += usage.entries;
                region.tombstones += usage.tombstones;
                region.live_bytes += usage.stored_bytes;
                region.pending_changes += pending.filter(|(id, _)| *id == label.id).count();
                region.last_write = region.last_write.take().max((written > 0).then(|| timestamp(written)));
            }
        }
        let mut backlogs: BTreeMap<(&str, &str), u64> = BTreeMap::new();
        // No declared path has a `#`. An anchor holds nothing, and a ledger belongs to the events of its name.
        regions.retain(|&path, stored| {
            let Some((region, hidden)) = path.split_once("/#") else { return true };
            if hidden != "anchor" {
                *backlogs
                    .entry((hidden.trim_end_matches(druzy_store::backlog::LEDGER_SUFFIX), region))
                    .or_default() += stored.live_bytes;
            }
            false
        });
        let backlog = |((queue, region), live_bytes): ((&str, &str), u64)| Backlog {
            queue: queue.into(),
            region: region.into(),
            live_bytes,
        };
        Self {
            queues: backlogs.into_iter().map(backlog).collect(),
            format: contents.format,
            logs: contents.logs.len(),
            bytes: contents.logs.values().sum(),
            regions: regions.into_values().collect(),
            damage: contents.damage.iter().map(ToString::to_string).collect(),
            torn_tail: contents.torn_tail.as_ref().map(|(place, _)| place.to_string()),
        }
    }

    fn headline(&self) -> String {
        let format = self.format.map_or("unknown".into(), |format| format.to_string());
        let state = if self.damage.is_empty() { "sound" } else { "damaged" };
        format!("{state}: format {format}, {} in {} logs", size(self.bytes), self.logs)
    }

    fn faults(&self) -> Vec<String> {
        let torn =
            self.torn_tail.iter().map(|place| format!("torn tail, which the next start cuts off: {place}"));
        self.damage.iter().map(|place| format!("damage: {place}")).chain(torn).collect()
    }
}

impl Backlog {
    fn row(&self) -> [String; 3] {
        [self.queue.clone(), format!("/{}", self.region), size(self.live_bytes)]
    }
}

impl Region {
    fn row(&self) -> [String; 8] {
        [
            format!("/{}", self.path),
            self.buckets.to_string(),
            self.incomplete_buckets.to_string(),
            self.entries.to_string(),
            self.tombstones.to_string(),
            self.pending_changes.to_string(),
            size(self.live_bytes),
            self.last_write.clone().unwrap_or_else(|| "-".into()),
        ]
    }
}
