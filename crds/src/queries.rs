//! What one query may take.

use std::time::Duration;

use crate::quantity::{parse_duration, parse_size_with_unit};

const MAX_TIMEOUT: Duration = Duration::from_secs(36_500 * 86_400);

const TIMEOUT_RULE: &str = "must be a duration with a unit, from 1ms to 36500d, such as 30s or 5m";
const MEMORY_RULE: &str = "must be a size above zero with a unit, such as 256Mi";

pub fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let timeout = parse_duration(text).ok();
    timeout.filter(|timeout| !timeout.is_zero() && *timeout <= MAX_TIMEOUT).ok_or(TIMEOUT_RULE)
}

pub fn parse_memory(text: &str) -> Result<u64, &'static str> {
    parse_size_with_unit(text).ok_or(MEMORY_RULE)
}
