//! When a region's entries expire.

use std::time::Duration;

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};
use crate::quantity::{POSITIVE_DURATION_CEL, parse_duration, text_or_number};

const MAX_TEXT_LENGTH: usize = 255;
const MAX_TIMEOUT: Duration = Duration::from_secs(36_500 * 86_400);

const TIMEOUT_RULE: &str = "must be a duration with a unit, from 1ms to 36500d, such as 30s or 1h; for no expiry, \
    remove the setting";
const NEEDS_TIMEOUT: &str = "is required, unless an entry's expiry has a timeoutField";
const ONLY_ENTRIES: &str = "applies only to entryTimeToLive and entryIdleTime; remove it";
const NO_FIELD_CEL: &str = "!has(self.timeoutField)";
pub(crate) const ONLY_REPLICATED: &str = "regionTimeToLive and regionIdleTime apply only to REPLICATE types; use \
    entryTimeToLive or entryIdleTime";

#[derive(KubeSchema, Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Expiration {
    /// An entry expires this long after its last write.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entry_time_to_live: Option<Expiry>,

    /// An entry expires this long after its last read or write.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entry_idle_time: Option<Expiry>,

    /// All entries expire this long after the region's last write. For REPLICATE types.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[x_kube(validation = Rule::new(NO_FIELD_CEL).message(ONLY_ENTRIES).field_path(".timeoutField"))]
    pub region_time_to_live: Option<Expiry>,

    /// All entries expire this long after the region's last read or write. For REPLICATE types.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[x_kube(validation = Rule::new(NO_FIELD_CEL).message(ONLY_ENTRIES).field_path(".timeoutField"))]
    pub region_idle_time: Option<Expiry>,
}

#[derive(KubeSchema, Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(
    validation = Rule::new("has(self.timeout) || has(self.timeoutField)")
        .message(NEEDS_TIMEOUT)
        .field_path(".timeout"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Expiry {
    /// A duration such as 30s or 1h. Beside timeoutField, it is for the entries that lack that field.
    #[serde(default, deserialize_with = "text_or_number", skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = MAX_TEXT_LENGTH))]
    #[x_kube(validation = Rule::new(POSITIVE_DURATION_CEL).message(TIMEOUT_RULE))]
    pub timeout: Option<String>,

    /// Invalidate drops the value and keeps the key, and Destroy removes both. The default is Invalidate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<ExpiryAction>,

    /// A field of a PDX or JSON value that gives that entry's own timeout, in seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = MAX_TEXT_LENGTH))]
    pub timeout_field: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum ExpiryAction {
    #[default]
    Invalidate,
    Destroy,
}

impl Expiry {
    /// `None` if there is none, or if it is not valid.
    pub fn duration(&self) -> Option<Duration> {
        let timeout = parse_duration(self.timeout.as_deref()?).ok()?;
        (!timeout.is_zero() && timeout <= MAX_TIMEOUT).then_some(timeout)
    }
}

impl Expiration {
    pub(crate) fn validate(&self, is_partitioned: bool) -> Result<(), Invalid> {
        for (name, expiry, is_of_entries) in [
            ("entryTimeToLive", &self.entry_time_to_live, true),
            ("entryIdleTime", &self.entry_idle_time, true),
            ("regionTimeToLive", &self.region_time_to_live, false),
            ("regionIdleTime", &self.region_idle_time, false),
        ] {
            let Some(expiry) = expiry else { continue };
            let at = |field: &str| format!("spec.expiration.{name}{field}");
            let field = expiry.timeout_field.as_deref();
            require(is_of_entries || !is_partitioned, &at(""), ONLY_REPLICATED)?;
            require(is_of_entries || field.is_none(), &at(".timeoutField"), ONLY_ENTRIES)?;
            require(
                field.is_none_or(|field| (1..=MAX_TEXT_LENGTH).contains(&field.len())),
                &at(".timeoutField"),
                &format!("must have 1 to {MAX_TEXT_LENGTH} characters"),
            )?;
            require(expiry.timeout.is_some() || field.is_some(), &at(".timeout"), NEEDS_TIMEOUT)?;
            require(expiry.timeout.is_none() || expiry.duration().is_some(), &at(".timeout"), TIMEOUT_RULE)?;
        }
        Ok(())
    }
}
