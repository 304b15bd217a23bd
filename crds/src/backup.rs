use std::time::Duration;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::backups::Job;
use crate::invalid::{Invalid, require, require_object_name};
use crate::quantity::{POSITIVE_DURATION_CEL, parse_duration, text_or_number};
use crate::rebalance::require_region_filter;
use crate::schedule::{self, Schedule};
use crate::{backup_target, membership};

const MAX_NAME_LENGTH: usize = 100;
const NAME_RULE: &str =
    "a Backup's name must have at most 100 characters, since its backups are named after it";
const NEEDS_SCHEDULE: &str = "applies only with a schedule; add one, or remove this";
const KIND_FIXED: &str = "cannot be added or removed; create another Backup, or set suspend";
const EMPTY_RETENTION: &str = "needs keep, maxAge or both";
const AGE_RULE: &str = "must be a duration with a unit, such as 30d";

/// What to back up, where and when.
#[derive(CustomResource, KubeSchema, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[kube(
    group = "druzy.dev",
    version = "v1",
    kind = "Backup",
    namespaced,
    category = "druzy",
    status = "BackupStatus",
    derive = "PartialEq",
    doc = "Backs up a CacheCluster, once or on a schedule. Deleting it deletes no backup.",
    printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
    printcolumn(name = "Schedule", type_ = "string", json_path = ".spec.schedule"),
    printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Last backup", type_ = "string", json_path = ".status.lastBackup.name"),
    printcolumn(name = "Entries", type_ = "integer", json_path = ".status.lastBackup.entries"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    validation = Rule::new(format!("size(self.metadata.name) <= {MAX_NAME_LENGTH}")).message(NAME_RULE),
)]
#[x_kube(
    validation = membership::required(),
    validation = backup_target::endpoint_rule(),
    validation = Rule::new("has(self.schedule) == has(oldSelf.schedule)").message(KIND_FIXED).field_path(".schedule"),
    validation = Rule::new("!has(self.retention) || has(self.schedule)").message(NEEDS_SCHEDULE).field_path(".retention"),
    validation = Rule::new("!self.suspend || has(self.schedule)").message(NEEDS_SCHEDULE).field_path(".suspend"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct BackupSpec {
    /// The CacheCluster, in the same namespace.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    #[x_kube(validation = membership::well_formed(), validation = membership::fixed())]
    pub cluster: Option<String>,

    /// s3://BUCKET/PREFIX, with credentials in the servers' pod.env, or a folder below /backups, which is the
    /// CacheCluster's backupVolumeClaim.
    #[schemars(length(max = 1024))]
    #[x_kube(validation = backup_target::target_rule())]
    pub target: String,

    /// The URL of an S3-compatible service. The default is the servers' AWS_ENDPOINT_URL, else Amazon's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 1024))]
    pub endpoint: Option<String>,

    /// The regions whose entries are saved, by the names that clients use. Empty means all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub include_regions: Vec<String>,

    /// Regions whose entries are left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exclude_regions: Vec<String>,

    /// A cron schedule in UTC, such as `0 3 * * *`. Without one, the backup is taken once, when the cluster is Ready.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 100))]
    #[x_kube(validation = schedule::rule())]
    pub schedule: Option<String>,

    /// Start no more scheduled backups.
    #[serde(default)]
    pub suspend: bool,

    /// Which of this schedule's backups are deleted after each new one. Without it, all are kept.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retention: Option<Retention>,
}

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(validation = Rule::new("has(self.keep) || has(self.maxAge)").message(EMPTY_RETENTION))]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Retention {
    /// The most backups to keep.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 10_000))]
    pub keep: Option<u16>,

    /// Backups older than this, such as 30d, are deleted. The newest is always kept.
    #[serde(default, deserialize_with = "text_or_number", skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 32))]
    #[x_kube(validation = Rule::new(POSITIVE_DURATION_CEL).message(AGE_RULE))]
    pub max_age: Option<String>,
}

/// The runs so far.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct BackupStatus {
    /// The backup that is being taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub active: Option<ActiveBackup>,

    /// The newest backup that is complete.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_backup: Option<FinishedBackup>,

    /// The last failure, unless a backup has succeeded since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_failure: Option<BackupFailure>,

    /// When the next backup is due.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next_time: Option<Time>,

    /// The newest backup after which retention was applied.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pruned_after: Option<String>,

    /// The metadata.generation that this status describes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,

    /// Ready, which is true once a single backup is complete, or while a schedule's last run has not failed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ActiveBackup {
    /// Its name in the target.
    pub name: String,
    /// When it was started.
    pub start_time: Time,
    /// The job that does the work.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub job: Option<JobReference>,
    /// The entries that have been saved.
    pub entries_done: u64,
    /// The entries that there were at the start.
    pub entries_total: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct JobReference {
    /// For `druzy backups show`.
    pub id: String,
    /// The server that runs it.
    pub server: String,
}

impl From<Job> for JobReference {
    fn from(Job { id, server, .. }: Job) -> Self {
        Self { id, server }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FinishedBackup {
    /// Its name in the target, for a CacheCluster's restoreFrom.
    pub name: String,
    /// It has every write that was acknowledged before this time.
    pub start_time: Time,
    /// When it was complete.
    pub end_time: Time,
    /// The number of its entries.
    pub entries: u64,
    /// The size of its keys and values.
    pub bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct BackupFailure {
    /// When it failed.
    pub time: Time,
    /// Why.
    pub message: String,
    /// Failures in a row. The wait before the next try doubles with each, from 15 seconds to an hour.
    pub count: u32,
}

impl Retention {
    pub fn parsed_max_age(&self) -> Result<Option<Duration>, Invalid> {
        let parse = |text| parse_duration(text).ok().filter(|age| !age.is_zero());
        let invalid = || Invalid::new("spec.retention.maxAge", AGE_RULE);
        self.max_age.as_deref().map(|text| parse(text).ok_or_else(invalid)).transpose()
    }
}

impl Backup {
    pub fn parsed_schedule(&self) -> Result<Option<Schedule>, Invalid> {
        self.spec.schedule.as_deref().map(|text| Schedule::parse(text, "spec.schedule")).transpose()
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        let spec = &self.spec;
        require(require_object_name(&self.metadata)?.len() <= MAX_NAME_LENGTH, "metadata.name", NAME_RULE)?;
        membership::validate(spec.cluster.as_deref())?;
        backup_target::validate(&spec.target, spec.endpoint.as_deref(), "spec")?;
        require_region_filter(&spec.include_regions, &spec.exclude_regions)?;
        let is_scheduled = self.parsed_schedule()?.is_some();
        require(is_scheduled || !spec.suspend, "spec.suspend", NEEDS_SCHEDULE)?;
        let Some(retention) = &spec.retention else { return Ok(()) };
        require(is_scheduled, "spec.retention", NEEDS_SCHEDULE)?;
        require(retention.keep != Some(0), "spec.retention.keep", "must be at least 1")?;
        require(
            retention.parsed_max_age()?.is_some() || retention.keep.is_some(),
            "spec.retention",
            EMPTY_RETENTION,
        )
    }
}
