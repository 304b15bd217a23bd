//! The settings that a GatewaySender and an AsyncEventQueue share.

use std::time::Duration;

use kube::core::{ObjectMeta, Rule};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, is_dns_label, is_object_name, require};
use crate::quantity::{parse_duration, parse_size_with_unit};
use crate::{disk_store, membership};

pub(crate) const MAX_BATCH_SIZE: u32 = 100_000;
pub(crate) const MAX_DISPATCHERS: u32 = 64;
pub(crate) const MAX_OQL_LENGTH: usize = 4096;
pub(crate) const MAX_NAME_LENGTH: usize = 63;
pub(crate) const MAX_PER_REGION: usize = 16;
const MAX_INTERVAL: Duration = Duration::from_secs(60);
const LEAST_MEMORY: u64 = 8 << 20;

pub(crate) const NAME_CEL: &str = "self.metadata.name.matches('^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$')";
pub(crate) const NAME_RULE: &str =
    "a queue's name must be at most 63 lowercase letters, digits and '-', with a letter or digit at each end";
pub(crate) const LIST_CEL: &str = "self.all(one, one.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$') && \
    self.exists_one(other, other == one))";
pub(crate) const LIST_RULE: &str = "must list at most 16 queues, each once, by its metadata.name";
pub(crate) const FIXED: &str = "cannot change; create another queue, and let this one drain";
pub(crate) const INTERVAL_CEL: &str =
    r"self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m))+$') && duration(self) <= duration('1m')";
pub(crate) const INTERVAL_RULE: &str = "must be a duration with a unit, from 0ms to 1m, such as 5ms";
pub(crate) const MEMORY_CEL: &str =
    r"self.matches(r'^[0-9]+(\.[0-9]+)?([KMGT]i|[kMGT])$') && !quantity(self).isLessThan(quantity('8Mi'))";
pub(crate) const MEMORY_RULE: &str = "must be a size of at least 8Mi, with its unit";
const THREAD_IS_SERIAL: &str =
    "can be Thread only with parallel: false, since a thread's writes go to many servers";
const NEEDS_PERSISTENCE: &str = "can be false only with enablePersistence: true; the queue of a persistent \
    region follows that region's diskSynchronous";

