//! How a region's buckets stand, and why they lack copies.

use std::collections::BTreeSet;

use super::{
    Absence, Assignment, CopyId, Hindrance, Layout, Missing, Partitioning, Region, ServerInfo, Table, View,
};

/// How the buckets of one region stand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RegionHealth {
    pub without_redundancy: u32,
    pub unavailable: u32,
    pub lost: u64,
}

impl View {
    pub fn health(&self, region: &Region) -> RegionHealth {
        let mut health = RegionHealth::default();
        let Some(table) = self.tables.get(&region.table) else { return health };
        let (layout, wanted) = (&region.config.layout, self.wanted_copies(&region.config.layout));
        health.lost = self.buckets_lost(region);
        for assignment in &table.buckets {
            health.unavailable += u32::from(!self.is_available(assignment));
            health.without_redundancy += u32::from(self.independent_copies(layout, assignment) < wanted);
        }
        health
    }

    pub fn buckets_lost(&self, region: &Region) -> u64 {
        let Some(table) = self.tables.get(&region.table) else { return 0 };
        let is_persistent = region.config.persistent_in().is_some();
        table.buckets_lost + if is_persistent { 0 } else { table.memory_buckets_lost }
    }

    pub fn is_available(&self, assignment: &Assignment) -> bool {
        assignment.in_sync.iter().any(|&copy| self.is_up(copy))
    }

    pub fn is_redundant(&self, layout: &Layout, assignment: &Assignment) -> bool {
        self.independent_copies(layout, assignment) >= self.wanted_copies(layout)
    }

    /// The in-sync copies that count as redundancy.
    pub fn independent_copies(&self, layout: &Layout, assignment: &Assignment) -> usize {
        let up = assignment.in_sync.iter().filter(|&&copy| self.is_up(copy));
        let servers = up.filter_map(|copy| self.servers.get(copy));
        let Some(partitioning) = layout.partitioning() else {
            return servers.filter(|server| server.stores()).count();
        };
        let mut counted: Vec<&ServerInfo> = Vec::new();
        for info in servers.map(|server| &server.info) {
            let fails_with = |other: &&ServerInfo| {
                info.redundancy_zone.is_some() && info.redundancy_zone == other.redundancy_zone
                    || partitioning.enforce_unique_host && info.host == other.host
            };
            if !counted.iter().any(fails_with) {
                counted.push(info);
            }
        }
        counted.len()
    }

    /// Why some of the region's buckets lack copies, if any do.
    pub fn redundancy_shortfall(&self, region: &Region) -> Option<String> {
        let (table, layout) = (self.tables.get(&region.table)?, &region.config.layout);
        let wanted = self.wanted_copies(layout);
        let is_short = |assignment: &Assignment| self.independent_copies(layout, assignment) < wanted;
        if !table.buckets.iter().any(is_short) {
            return None;
        }
        if let Some(waits) = Missing::summary(&self.missing(region.table, |_, _| Absence::Comparing)) {
            return Some(waits);
        }
        let storing: Vec<&ServerInfo> = self.storing_servers().collect();
        if storing.is_empty() {
            return Some("no server that stores data is up".into());
        }
        let lack_of_places = layout.partitioning().and_then(|partitioning| {
            too_few(&storing, partitioning).or_else(|| {
                partitioning.fixed_partitions().find_map(|(partition, range)| {
                    let buckets = table.buckets.get(range.start as usize..range.end as usize)?;
                    buckets.iter().find(|assignment| is_short(assignment))?;
                    let allowed: Vec<_> =
                        storing.iter().copied().filter(|one| partition.allows(one)).collect();
                    let reason = too_few(&allowed, partitioning)?;
                    Some(format!("within the pins of partition {}, {reason}", partition.name))
                })
            })
        });
        Some(lack_of_places.unwrap_or_else(|| self.holdup(table)))
    }

    fn storing_servers(&self) -> impl Iterator<Item = &ServerInfo> {
        self.servers_up().filter(|(_, server)| server.stores()).map(|(_, server)| &server.info)
    }

    fn wanted_copies(&self, layout: &Layout) -> usize {
        match layout {
            Layout::Partitioned(partitioning) => usize::from(partitioning.redundant_copies) + 1,
            Layout::Replicated => self.storing_servers().count().max(1),
        }
    }

    /// Why copies are missing although there are servers enough.
    fn holdup(&self, table: &Table) -> String {
        let unavailable = table.buckets.iter().filter(|assignment| !self.is_available(assignment));
        let last_holders: BTreeSet<CopyId> = unavailable.flat_map(Assignment::holders).collect();
        if !last_holders.is_empty() {
            let names = last_holders.iter().filter_map(|copy| Some(&*self.servers.get(copy)?.info.name));
            return format!("waiting for a server that has the last copy of some buckets: {}", listed(names));
        }
        if table.buckets.iter().any(|assignment| assignment.orphaned) {
            return "the servers are looking for spare copies".into();
        }
        let is_copying = table.buckets.iter().any(|assignment| !assignment.joining.is_empty());
        let reason = match table.hindrance.filter(|_| !is_copying) {
            None => "copies are being made",
            Some(Hindrance::Delay) => "waiting for a server to return, or for the recovery delay to pass",
            Some(Hindrance::RecoveryOff) => "recovery is off; run `druzy restore-redundancy`",
            Some(Hindrance::NoRoom) => {
                "no server that may take the missing copies has room; add servers, raise --max-memory or \
                 localMaxMemory, or make room on a full disk"
            }
            Some(Hindrance::NoPlace) => {
                "each server that could take the missing copies shares a zone or a host with another copy, or is \
                 reserved to stop"
            }
        };
        reason.into()
    }
}

/// What these servers lack for holding every copy of a bucket.
fn too_few(servers: &[&ServerInfo], partitioning: &Partitioning) -> Option<String> {
    let copies = usize::from(partitioning.redundant_copies) + 1;
    let zones: BTreeSet<&str> = servers.iter().filter_map(|info| info.redundancy_zone.as_deref()).collect();
    let zoneless = servers.iter().filter(|info| info.redundancy_zone.is_none()).count();
    let hosts: BTreeSet<&str> = servers.iter().map(|info| info.host.as_str()).collect();
    let only = |noun: &str, names: BTreeSet<&str>| match names.len() {
        1 => format!("only {noun} {} has servers up", listed(names)),
        _ => format!("only {noun}s {} have servers up", listed(names)),
    };
    if servers.is_empty() {
        Some("no server that stores data is up".into())
    } else if zones.is_empty() && zoneless < copies {
        let verb = if zoneless == 1 { "is" } else { "are" };
        Some(format!("{copies} copies need {copies} servers that store data, but only {zoneless} {verb} up"))
    } else if zones.len() + zoneless < copies {
        let others = if zoneless == 0 { String::new() } else { format!(", beside {zoneless} in no zone") };
        Some(format!("{copies} copies need {copies} zones, but {}{others}", only("zone", zones)))
    } else if partitioning.enforce_unique_host && hosts.len() < copies {
        Some(format!(
            "{copies} copies need {copies} hosts with enforceUniqueHost, but {}",
            only("host", hosts)
        ))
    } else {
        None
    }
}

fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const MOST: usize = 5;
    let names: Vec<&str> = names.into_iter().collect();
    match names.split_at_checked(MOST) {
        Some((first, rest)) if !rest.is_empty() => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
