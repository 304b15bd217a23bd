//! The methods of `Date` and `Timestamp`, in UTC.

use chrono::{DateTime, Datelike, NaiveDateTime, Timelike};

use super::{not_comparable, null_argument};
use crate::error::{ErrorKind, Result};
use crate::value::Value;

pub const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

pub fn call<'a>(
    receiver: Value<'a>,
    time: i64,
    name: &str,
    arguments: &[Value<'a>],
) -> Result<Option<Value<'a>>> {
    use Value::{Boolean, Date, Integer, Null, Timestamp};
    let field = |read: fn(&NaiveDateTime) -> u32| calendar(time).map(|moment| Integer(read(&moment) as i32));
    Ok(Some(match (name, arguments) {
        ("getTime", []) => Value::Long(time),
        ("before", [Date(other) | Timestamp(other)]) => Boolean(time < *other),
        ("after", [Date(other) | Timestamp(other)]) => Boolean(time > *other),
        ("before" | "after", [Null]) => return Err(null_argument(name)),
        ("compareTo", [Date(other) | Timestamp(other)]) => Integer(time.cmp(other) as i32),
        ("compareTo", [other]) => return Err(not_comparable(*other)),
        ("getYear", []) => Integer(calendar(time)?.year() - 1900),
        ("getMonth", []) => field(Datelike::month0)?,
        ("getDate", []) => field(Datelike::day)?,
        ("getDay", []) => field(|moment| moment.weekday().num_days_from_sunday())?,
        ("getHours", []) => field(Timelike::hour)?,
        ("getMinutes", []) => field(Timelike::minute)?,
        ("getSeconds", []) => field(Timelike::second)?,
        ("getNanos", []) if matches!(receiver, Timestamp(_)) => field(Timelike::nanosecond)?,
        _ => return Ok(None),
    }))
}

fn calendar(time: i64) -> Result<NaiveDateTime> {
    let moment = DateTime::from_timestamp_millis(time).map(|moment| moment.naive_utc());
    moment.ok_or_else(|| {
        ErrorKind::Invocation.because(format!("the date {time} is too far away to have fields"))
    })
}

/// `Date.toString`.
pub fn format_date(time: i64) -> Result<String> {
    let moment = calendar(time)?;
    let month = MONTHS.get(moment.month0() as usize).copied().unwrap_or_default();
    Ok(format!("{} {month:.3} {:02} {} UTC {}", moment.weekday(), moment.day(), clock(moment), moment.year()))
}

/// `Timestamp.toString`.
pub fn format_timestamp(time: i64) -> Result<String> {
    let moment = calendar(time)?;
    let millis = format!("{:03}", time.rem_euclid(1000));
    Ok(format!("{} {}.{:0<1}", moment.date(), clock(moment), millis.trim_end_matches('0')))
}

fn clock(moment: NaiveDateTime) -> String {
    format!("{:02}:{:02}:{:02}", moment.hour(), moment.minute(), moment.second())
}
