use std::time::Duration;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, is_dns_label, is_object_name, require};
use crate::quantity::{POSITIVE_DURATION_CEL, parse_duration, parse_size_with_unit, text_or_number};
use crate::{Storage, membership};

/// The store that exists without being declared.
pub const DEFAULT_DISK_STORE: &str = "default";

const DEFAULT_OPLOG_BYTES: u64 = 128 << 20;
const DEFAULT_THRESHOLD: u8 = 50;
const MAX_THRESHOLD: u8 = 90;
const DEFAULT_WARNING: u8 = 90;
const DEFAULT_CRITICAL: u8 = 99;
const DEFAULT_INTERVAL: Duration = Duration::from_secs(1);
const MAX_INTERVAL: Duration = Duration::from_secs(3600);

pub(crate) const NAME_RULE: &str = "must be the name of a DiskStore: at most 253 lowercase letters, digits, '-' and \
    '.', with a letter or digit at each end";
const MAX_NAME_WITH_VOLUME: usize = 57;
const NAME_WITH_VOLUME_RULE: &str = "the name of a DiskStore with storage must have at most 57 characters and no \
    '.', since a volume is named after it";
const VOLUME_STAYS: &str = "cannot be removed, since the store's files are on those volumes";
const OPLOG_RULE: &str = "must be a size from 1Mi to 2Gi, with its unit";
const OPLOG_CEL: &str = "self.matches(r'^[0-9]+(\\.[0-9]+)?([KMGT]i|[kMGT])$') && \
    !quantity(self).isLessThan(quantity('1Mi')) && !quantity(self).isGreaterThan(quantity('2Gi'))";
const WARNING_COMES_FIRST: &str = "must not be above diskUsageCriticalPercentage, whose default is 99";
const INTERVAL_RULE: &str = "must be a duration with a unit, from 1ms to 1h, such as 1s";
const INTERVAL_NEEDS_POLICY: &str = "applies only to the policy Interval; set that policy, or remove this";

