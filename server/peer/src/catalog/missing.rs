//! The members that unavailable persistent buckets wait for.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Assignment, Awaited, BucketId, CopyId, RegionId, SpareCopy, TableId, View};

/// Why a bucket cannot have a member's copy.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Absence {
    Down,
    WithoutStore,
    /// With the file and offset, where they are known.
    Damaged(Vec<String>),
    /// It is up, and nothing is known to be wrong with its copy.
    Comparing,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Missing {
    pub name: String,
    pub absence: Absence,
    /// How many of a table's buckets wait for it for this reason.
    pub buckets: u32,
}

/// What becomes of one bucket if a member is revoked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Revoked {
    pub bucket: BucketId,
    pub fallback: Fallback,
    /// Entries and bytes, for the regions whose last report the leader has.
    pub sizes: Vec<(RegionId, u64, u64)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fallback {
    /// It goes on waiting for these.
    Members(Vec<String>),
    Spare {
        server: String,
        copy: SpareCopy,
    },
    Nothing,
}

impl fmt::Display for Absence {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Down => formatter.write_str("is down"),
            Self::WithoutStore => formatter.write_str("came back without its disk store"),
            Self::Damaged(places) if places.is_empty() => formatter.write_str("has a damaged disk store"),
            Self::Damaged(places) => write!(formatter, "has a damaged disk store ({})", places.join("; ")),
            Self::Comparing => {
                formatter.write_str("is up, and waits to compare copies that it cannot prove current")
            }
        }
    }
}

impl Missing {
    /// The command that ends the wait, unless the wait should end by itself.
    pub fn command(&self) -> Option<String> {
        (self.absence != Absence::Comparing).then(|| format!("druzy revoke missing-disk-store {}", self.name))
    }

    /// One sentence for the status of a region.
    pub fn summary(all: &[Self]) -> Option<String> {
        const MOST: usize = 5;
        let mut parts: Vec<String> = all.iter().take(MOST).map(Self::to_string).collect();
        parts.extend((all.len() > MOST).then(|| "`druzy status` lists more".to_owned()));
        (!parts.is_empty()).then(|| parts.join("; "))
    }
}

impl fmt::Display for Missing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, absence, buckets } = self;
        let wait = if *buckets == 1 { "bucket waits" } else { "buckets wait" };
        write!(formatter, "{buckets} {wait} for {name}, which {absence}")?;
        let Some(command) = self.command() else { return Ok(()) };
        let remedy =
            if *absence == Absence::Down { "start it" } else { "restart it on a sound copy of its --dir" };
        write!(formatter, ": {remedy}, or see what `{command}` would give up")
    }
}

impl Assignment {
    /// Whether a copy of this birth holds the bucket's history, or the start of it.
    pub fn descends_from(&self, born: u64) -> bool {
        born == self.born || self.inheritance.is_some_and(|inheritance| inheritance.born == born)
    }

    /// It has no data anywhere, and waits only for a server that may hold it.
    pub fn is_unborn(&self) -> bool {
        self.in_sync.is_empty() && !self.orphaned
    }
}

impl View {
    /// Each persistent table, with its store.
    pub fn persistent_tables(&self) -> BTreeMap<TableId, &str> {
        self.regions
            .values()
            .filter_map(|region| Some((region.table, region.config.persistent_in()?)))
            .collect()
    }

    /// The persistent buckets that have been born and that no server can serve.
    pub fn waiting_buckets(&self) -> impl Iterator<Item = (BucketId, &Assignment)> {
        let persistent = self.persistent_tables();
        self.assignments().filter(move |(bucket, now)| {
            persistent.contains_key(&bucket.table) && !now.is_unborn() && !self.is_available(now)
        })
    }

    /// The latest run from an awaited member's directory, and the name that the member goes by now.
    pub fn run_of<'a>(&'a self, awaited: &'a Awaited) -> (Option<CopyId>, &'a str) {
        let run = self.servers.iter().find(|(_, server)| server.info.member == awaited.member);
        run.map_or((None, &awaited.name), |(&copy, server)| (Some(copy), &server.info.name))
    }

    /// Whom an unavailable bucket waits for: its holders, and then the awaited members.
    pub fn waits_for<'a>(&'a self, now: &'a Assignment) -> impl Iterator<Item = (Option<CopyId>, &'a str)> {
        let holders =
            now.in_sync.iter().filter_map(|copy| Some((Some(*copy), &*self.servers.get(copy)?.info.name)));
        let awaited = now.awaited.iter().filter(|awaited| !awaited.is_former || self.is_down(awaited));
        holders.chain(awaited.map(|awaited| self.run_of(awaited)))
    }

    fn is_down(&self, awaited: &Awaited) -> bool {
        self.run_of(awaited).0.is_some_and(|run| !self.is_up(run))
    }

    /// Gravest first. `judge` says what is wrong with the copy of an awaited server that is up.
    pub fn missing(&self, table: TableId, judge: impl Fn(CopyId, BucketId) -> Absence) -> Vec<Missing> {
        let content = self.tables.get(&table).filter(|_| self.store_of(table).is_some());
        let buckets = (0..).zip(content.into_iter().flat_map(|content| &content.buckets));
        let mut counts: BTreeMap<(Absence, &str), u32> = BTreeMap::new();
        for (index, now) in buckets.filter(|(_, now)| !self.is_available(now)) {
            for (run, name) in self.waits_for(now) {
                let absence = match run {
                    None => Absence::WithoutStore,
                    Some(copy) if self.is_up(copy) => judge(copy, BucketId { table, index }),
                    Some(_) => Absence::Down,
                };
                *counts.entry((absence, name)).or_default() += 1;
            }
        }
        counts
            .into_iter()
            .map(|((absence, name), buckets)| Missing { name: name.into(), absence, buckets })
            .collect()
    }
}
