use kube::KubeSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::{Invalid, require};
use crate::schedule::{self, Schedule};

const OFF_TAKES_NOTHING: &str = "is false, so remove schedule and thresholdPercent";

#[derive(KubeSchema, Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[x_kube(
    validation = Rule::new("!has(self.enabled) || self.enabled || !has(self.schedule) && !has(self.thresholdPercent)")
        .message(OFF_TAKES_NOTHING)
        .field_path(".enabled"),
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct AutoRebalance {
    /// With false, data moves onto new or emptied servers only when a Rebalance is applied. The default is true.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub enabled: Option<bool>,

    /// A cron schedule in UTC, such as `0 3 * * *`. A rebalance is then due at these times, and at no others.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 100))]
    #[x_kube(validation = schedule::rule())]
    pub schedule: Option<String>,

    /// A rebalance that is due is skipped unless a server is at least this far from its share of the data, from 0
    /// to 100. The default is 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = 100))]
    pub threshold_percent: Option<u8>,
}

impl AutoRebalance {
    pub fn is_enabled(&self) -> bool {
        self.enabled != Some(false)
    }

    pub fn parsed_schedule(&self) -> Result<Option<Schedule>, Invalid> {
        self.schedule.as_deref().map(|text| Schedule::parse(text, "spec.autoRebalance.schedule")).transpose()
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let is_bare = self.schedule.is_none() && self.threshold_percent.is_none();
        require(self.is_enabled() || is_bare, "spec.autoRebalance.enabled", OFF_TAKES_NOTHING)?;
        let threshold = self.threshold_percent.unwrap_or(0);
        require(threshold <= 100, "spec.autoRebalance.thresholdPercent", "must be from 0 to 100")?;
        self.parsed_schedule().map(drop)
    }
}