/// How each server keeps the files of the regions that name this store.
#[derive(CustomResource, KubeSchema, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[kube(
    group = "druzy.dev",
    version = "v1",
    kind = "DiskStore",
    namespaced,
    category = "druzy",
    status = "DiskStoreStatus",
    derive = "PartialEq",
    doc = "A folder on each server of a CacheCluster, for persistent regions and for values that overflow.",
    printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
    printcolumn(name = "Volume", type_ = "string", json_path = ".spec.storage.size"),
    printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    validation = Rule::new(format!(
        "!has(self.spec.storage) || size(self.metadata.name) <= {MAX_NAME_WITH_VOLUME} && !self.metadata.name.contains('.')"
    )).message(NAME_WITH_VOLUME_RULE),
)]
#[x_kube(
    validation = membership::required(),
    validation = Rule::new("has(self.storage) || !has(oldSelf.storage)").message(VOLUME_STAYS).field_path(".storage"),
    validation = Rule::new(
        "!has(self.diskUsageWarningPercentage) || self.diskUsageWarningPercentage <= \
         (has(self.diskUsageCriticalPercentage) ? self.diskUsageCriticalPercentage : 99)"
    ).message(WARNING_COMES_FIRST).field_path(".diskUsageWarningPercentage"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct DiskStoreSpec {
    /// The CacheCluster that has the store, in the same namespace. Optional outside Kubernetes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    #[x_kube(validation = membership::well_formed(), validation = membership::fixed())]
    pub cluster: Option<String>,

    /// The size at which a log is closed and the next begun, from 1Mi to 2Gi. The default is 128Mi.
    #[serde(default, deserialize_with = "text_or_number", skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 32))]
    #[x_kube(validation = Rule::new(OPLOG_CEL).message(OPLOG_RULE))]
    pub max_oplog_size: Option<String>,

    /// Whether logs are compacted in the background. The default is true.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub auto_compact: Option<bool>,

    /// Compaction starts when live data is less than this percentage of the logs, from 1 to 90. The default is 50.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_THRESHOLD))]
    pub compaction_threshold: Option<u8>,

    /// When writes are forced to the disk.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sync: Option<DiskSync>,

    /// A server warns when this percentage of the volume is in use. The default is 90.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 100))]
    pub disk_usage_warning_percentage: Option<u8>,

    /// Puts are refused while this percentage of the volume is in use. The default is 99.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 100))]
    pub disk_usage_critical_percentage: Option<u8>,

    /// Gives the store a volume of its own on each server, in Kubernetes. Adding it restarts the servers one at a
    /// time, and each moves the store's files there. It cannot be removed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub storage: Option<Storage>,
}

/// The state of the store in its cluster.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DiskStoreStatus {
    /// The metadata.generation that this status describes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,

    /// Ready and Healthy.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

#[derive(KubeSchema, Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(
    validation = Rule::new("!has(self.interval) || has(self.policy) && self.policy == 'Interval'")
        .message(INTERVAL_NEEDS_POLICY)
        .field_path(".interval"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct DiskSync {
    /// Always acknowledges a write after an fsync. Interval acknowledges it once the operating system has it, so a
    /// power loss can take the last interval's writes. The default is Always.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub policy: Option<SyncPolicy>,

    /// The longest time from a write to its fsync, for the policy Interval. The default is 1s.
    #[serde(default, deserialize_with = "text_or_number", skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 32))]
    #[x_kube(validation = Rule::new(POSITIVE_DURATION_CEL).message(INTERVAL_RULE))]
    pub interval: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum SyncPolicy {
    Always,
    Interval,
}

impl DiskStoreSpec {
    pub fn max_oplog_bytes(&self) -> Result<u64, Invalid> {
        let bytes = self.max_oplog_size.as_deref().map_or(Some(DEFAULT_OPLOG_BYTES), parse_size_with_unit);
        let bytes = bytes.filter(|bytes| (1 << 20..=2 << 30).contains(bytes));
        bytes.ok_or_else(|| Invalid::new("spec.maxOplogSize", OPLOG_RULE))
    }

    /// `None` for an fsync before every acknowledgement.
    pub fn sync_interval(&self) -> Result<Option<Duration>, Invalid> {
        const FIELD: &str = "spec.sync.interval";
        let DiskSync { policy, interval } = self.sync.clone().unwrap_or_default();
        if policy != Some(SyncPolicy::Interval) {
            return require(interval.is_none(), FIELD, INTERVAL_NEEDS_POLICY).map(|()| None);
        }
        let interval = interval.map_or(Some(DEFAULT_INTERVAL), |text| parse_duration(&text).ok());
        let interval = interval.filter(|interval| !interval.is_zero() && *interval <= MAX_INTERVAL);
        interval.map(Some).ok_or_else(|| Invalid::new(FIELD, INTERVAL_RULE))
    }

    pub fn threshold(&self) -> u8 {
        self.compaction_threshold.unwrap_or(DEFAULT_THRESHOLD)
    }

    pub fn warning_percentage(&self) -> u8 {
        self.disk_usage_warning_percentage.unwrap_or(DEFAULT_WARNING.min(self.critical_percentage()))
    }

    pub fn critical_percentage(&self) -> u8 {
        self.disk_usage_critical_percentage.unwrap_or(DEFAULT_CRITICAL)
    }
}

impl DiskStore {
    pub fn validate(&self) -> Result<(), Invalid> {
        require(self.metadata.name.as_deref().is_some_and(is_object_name), "metadata.name", NAME_RULE)?;
        let spec = &self.spec;
        membership::validate(spec.cluster.as_deref())?;
        if let Some(storage) = &spec.storage {
            let fits = |name: &str| name.len() <= MAX_NAME_WITH_VOLUME && is_dns_label(name);
            require(self.metadata.name.as_deref().is_some_and(fits), "metadata.name", NAME_WITH_VOLUME_RULE)?;
            storage.validate("spec")?;
        }
        spec.max_oplog_bytes()?;
        spec.sync_interval()?;
        let (warning, critical) = (spec.warning_percentage(), spec.critical_percentage());
        for (field, percentage, most) in [
            ("spec.compactionThreshold", spec.threshold(), MAX_THRESHOLD),
            ("spec.diskUsageCriticalPercentage", critical, 100),
            ("spec.diskUsageWarningPercentage", warning, 100),
        ] {
            require((1..=most).contains(&percentage), field, &format!("must be from 1 to {most}"))?;
        }
        require(warning <= critical, "spec.diskUsageWarningPercentage", WARNING_COMES_FIRST)
    }
}
