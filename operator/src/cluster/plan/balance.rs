//! Automatic rebalancing: once after the servers have changed, or on a schedule.

use druzy_crds::management::ServerDetails;
use druzy_crds::{AutoRebalance, AutoRebalanceStatus};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::SignedDuration;
use kube::ResourceExt;

use super::Agenda;
use crate::cluster::build::digest;
use crate::cluster::seat::Seat;
use crate::cluster::step::Step;
use crate::cluster::world::World;

/// A schedule names a quiet time, so a run that cannot start this soon after it waits for the next.
const SCHEDULE_WINDOW: SignedDuration = SignedDuration::from_hours(1);

pub fn rebalance(agenda: &mut Agenda) {
    let world = agenda.world;
    let policy = world.cluster.spec.auto_rebalance.clone().unwrap_or_default();
    let mut record = agenda.memory.auto_rebalance.clone().unwrap_or_default();
    let is_changing = world.absent_servers().next().is_some()
        || matches!(agenda.step, Some(Step::Drain { .. } | Step::Offload { .. } | Step::Readmit { .. }));
    if is_changing {
        record.balanced_for = None;
    }
    let is_busy = is_changing || agenda.step.is_some() || agenda.notes.iter().any(|note| !note.is_warning);
    let storing: Vec<&Seat> =
        world.server_seats().filter(|seat| seat.is_up() && !seat.is_drained()).collect();
    let servers = digest(&storing.iter().map(|seat| seat.run()).collect::<Vec<_>>());

    if !is_busy && policy.is_enabled() && is_due(world, &policy, &record, &servers) {
        let key = digest(&(world.cluster.uid(), &servers, &record.last_check_time, &record.operation_id));
        let checked = AutoRebalanceStatus {
            balanced_for: Some(servers),
            last_check_time: Some(Time(world.observed.now)),
            ..record.clone()
        };
        let details: Vec<_> =
            storing.iter().filter_map(|seat| seat.server()).filter(|server| !server.accessor).collect();
        let could_help = details.len() > 1 && world.regions().iter().any(|region| region.is_partitioned);
        if could_help && imbalance_percent(&details) >= policy.threshold_percent.unwrap_or(0).into() {
            agenda.propose(Step::Rebalance { record: checked, key });
        } else {
            record = checked;
        }
    }
    agenda.memory.auto_rebalance = Some(record).filter(|record| *record != AutoRebalanceStatus::default());
}

fn is_due(world: &World, policy: &AutoRebalance, record: &AutoRebalanceStatus, servers: &String) -> bool {
    let Ok(Some(schedule)) = policy.parsed_schedule() else {
        return record.balanced_for.as_ref() != Some(servers);
    };
    let now = world.observed.now;
    let last = record.last_check_time.clone().or(world.cluster.creation_timestamp()).map(|time| time.0);
    let since = last.max(now.checked_sub(SCHEDULE_WINDOW).ok());
    since.and_then(|since| schedule.first_after(since)).is_some_and(|due| due <= now)
}

/// How far the server that is furthest from its share of the bytes is from it. Shares follow memory, as placement does.
fn imbalance_percent(servers: &[&ServerDetails]) -> f64 {
    let bytes: f64 = servers.iter().map(|server| server.holding.bytes as f64).sum();
    let memory: f64 = servers.iter().map(|server| server.max_memory as f64).sum();
    let distance = |server: &&ServerDetails| {
        let share = bytes * server.max_memory as f64 / memory;
        100.0 * (server.holding.bytes as f64 - share).abs() / share
    };
    // With no bytes the distance is not a number, which `max` skips.
    servers.iter().map(distance).fold(0.0, f64::max)
}
