//! Where backups are kept, and the one that a new cluster starts from.

use kube::KubeSchema;
use kube::core::Rule;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};

/// Where servers mount a CacheCluster's `backupVolumeClaim`.
pub const BACKUP_VOLUME_PATH: &str = "/backups";

const TARGET_RULE: &str = "must be s3://BUCKET/PREFIX with no keys in it, or /backups or a folder below it";
const ENDPOINT_RULE: &str = "must be an http:// or https:// URL, and goes only with an s3:// target";

#[derive(KubeSchema, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(validation = endpoint_rule())]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RestoreFrom {
    /// Where the backup is: s3://BUCKET/PREFIX, or a folder below /backups.
    #[schemars(length(max = 1024))]
    #[x_kube(validation = target_rule())]
    pub target: String,

    /// The URL of an S3-compatible service. The default is the servers' AWS_ENDPOINT_URL, else Amazon's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 1024))]
    pub endpoint: Option<String>,

    /// The backup's name in the target, as a Backup's status gives it. The default is the newest complete one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 128))]
    pub name: Option<String>,
}

impl RestoreFrom {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        validate(&self.target, self.endpoint.as_deref(), "spec.restoreFrom")
    }
}

pub(crate) fn validate(target: &str, endpoint: Option<&str>, parent: &str) -> Result<(), Invalid> {
    let is_s3 = target.strip_prefix("s3://").is_some_and(|rest| {
        rest.starts_with(|first: char| first.is_ascii_alphanumeric()) && !rest.contains(['?', '@'])
    });
    let is_folder = target
        .strip_prefix(BACKUP_VOLUME_PATH)
        .is_some_and(|rest| (rest.is_empty() || rest.starts_with('/')) && !rest.contains(".."));
    require(is_s3 || is_folder, &format!("{parent}.target"), TARGET_RULE)?;
    let is_url = |url: &str| url.starts_with("http://") || url.starts_with("https://");
    require(endpoint.is_none_or(|url| is_s3 && is_url(url)), &format!("{parent}.endpoint"), ENDPOINT_RULE)
}

/// For the field.
pub(crate) fn target_rule() -> Rule {
    let folder = format!("self.matches('^{BACKUP_VOLUME_PATH}(/|$)') && !self.contains('..')");
    Rule::new(format!("self.matches('^s3://[A-Za-z0-9][^?@]*$') || {folder}")).message(TARGET_RULE)
}

/// For the object that has both fields.
pub(crate) fn endpoint_rule() -> Rule {
    Rule::new("!has(self.endpoint) || self.target.startsWith('s3://') && self.endpoint.matches('^https?://')")
        .message(ENDPOINT_RULE)
        .field_path(".endpoint")
}