/// Declares a spec with its own fields and then the queue's. A flattened struct would let unknown fields through.
macro_rules! queue_spec {
    ($(#[$attribute:meta])* pub struct $name:ident { $($own_fields:tt)* }) => {
        $(#[$attribute])*
        #[x_kube(
            validation = crate::membership::required(),
            validation = crate::queue::order_rule(),
            validation = crate::queue::disk_rule(),
        )]
        #[serde(rename_all = "camelCase", deny_unknown_fields)]
        pub struct $name {
            /// The CacheCluster that has the queue, in the same namespace. Optional outside Kubernetes.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            #[schemars(length(max = 253))]
            #[x_kube(validation = crate::membership::well_formed(), validation = crate::membership::fixed())]
            pub cluster: Option<String>,

            $($own_fields)*

            /// With true, each server delivers the events of its own primary buckets. With false, one server delivers
            /// all.
            #[serde(default = "crate::queue::defaults::yes")]
            pub parallel: bool,

            /// The most events in one batch, from 1 to 100000.
            #[serde(default = "crate::queue::defaults::batch_size")]
            #[schemars(range(min = 1, max = crate::queue::MAX_BATCH_SIZE))]
            pub batch_size: u32,

            /// How long a batch waits to fill, from 0ms to 1m.
            #[serde(default = "crate::queue::defaults::interval", deserialize_with = "crate::quantity::text")]
            #[schemars(length(max = 32))]
            #[x_kube(validation = Rule::new(crate::queue::INTERVAL_CEL).message(crate::queue::INTERVAL_RULE))]
            pub batch_time_interval: String,

            /// Whether only the last of a key's updates in a batch is delivered.
            #[serde(default)]
            pub enable_batch_conflation: bool,

            /// Whether the events of a region that is not persistent survive a restart of every server. Those of a
            /// persistent region always do. It cannot change.
            #[serde(default)]
            #[x_kube(validation = Rule::new("self == oldSelf").message(crate::queue::FIXED))]
            pub enable_persistence: bool,

            /// The DiskStore that events overflow to and persist in. Those of a persistent region use that region's.
            /// It cannot change.
            #[serde(default = "crate::queue::defaults::disk_store")]
            #[schemars(length(max = 253))]
            #[x_kube(
                validation = Rule::new(crate::invalid::OBJECT_NAME_CEL).message(crate::disk_store::NAME_RULE),
                validation = Rule::new("self == oldSelf").message(crate::queue::FIXED),
            )]
            pub disk_store: String,

            /// With enablePersistence, whether a write waits until its event is on the disk. For a persistent region,
            /// that region's setting counts instead.
            #[serde(default = "crate::queue::defaults::yes")]
            pub disk_synchronous: bool,

            /// The memory that the queue may take on each server, at least 8Mi. Further events go to its disk store.
            #[serde(default = "crate::queue::defaults::memory", deserialize_with = "crate::quantity::text")]
            #[schemars(length(max = 32))]
            #[x_kube(validation = Rule::new(crate::queue::MEMORY_CEL).message(crate::queue::MEMORY_RULE))]
            pub maximum_queue_memory: String,

            /// The batches that one server may have in flight, from 1 to 64.
            #[serde(default = "crate::queue::defaults::dispatchers")]
            #[schemars(range(min = 1, max = crate::queue::MAX_DISPATCHERS))]
            pub dispatcher_threads: u32,

            /// Which events keep their order across batches: those of one Key, of one client Thread, or of one bucket
            /// (Partition). Thread needs parallel: false.
            #[serde(default)]
            pub order_policy: crate::OrderPolicy,

            /// An OQL condition on the value, such as status = 'open'. A create or update that does not meet it is not
            /// delivered.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            #[schemars(length(min = 1, max = crate::queue::MAX_OQL_LENGTH))]
            pub filter: Option<String>,

            /// A paused queue keeps taking events, and delivers none.
            #[serde(default)]
            pub paused: bool,

            /// What taking the queue out of a Region, or destroying that Region, does while the queue has undelivered or
            /// parked events: with WhenDrained it is refused, and with Discard the Region's events are dropped.
            #[serde(default)]
            pub detach_policy: crate::DetachPolicy,
        }

        impl $name {
            /// The settings that both kinds of queue have.
            pub fn queue(&self) -> crate::QueueSettings<'_> {
                crate::QueueSettings {
                    cluster: self.cluster.as_deref(),
                    parallel: self.parallel,
                    batch_size: self.batch_size,
                    batch_time_interval: &self.batch_time_interval,
                    enable_batch_conflation: self.enable_batch_conflation,
                    enable_persistence: self.enable_persistence,
                    disk_store: &self.disk_store,
                    disk_synchronous: self.disk_synchronous,
                    maximum_queue_memory: &self.maximum_queue_memory,
                    dispatcher_threads: self.dispatcher_threads,
                    order_policy: self.order_policy,
                    filter: self.filter.as_deref(),
                    paused: self.paused,
                    detach_policy: self.detach_policy,
                }
            }
        }
    };
}
pub(crate) use queue_spec;

pub(crate) mod defaults {
    pub(crate) fn yes() -> bool {
        true
    }

    pub(crate) fn batch_size() -> u32 {
        100
    }

    pub(crate) fn interval() -> String {
        "5ms".into()
    }

    pub(crate) fn disk_store() -> String {
        crate::DEFAULT_DISK_STORE.into()
    }

    pub(crate) fn memory() -> String {
        "100Mi".into()
    }

