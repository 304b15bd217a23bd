//! What one query may take.

use std::time::Duration;

use kube::KubeSchema;
use serde::{Deserialize, Serialize};

use crate::invalid::Invalid;
use crate::quantity::{
    POSITIVE_DURATION_CEL, POSITIVE_SIZE_CEL, parse_duration, parse_size_with_unit, text_or_number,
};

const MAX_TIMEOUT: Duration = Duration::from_secs(36_500 * 86_400);

const TIMEOUT_RULE: &str = "must be a duration with a unit, from 1ms to 36500d, such as 30s or 5m";
const MEMORY_RULE: &str = "must be a size above zero with a unit, such as 256Mi";

#[derive(KubeSchema, Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Queries {
    /// How long a query may run, such as 30s. The default is 5m.
    #[serde(default, deserialize_with = "text_or_number", skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 255))]
    #[x_kube(validation = Rule::new(POSITIVE_DURATION_CEL).message(TIMEOUT_RULE))]
    pub timeout: Option<String>,

    /// The most memory that one query may use on a server, such as 256Mi. The default is an eighth of the
    /// server's, up to 1Gi.
    #[serde(default, deserialize_with = "text_or_number", skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 255))]
    #[x_kube(validation = Rule::new(POSITIVE_SIZE_CEL).message(MEMORY_RULE))]
    pub memory: Option<String>,
}

impl Queries {
    pub fn stated_timeout(&self) -> Result<Option<Duration>, Invalid> {
        let timeout = self.timeout.as_deref().map(parse_timeout).transpose();
        timeout.map_err(|rule| Invalid::new("spec.servers.queries.timeout", rule))
    }

    pub fn stated_memory(&self) -> Result<Option<u64>, Invalid> {
        let memory = self.memory.as_deref().map(parse_memory).transpose();
        memory.map_err(|rule| Invalid::new("spec.servers.queries.memory", rule))
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        self.stated_timeout().and(self.stated_memory()).map(drop)
    }
}

pub fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let timeout = parse_duration(text).ok();
    timeout.filter(|timeout| !timeout.is_zero() && *timeout <= MAX_TIMEOUT).ok_or(TIMEOUT_RULE)
}

pub fn parse_memory(text: &str) -> Result<u64, &'static str> {
    parse_size_with_unit(text).ok_or(MEMORY_RULE)
}
