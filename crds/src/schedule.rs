//! Cron schedules, in UTC.

use chrono::{DateTime, Utc};
use croner::Cron;
use croner::parser::{CronParser, Seconds, Year};
use k8s_openapi::jiff::Timestamp;
use kube::core::Rule;

use crate::Invalid;

const RULE: &str = "must be a cron schedule of five fields, such as '0 3 * * *' for 03:00 UTC each day, or \
    @hourly, @daily, @weekly, @monthly or @yearly";

pub struct Schedule(Cron);

impl Schedule {
    pub fn parse(text: &str, field: &str) -> Result<Self, Invalid> {
        let parser = CronParser::builder().seconds(Seconds::Disallowed).year(Year::Disallowed).build();
        let cron = parser.parse(text).map_err(|error| Invalid::new(field, format!("{RULE}: {error}")))?;
        let schedule = Self(cron);
        match schedule.first_after(Timestamp::UNIX_EPOCH) {
            Some(_) => Ok(schedule),
            None => Err(Invalid::new(field, "names a day that never comes")),
        }
    }

    pub fn first_after(&self, time: Timestamp) -> Option<Timestamp> {
        let start = DateTime::<Utc>::from_timestamp(time.as_second(), 0)?;
        Timestamp::from_second(self.0.find_next_occurrence(&start, false).ok()?.timestamp()).ok()
    }
}

pub(crate) fn rule() -> Rule {
    let values = [
        "[0-5]?[0-9]",
        "[01]?[0-9]|2[0-3]",
        "0?[1-9]|[12][0-9]|3[01]",
        "0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec",
        "[0-7]|sun|mon|tue|wed|thu|fri|sat",
    ];
    let fields = values.map(|value| {
        let item = format!("(({value})|([*]|({value})-({value}))(/[1-9][0-9]?)?)");
        format!("{item}(,{item})*")
    });
    let pattern = format!("^(@(hourly|daily|weekly|monthly|yearly)|(?i){})$", fields.join(" +"));
    Rule::new(format!("self.matches('{pattern}')")).message(RULE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_time_is_strictly_later() {
        for (text, after, expected) in [
            ("0 3 * * *", "2026-01-01T02:59:59.9Z", "2026-01-01T03:00:00Z"),
            ("0 3 * * *", "2026-01-01T03:00:00Z", "2026-01-02T03:00:00Z"),
            ("*/15 * * * *", "2026-01-01T00:16:00Z", "2026-01-01T00:30:00Z"),
            ("0 0 * * Sun", "2026-01-01T00:00:00Z", "2026-01-04T00:00:00Z"),
            ("0 0 29 2 *", "2026-01-01T00:00:00Z", "2028-02-29T00:00:00Z"),
            ("@daily", "2026-01-01T10:00:00Z", "2026-01-02T00:00:00Z"),
        ] {
            let next = Schedule::parse(text, "").unwrap().first_after(after.parse().unwrap());
            assert_eq!(next, expected.parse().ok(), "{text} after {after}");
        }
    }

    #[test]
    fn bad_schedules_are_refused() {
        for text in ["", "daily", "* * * *", "0 0 3 * * *", "60 * * * *", "0 0 30 2 *"] {
            assert!(Schedule::parse(text, "").is_err(), "{text}");
        }
    }
}
