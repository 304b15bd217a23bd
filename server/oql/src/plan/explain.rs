//! A plan in words.

use super::{Planner, Probe, Reach, Reading};
use crate::error::Result;
use crate::program::{Node, Op, Select};

/// A line for each step. Inner selects come first.
pub fn explain(planner: &Planner<'_>, root: &Node) -> Result<Vec<String>> {
    let parts = planner.parts;
    let mut runs_once = vec![false; parts.selects.len()];
    for node in parts.shared.iter().chain([root]) {
        node.any(&mut |op| {
            if let Op::Select(number) = op {
                runs_once[*number] = true;
            }
            false
        });
    }
    let mut lines = Vec::new();
    for (number, (select, runs_once)) in parts.selects.iter().zip(runs_once).enumerate() {
        let driver = if runs_once { planner.driver(select)? } else { None };
        let plan = planner.plan(select, driver)?;
        let place = match plan.levels.first().map(|level| &level.reach) {
            _ if !runs_once => "for each row of an outer select".into(),
            Some(Reach::Region(first)) if first.table.partitioning().is_some() => {
                match first.probes.first() {
                    Some(probe) if probe.is_by_key() => {
                        format!("on the buckets of /{} that have the keys", first.path)
                    }
                    _ => {
                        format!("on the servers of the {} buckets of /{}", first.table.buckets(), first.path)
                    }
                }
            }
            _ => "on one server".into(),
        };
        lines.push(format!("select {}: {place}", number + 1));
        for level in &plan.levels {
            let way = match &level.reach {
                Reach::Collection(_) => "each element".into(),
                Reach::Region(reading) if Some(level.slot) == driver => way_into(reading),
                Reach::Region(reading) => way_to_join(reading),
            };
            let tests = match level.conditions.len() {
                0 => String::new(),
                1 => ", then 1 condition".into(),
                count => format!(", then {count} conditions"),
            };
            lines.push(format!("  {}: {way}{tests}", parts.labels[level.slot]));
        }
        lines.extend(ending(select).into_iter().map(|step| format!("  {step}")));
    }
    if lines.is_empty() {
        lines.push("reads no region".into());
    }
    Ok(lines)
}

fn choices(probes: &[Probe<'_>], joiner: &str) -> String {
    let words = |probe: &Probe<'_>| {
        let name = |branch: &super::Branch<'_>| {
            branch.index().map_or("by key".into(), |index| format!("index {}", index.name()))
        };
        let mut names: Vec<String> = probe.0.iter().map(name).collect();
        names.sort();
        names.dedup();
        names.join(" with ")
    };
    probes.iter().map(words).collect::<Vec<_>>().join(joiner)
}

fn way_into(reading: &Reading<'_>) -> String {
    let sorted = reading.sorted_by.as_ref().map(|index| format!("in the order of index {}", index.name()));
    match (reading.probes.first(), sorted) {
        (Some(first), _) if first.is_by_key() => "by key".into(),
        (Some(_), Some(sorted)) => format!("{}, or {sorted}", choices(&reading.probes, ", or ")),
        (Some(_), None) => choices(&reading.probes, ", or "),
        (None, sorted) => sorted.unwrap_or("scan".into()),
    }
}

fn way_to_join(reading: &Reading<'_>) -> String {
    let scope = if reading.is_colocated { " in the same bucket" } else { "" };
    match (&reading.joining_probes[..], reading.join) {
        ([], Some(_)) => format!("{}{scope} once, joined in memory", way_into(reading)),
        ([], None) => format!("{}{scope} once, paired with every row", way_into(reading)),
        (probes, _) => format!("{}{scope} for each row", choices(probes, ", or ")),
    }
}

fn ending(select: &Select) -> Vec<&'static str> {
    let is_sorted = !select.order.is_empty();
    [
        (select.grouping.is_some(), "aggregate where the rows are, and merge the groups"),
        (select.is_distinct, "drop duplicates"),
        (is_sorted && select.limit.is_none(), "sort"),
        (is_sorted && select.limit.is_some(), "keep the first rows in order"),
        (!is_sorted && select.limit.is_some(), "stop at the limit"),
    ]
    .into_iter()
    .filter_map(|(applies, step)| applies.then_some(step))
    .collect()
}