    pub(crate) fn dispatchers() -> u32 {
        5
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum OrderPolicy {
    #[default]
    Key,
    Thread,
    Partition,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum DetachPolicy {
    #[default]
    WhenDrained,
    Discard,
}

/// The fields of those names in either kind's spec.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct QueueSettings<'a> {
    pub cluster: Option<&'a str>,
    pub parallel: bool,
    pub batch_size: u32,
    pub batch_time_interval: &'a str,
    pub enable_batch_conflation: bool,
    pub enable_persistence: bool,
    pub disk_store: &'a str,
    pub disk_synchronous: bool,
    pub maximum_queue_memory: &'a str,
    pub dispatcher_threads: u32,
    pub order_policy: OrderPolicy,
    pub filter: Option<&'a str>,
    pub paused: bool,
    pub detach_policy: DetachPolicy,
}

impl QueueSettings<'_> {
    pub fn batch_interval(&self) -> Result<Duration, Invalid> {
        let interval = parse_duration(self.batch_time_interval).ok().filter(|time| *time <= MAX_INTERVAL);
        interval.ok_or_else(|| Invalid::new("spec.batchTimeInterval", INTERVAL_RULE))
    }

    pub fn maximum_memory_bytes(&self) -> Result<u64, Invalid> {
        let bytes = parse_size_with_unit(self.maximum_queue_memory).filter(|bytes| *bytes >= LEAST_MEMORY);
        bytes.ok_or_else(|| Invalid::new("spec.maximumQueueMemory", MEMORY_RULE))
    }

    pub(crate) fn validate(&self, metadata: &ObjectMeta) -> Result<(), Invalid> {
        require(metadata.name.is_some(), "metadata.name", "is required")?;
        require(metadata.name.as_deref().is_some_and(is_name), "metadata.name", NAME_RULE)?;
        membership::validate(self.cluster)?;
        for (field, count, most) in [
            ("spec.batchSize", self.batch_size, MAX_BATCH_SIZE),
            ("spec.dispatcherThreads", self.dispatcher_threads, MAX_DISPATCHERS),
        ] {
            require((1..=most).contains(&count), field, &format!("must be from 1 to {most}"))?;
        }
        self.batch_interval()?;
        self.maximum_memory_bytes()?;
        require(is_object_name(self.disk_store), "spec.diskStore", disk_store::NAME_RULE)?;
        require(self.disk_synchronous || self.enable_persistence, "spec.diskSynchronous", NEEDS_PERSISTENCE)?;
        let keeps_order = self.order_policy != OrderPolicy::Thread || !self.parallel;
        require(keeps_order, "spec.orderPolicy", THREAD_IS_SERIAL)?;
        require_oql_sized(self.filter, "spec.filter")
    }

    pub(crate) fn validate_update(&self, live: &Self) -> Result<(), Invalid> {
        require(self.cluster.zip(live.cluster).is_none_or(|(new, old)| new == old), "spec.cluster", FIXED)?;
        require(self.enable_persistence == live.enable_persistence, "spec.enablePersistence", FIXED)?;
        require(self.disk_store == live.disk_store, "spec.diskStore", FIXED)
    }
}

/// Only a cluster has the query language, so it checks the rest.
pub(crate) fn require_oql_sized(text: Option<&str>, field: &str) -> Result<(), Invalid> {
    let fits = |text: &str| (1..=MAX_OQL_LENGTH).contains(&text.chars().count());
    require(text.is_none_or(fits), field, &format!("must have 1 to {MAX_OQL_LENGTH} characters"))
}

/// The queues of one kind that a Region names.
pub(crate) fn validate_list(names: &[String], field: &str) -> Result<(), Invalid> {
    let is_sound = |(position, name): (usize, &String)| is_name(name) && !names[..position].contains(name);
    require(names.len() <= MAX_PER_REGION && names.iter().enumerate().all(is_sound), field, LIST_RULE)
}

fn is_name(name: &str) -> bool {
    name.len() <= MAX_NAME_LENGTH && is_dns_label(name)
}

pub(crate) fn order_rule() -> Rule {
    Rule::new("self.orderPolicy != 'Thread' || !self.parallel")
        .message(THREAD_IS_SERIAL)
        .field_path(".orderPolicy")
}

pub(crate) fn disk_rule() -> Rule {
    Rule::new("self.diskSynchronous || self.enablePersistence")
        .message(NEEDS_PERSISTENCE)
        .field_path(".diskSynchronous")
}
