//! What the leader checks before it proposes a request. Kept out of the catalog, so that a release may change it.
//!
//! Together the limits keep the whole view within one frame.

use druzy_codec::json::JsonTypes;
use druzy_peer::Address;
use druzy_peer::catalog::{
    Blob, DefinitionKind, DiskReport, DiskStoreConfig, DiskStoreUsage, Layout, LocatorInfo, QueryChange,
    QueueConfig, Recovered, Refusal, RegionConfig, ServerInfo, Task, View,
};
use serde_json::Value;

use crate::catalog::Catalog;

const MAX_SERVERS: usize = 2_000;
const MAX_NAME_BYTES: usize = 255;
const MAX_GROUPS: usize = 64;
const MAX_REGIONS: usize = 2_000;
const MAX_DISK_STORES: usize = 256;
const MAX_QUEUES: usize = 256;
const MAX_QUEUES_A_REGION: usize = 16;
/// A server may have those of deleted stores too.
const MAX_STORE_FOLDERS: usize = 4 * MAX_DISK_STORES;
const MAX_DAMAGE_BYTES: usize = 64 << 10;
const MAX_RESOURCE_BYTES: usize = 64 << 10;
/// Well below the depth at which a snapshot or an update that holds the resource could not be read back.
const MAX_RESOURCE_DEPTH: usize = 64;
const MAX_QUERIES: usize = 2_000;
const MAX_QUERY_BYTES: usize = 64 << 10;
const MAX_ALL_QUERIES_BYTES: usize = 2 << 20;
const MAX_REGION_BUCKETS: u32 = 10_000;
const MAX_CLUSTER_BUCKETS: u64 = 500_000;
const MAX_REDUNDANT_COPIES: u8 = 3;
const MAX_DEFINITIONS: usize = 100_000;
const MAX_DEFINITION_BYTES: usize = 1 << 20;
const MAX_REGISTRY_BYTES: usize = 64 << 20;

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(Refusal::Invalid(complaint())) }
}

fn check_name(what: &str, name: &str) -> Result<(), Refusal> {
    require((1..=MAX_NAME_BYTES).contains(&name.len()), || {
        format!("{what} must have 1 to {MAX_NAME_BYTES} bytes, not {}", name.len())
    })
}

pub(crate) fn check_locator(locator: &LocatorInfo) -> Result<(), Refusal> {
    check_name("a locator's name", &locator.name)?;
    let addresses = [&locator.peer_address, &locator.client_address, &locator.http_address];
    addresses.iter().try_for_each(|address| check_name("a host name", &address.host))
}

pub(crate) fn check_dialable(address: &Address) -> Result<(), Refusal> {
    check_name("a host name", &address.host)?;
    let is_host = match address.host.parse::<std::net::IpAddr>() {
        Ok(ip) => !ip.is_unspecified(),
        Err(_) => address.host.chars().all(|letter| letter.is_ascii_alphanumeric() || ".-_".contains(letter)),
    };
    require(is_host && address.port != 0, || {
        format!("`{address}` cannot be dialled; write the locator's name for peers and its --peer-port")
    })
}

pub(crate) fn check_server(catalog: &Catalog, server: &ServerInfo) -> Result<(), Refusal> {
    check_name("a server's name", &server.name)?;
    server.redundancy_zone.iter().try_for_each(|zone| check_name("a redundancy zone's name", zone))?;
    for address in [&server.peer_address, &server.client_address, &server.http_address] {
        check_name("a host name", &address.host)?;
    }
    check_name("a server's host", &server.host)?;
    require(server.groups.len() <= MAX_GROUPS, || format!("a server is in at most {MAX_GROUPS} groups"))?;
    server.groups.iter().try_for_each(|group| check_name("a group's name", group))?;
    require(server.max_transfers > 0, || "--max-transfers must be at least 1".into())?;
    require(catalog.view.servers.len() < MAX_SERVERS || !catalog.earlier_runs(server).is_empty(), || {
        format!(
            "the cluster knows {MAX_SERVERS} servers, the most it can; retire one that is down, or reuse its --name"
        )
    })
}

/// It is part of one log entry, which the bounds keep within that limit too.
pub(crate) fn check_recovered(recovered: &Recovered) -> Result<(), Refusal> {
    let Recovered { copies, doubtful_stores, .. } = recovered;
    require(
        copies.len() as u64 <= MAX_CLUSTER_BUCKETS && doubtful_stores.len() <= MAX_STORE_FOLDERS,
        || {
            "this server has more copies or disk stores than a cluster can; remove from --dir the stores that are not in \
         use"
            .into()
        },
    )?;
    doubtful_stores.iter().try_for_each(|name| check_name("a disk store's name", name))
}

