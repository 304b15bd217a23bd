//! `druzy status`.

use std::collections::BTreeSet;

use druzy_crds::Region;
use druzy_crds::disks::{DiskStoreUsage, MissingMember};
use druzy_crds::management::{CLUSTER_PATH, ClusterInfo, Member, MemberState, RESOURCES_PATH, Role};
use serde::Serialize;
use serde_json::Value;

use super::text::{size, table};
use super::{Common, queues};
use crate::failure::{Context, Failure};

#[derive(Serialize)]
struct Status {
    #[serde(flatten)]
    cluster: ClusterInfo,
    regions: Vec<Region>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    queues: Vec<queues::Summary>,
}

pub async fn run(common: Common) -> Result<(), Failure> {
    let (cluster, mut resources): (_, Vec<Value>) =
        tokio::try_join!(common.api.get(CLUSTER_PATH), common.api.get(RESOURCES_PATH))?;
    let queues = queues::summaries(&resources)?;
    resources.retain(|resource| resource["kind"] == "Region");
    let regions = serde_json::from_value(resources.into()).context("cannot read the cluster's regions")?;
    common.print(&Status { cluster, regions, queues }, |Status { cluster, regions, queues }| {
        let members = table(
            ["MEMBER", "ROLE", "STATE", "ZONE", "HOST", "BYTES", "COPIES", "PRIMARIES"],
            cluster.members.iter().map(|one| member(one, cluster.leader.as_deref())),
        );
        let head = ["REGION", "BUCKETS", "ENTRIES", "UNAVAILABLE", "LOST", "REDUNDANCY"];
        let mut tables = vec![members, table(head, regions.iter().map(region))];
        tables.extend((!queues.is_empty()).then(|| queues::overview(queues)));
        tables.extend(disk_stores(&cluster.members));
        tables.extend(missing(&cluster.missing));
        tables.join("\n\n")
    })
}

fn member(member: &Member, leader: Option<&str>) -> [String; 8] {
    let (name, server) = (member.name.clone(), member.server.as_ref());
    let role = match member.role {
        Role::Locator => "locator",
        Role::Server if server.is_some_and(|server| server.accessor) => "accessor",
        Role::Server => "server",
    };
    let mut states = vec![match member.state {
        MemberState::Up => "up",
        MemberState::Down => "down",
        MemberState::Unreachable => "unreachable",
    }];
    states.extend((member.role == Role::Locator && leader == Some(&name)).then_some("leader"));
    states.extend(server.filter(|server| server.drained).map(|_| "drained"));
    states.extend(server.filter(|server| server.reserved).map(|_| "reserved"));
    let [zone, host, bytes, copies, primaries] = server.map_or_else(Default::default, |server| {
        [
            server.zone.clone().unwrap_or_else(|| "-".into()),
            server.host.clone(),
            format!("{} of {}", size(server.holding.bytes), size(server.max_memory)),
            server.holding.copies.to_string(),
            server.holding.primaries.to_string(),
        ]
    });
    [name, role.into(), states.join(","), zone, host, bytes, copies, primaries]
}

fn region(region: &Region) -> [String; 6] {
    let status = region.status.clone().unwrap_or_default();
    let redundancy = match status.buckets_without_redundancy.unwrap_or(0) {
        0 => "satisfied".into(),
        _ if !status.missing_members.is_empty() => {
            format!("waiting for {}", status.missing_members.join(", "))
        }
        short => format!("{short} buckets lack copies: {}", status.redundancy_shortfall.unwrap_or_default()),
    };
    [
        format!("/{}", region.path()),
        status.buckets.unwrap_or(0).to_string(),
        status.entries.unwrap_or(0).to_string(),
        status.buckets_unavailable.unwrap_or(0).to_string(),
        status.buckets_lost.unwrap_or(0).to_string(),
        redundancy,
    ]
}

fn disk_stores(members: &[Member]) -> Option<String> {
    let row = |server: &str, store: &DiskStoreUsage| {
        let mut states = store.damage.iter().map(|place| format!("damaged: {place}")).collect::<Vec<_>>();
        states.extend(store.full.then(|| "full, so puts are refused".into()));
        states.extend((store.filling && !store.full).then(|| "nearly full".into()));
        let used = store.volume_bytes.saturating_sub(store.volume_free_bytes);
        [
            store.name.clone(),
            server.to_owned(),
            size(store.bytes),
            size(store.live_bytes),
            format!("{} of {}", size(used), size(store.volume_bytes)),
            if states.is_empty() { "ok".into() } else { states.join("; ") },
        ]
    };
    let rows = members.iter().flat_map(|member| {
        member.server.iter().flat_map(|server| &server.disk_stores).map(|store| row(&member.name, store))
    });
    let rows: Vec<_> = rows.collect();
    (!rows.is_empty()).then(|| table(["DISK STORE", "SERVER", "FILES", "LIVE", "VOLUME", "STATE"], rows))
}

fn missing(members: &[MissingMember]) -> Option<String> {
    let row = |one: &MissingMember| {
        [one.name.clone(), format!("/{}", one.region), one.buckets.to_string(), one.message.clone()]
    };
    let mut lines = vec![table(["MISSING MEMBER", "REGION", "BUCKETS", "REASON"], members.iter().map(row))];
    let commands: BTreeSet<&str> = members.iter().filter_map(|one| one.command.as_deref()).collect();
    if !commands.is_empty() {
        lines.push(
            "\nStart each with its own --dir. If that is gone for good, this lists what would be lost:"
                .into(),
        );
        lines.extend(commands.into_iter().map(|command| format!("  {command}")));
    }
    (!members.is_empty()).then(|| lines.join("\n"))
}
