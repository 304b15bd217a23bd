//! Sizes such as `512Mi` and durations such as `30s`.

use std::time::Duration;

use serde::{Deserialize, Deserializer};
use serde_json::Value;

pub(crate) const POSITIVE_DURATION_CEL: &str =
    r"self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$') && self.matches('[1-9]')";
pub(crate) const POSITIVE_SIZE_CEL: &str =
    r"self.matches(r'^[0-9]+(\.[0-9]+)?(Ki|Mi|Gi|Ti|k|M|G|T)$') && self.matches('[1-9]')";

const SIZE_UNITS: [(&str, u64); 9] = [
    ("", 1),
    ("Ki", 1 << 10),
    ("Mi", 1 << 20),
    ("Gi", 1 << 30),
    ("Ti", 1 << 40),
    ("k", 1_000),
    ("M", 1_000_000),
    ("G", 1_000_000_000),
    ("T", 1_000_000_000_000),
];
const MILLISECONDS: [(&str, u64); 5] =
    [("ms", 1), ("s", 1000), ("m", 60_000), ("h", 3_600_000), ("d", 86_400_000)];

pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    scaled(text.trim(), &SIZE_UNITS).ok_or("write a size as Kubernetes does, such as 512Mi, 1.5Gi or 2G")
}

/// Above zero. Geode reads a bare number as megabytes and Kubernetes as bytes, so it is neither.
pub(crate) fn parse_size_with_unit(text: &str) -> Option<u64> {
    parse_size(text).ok().filter(|&bytes| bytes > 0 && text.ends_with(char::is_alphabetic))
}

/// Lets a bare number reach validation, which says what unit it lacks.
pub(crate) fn text_or_number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    Ok(Option::<Value>::deserialize(deserializer)?.map(into_text))
}

/// The same, for a field with a default.
pub(crate) fn text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    Value::deserialize(deserializer).map(into_text)
}

fn into_text(value: Value) -> String {
    match value {
        Value::String(text) => text,
        other => other.to_string(),
    }
}

pub fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let parts = text.trim().split_inclusive(['s', 'h', 'd']).flat_map(|part| match part.split_once('m') {
        Some((minutes, rest)) if rest != "s" => [&part[..=minutes.len()], rest],
        _ => [part, ""],
    });
    let mut parts = parts.filter(|part| !part.is_empty()).map(|part| scaled(part, &MILLISECONDS));
    let total =
        parts.next().flatten().and_then(|first| parts.try_fold(first, |sum, part| sum.checked_add(part?)));
    total.map(Duration::from_millis).ok_or("write a duration with a unit, such as 500ms, 30s, 10m or 1h30m")
}

fn scaled(text: &str, units: &[(&str, u64)]) -> Option<u64> {
    let (number, unit) =
        text.split_at(text.find(|letter: char| letter.is_alphabetic()).unwrap_or(text.len()));
    let (_, factor) = units.iter().find(|(name, _)| *name == unit)?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u64 = [whole, fraction].concat().parse().ok()?;
    let divisor = 10_u128.checked_pow(fraction.len().try_into().ok()?)?;
    (u128::from(digits) * u128::from(*factor) / divisor).try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        for (text, bytes) in [("512Mi", 512 << 20), ("1.5Gi", 3 << 29), ("2G", 2_000_000_000), ("4096", 4096)]
        {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "Mi", "512m", "512MB", "1g", "-1Gi", "1.2.3Gi", "99999999999Ti", "1e9"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn durations() {
        for (text, milliseconds) in [
            ("500ms", 500),
            ("0s", 0),
            ("10m", 600_000),
            ("1h30m", 5_400_000),
            ("1m1.5s", 61_500),
            ("1m5ms", 60_005),
        ] {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(milliseconds)), "{text}");
        }
        for text in ["", "30", "s", "1m30", "-5s", "5 minutes", "999999999999999999d"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