pub(crate) fn check_disk_report(report: &DiskReport) -> Result<(), Refusal> {
    let is_brief = |store: &DiskStoreUsage| {
        store.name.len() <= MAX_NAME_BYTES
            && store.damage.iter().map(|place| place.len() + 1).sum::<usize>() <= MAX_DAMAGE_BYTES
    };
    let fits = report.spares.len() as u64 <= MAX_CLUSTER_BUCKETS
        && report
            .spares
            .iter()
            .all(|spare| spare.entries.len() <= MAX_REGIONS * (2 * MAX_QUEUES_A_REGION + 4))
        && report.stores.len() <= MAX_STORE_FOLDERS
        && report.stores.iter().all(is_brief);
    require(fits, || "it is larger than a cluster can make it".into())
}

pub(crate) fn check_region(config: &RegionConfig) -> Result<(), Refusal> {
    let RegionConfig { name, path, layout, resource, .. } = config;
    check_name("a Region's name", name)?;
    check_name("a Region's path", path)?;
    require(path.split('/').all(|part| !part.is_empty()), || {
        format!("Region `{name}`: the path `{path}` has an empty part; write it as orders or root/orders")
    })?;
    check_resource("Region", name, resource)?;
    require(config.disk.is_some() == (config.persistent_in().is_some() || config.overflows()), || {
        format!("Region `{name}` must have a disk store if it persists or overflows, and only then")
    })?;
    require(config.hidden.is_none() && !path.contains("/#"), || {
        format!("Region `{name}`: no part of a path may start with #")
    })?;
    let queues: std::collections::BTreeSet<_> = config.queues.iter().collect();
    require(queues.len() == config.queues.len() && queues.len() <= MAX_QUEUES_A_REGION, || {
        format!("Region `{name}` may name up to {MAX_QUEUES_A_REGION} gateway senders and queues, each once")
    })?;
    config.disk.iter().try_for_each(|disk| check_disk_store_name(&disk.store))?;
    let Layout::Partitioned(partitioning) = layout else { return Ok(()) };
    let (buckets, redundant_copies) = (partitioning.buckets, partitioning.redundant_copies);
    if let Some(fixed) = &partitioning.fixed {
        let sizes = || fixed.partitions.iter().map(|partition| u64::from(partition.buckets));
        require(sizes().all(|size| size > 0) && sizes().sum::<u64>() == u64::from(buckets), || {
            format!(
                "Region `{name}`: each fixed partition needs a bucket, and together they need all {buckets}"
            )
        })?;
    }
    require((1..=MAX_REGION_BUCKETS).contains(&buckets), || {
        format!("Region `{name}`: totalNumBuckets must be 1 to {MAX_REGION_BUCKETS}, not {buckets}")
    })?;
    require(redundant_copies <= MAX_REDUNDANT_COPIES, || {
        format!(
            "Region `{name}`: redundantCopies must be 0 to {MAX_REDUNDANT_COPIES}, not {redundant_copies}"
        )
    })
}

/// It becomes a folder's name on every server. Capitals would clash where a file system ignores case.
pub(crate) fn check_disk_store_name(name: &str) -> Result<(), Refusal> {
    check_name("a disk store's name", name)?;
    let is_plain = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'.');
    require(name.bytes().all(is_plain) && !name.starts_with(['.', '-']), || {
        format!(
            "{name:?} is no name for a disk store; use lowercase letters, digits, and after the first '-' and '.'"
        )
    })
}

pub(crate) fn check_disk_store(store: &DiskStoreConfig) -> Result<(), Refusal> {
    check_disk_store_name(&store.name)?;
    check_resource("DiskStore", &store.name, &store.resource)
}

pub(crate) fn check_room_for_disk_stores(view: &View, applied: &[DiskStoreConfig]) -> Result<(), Refusal> {
    let new = applied.iter().filter(|store| !view.disk_stores.contains_key(&store.name)).count();
    require(view.disk_stores.len() + new <= MAX_DISK_STORES, || {
        format!("a cluster has at most {MAX_DISK_STORES} disk stores; let regions share one")
    })
}

pub(crate) fn check_queue_name(name: &str) -> Result<(), Refusal> {
    check_name("a queue's name", name)
}

pub(crate) fn check_queue(queue: &QueueConfig) -> Result<(), Refusal> {
    check_queue_name(&queue.name)?;
    check_disk_store_name(&queue.disk.store)?;
    require(queue.batch_size > 0 && queue.dispatchers > 0, || {
        format!("{} needs a batchSize and dispatcherThreads of at least 1", queue.id())
    })?;
    check_resource("the queue", &queue.name, &queue.resource)
}

pub(crate) fn check_room_for_queues(view: &View, applied: &[QueueConfig]) -> Result<(), Refusal> {
    let new = applied.iter().filter(|queue| view.queue(&queue.id()).is_none()).count();
    require(view.queues.len() + new <= MAX_QUEUES, || {
        format!(
            "a cluster has at most {MAX_QUEUES} gateway senders and async event queues; let regions share one"
        )
    })
}

fn check_resource(kind: &str, name: &str, resource: &Value) -> Result<(), Refusal> {
    require(resource.to_string().len() <= MAX_RESOURCE_BYTES, || {
        format!("{kind} `{name}` is larger than {} KiB; shorten its annotations", MAX_RESOURCE_BYTES >> 10)
    })?;
    require(nests_within(resource, MAX_RESOURCE_DEPTH), || {
        format!("{kind} `{name}` nests deeper than {MAX_RESOURCE_DEPTH} levels; flatten it")
    })
}

fn nests_within(value: &Value, depth: usize) -> bool {
    match value {
        Value::Array(items) => depth > 0 && items.iter().all(|item| nests_within(item, depth - 1)),
        Value::Object(fields) => depth > 0 && fields.values().all(|field| nests_within(field, depth - 1)),
        _ => true,
    }
}

pub(crate) fn check_room_for_regions(view: &View, new: &[&RegionConfig]) -> Result<(), Refusal> {
    require(view.declared_regions().count() + new.len() <= MAX_REGIONS, || {
        format!("a cluster holds at most {MAX_REGIONS} regions; destroy some, or use another cluster")
    })?;
    let all = view.regions.values().map(|region| &region.config).chain(new.iter().copied());
    let tables = all.filter(|config| config.colocated_with.is_none());
    require(
        tables.map(|config| u64::from(config.layout.buckets())).sum::<u64>() <= MAX_CLUSTER_BUCKETS,
        || format!("a cluster holds at most {MAX_CLUSTER_BUCKETS} buckets; lower totalNumBuckets"),
    )
}

pub(crate) fn check_query(view: &View, change: &QueryChange) -> Result<(), Refusal> {
    let (id, text) = match change {
        QueryChange::Create { id, text } | QueryChange::Replace { id, text } => (id, text),
        QueryChange::Delete { id } => return check_name("a query's id", id),
    };
    check_name("a query's id", id)?;
    require(text.len() <= MAX_QUERY_BYTES, || {
        format!("a named query may have {} KiB; pass long lists as parameters", MAX_QUERY_BYTES >> 10)
    })?;
    let others = view.queries.texts.iter().filter(|&(other, _)| other != id).map(|(_, text)| text.len());
    require(
        others.clone().count() < MAX_QUERIES && others.sum::<usize>() + text.len() <= MAX_ALL_QUERIES_BYTES,
        || {
            format!(
                "a cluster keeps at most {MAX_QUERIES} named queries, of {} MiB together; delete some",
                MAX_ALL_QUERIES_BYTES >> 20
            )
        },
    )
}

pub(crate) fn check_server_names(names: &[String]) -> Result<(), Refusal> {
    require((1..=MAX_SERVERS).contains(&names.len()), || format!("name 1 to {MAX_SERVERS} servers"))?;
    names.iter().try_for_each(|name| check_name("a server's name", name))
}

pub(crate) fn check_operation(nonce: &str, task: &Task, operator: Option<&str>) -> Result<(), Refusal> {
    check_name("an Idempotency-Key", nonce)?;
    operator.into_iter().try_for_each(|operator| check_name("operator", operator))?;
    match task {
        Task::Rebalance { regions, .. }
        | Task::RestoreRedundancy { regions, .. }
        | Task::MoveData { regions, .. } => {
            require(regions.include.len() + regions.exclude.len() <= MAX_REGIONS, || {
                format!("name at most {MAX_REGIONS} regions")
            })
        }
        Task::MoveBucket { .. } | Task::Drain { .. } => Ok(()),
    }
}

/// For a JSON type that the catalog does not have.
pub(crate) fn check_room_for_json(catalog: &Catalog, is_optional: bool) -> Result<(), Refusal> {
    let bound = if is_optional { JsonTypes::BUDGET } else { JsonTypes::LIMIT };
    require(!catalog.json_types().reaches(bound), || {
        format!(
            "the registry takes no more types for JSON ({} types or {} MiB); every list of field names is a type, \
             so keep data out of field names",
            bound.count,
            bound.bytes >> 20
        )
    })
}

/// For a definition that the catalog does not have.
pub(crate) fn check_definition(
    catalog: &Catalog,
    kind: DefinitionKind,
    id: Option<i32>,
    identity: &Blob,
    content: &Blob,
) -> Result<(), Refusal> {
    match kind {
        DefinitionKind::PdxType | DefinitionKind::PdxEnum => {
            require(id != Some(0), || "a PDX type or enum cannot have the id 0".into())?;
        }
        DefinitionKind::Instantiator | DefinitionKind::DataSerializer => {
            require(id.is_some(), || "an Instantiator or DataSerializer must come with its id".into())?;
        }
    }
    let bytes = identity.0.len() + content.0.len();
    require(bytes <= MAX_DEFINITION_BYTES, || {
        format!(
            "a type definition may have {MAX_DEFINITION_BYTES} bytes, not {bytes}; give the type fewer fields"
        )
    })?;
    let has_room = catalog.view.definitions.len() < MAX_DEFINITIONS
        && catalog.definition_bytes() + bytes <= MAX_REGISTRY_BYTES;
    require(has_room, || {
        format!(
            "the type registry is full ({MAX_DEFINITIONS} definitions or {} MiB); every set of field names \
             is a type, so keep data out of field names",
            MAX_REGISTRY_BYTES >> 20
        )
    })
}
