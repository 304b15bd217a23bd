//! Scaling down: drain, verify, remove the pod, retire the server, and only then delete its volumes.

use druzy_crds::management::{MemberState, Role};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::SignedDuration;
use kube::ResourceExt;

use super::{Agenda, drain, permission};
use crate::cluster::seat::{Seat, is_staying, may_hold_data};
use crate::cluster::step::{Purpose, Step};
use crate::names::{DATA_VOLUME, listed};
use crate::status::Verdict;

/// A server that has run for this long without joining is not about to.
const TIME_TO_JOIN: SignedDuration = SignedDuration::from_secs(60);

pub fn scale_down(agenda: &mut Agenda) {
    let world = agenda.world;
    let mut candidates: Vec<&Seat> = world.servers.iter().filter_map(|pool| pool.next_to_leave()).collect();
    // What was begun is finished first. Otherwise the largest pool gives, so that zones stay level.
    candidates.sort_by_key(|seat| (!seat.is_drained(), -seat.ordinal));
    for seat in candidates {
        match seat.server() {
            None => remove_stranger(agenda, seat),
            Some(_) => remove_server(agenda, seat),
        }
    }
}

/// The cluster does not know it, and so has put nothing on it.
fn remove_stranger(agenda: &mut Agenda, seat: &Seat) {
    let (world, name) = (agenda.world, &seat.name);
    let founded =
        world.locators.seats.iter().filter_map(|locator| locator.data_claim()?.creation_timestamp()).min();
    let is_older =
        |made: Time| founded.as_ref().is_some_and(|founded| founded.0.duration_since(made.0) > TIME_TO_JOIN);
    let is_joining =
        seat.running_since().is_some_and(|since| world.observed.now.duration_since(since) < TIME_TO_JOIN);
    match seat.data_claim() {
        // After the locators' volumes were lost, it would be a stranger with the only copy of its data.
        Some(claim) if may_hold_data(claim) && claim.creation_timestamp().is_some_and(is_older) => {
            let message = format!(
                "{name} has not joined, and its volume is older than the locators', so it may hold an earlier cluster's \
                 data; if that is not needed, delete {} and the pod",
                claim.name_any()
            );
            agenda.notes.push(Verdict::no("ScaleDownRefused", message));
        }
        Some(_) if !is_joining => agenda.propose(Step::Dismiss { member: name.clone(), permission: None }),
        _ => agenda
            .wait("WaitingForServers", format!("waiting for {name} to start, so that it can be removed")),
    }
}

fn remove_server(agenda: &mut Agenda, seat: &Seat) {
    let world = agenda.world;
    let dismiss = Step::Dismiss { member: seat.name.clone(), permission: Some(permission(seat)) };
    let places = world.places_wanted();
    if let Some((region, copies)) = world
        .regions()
        .iter()
        .find_map(|region| Some((region, region.copies.filter(|copies| *copies > places)?)))
    {
        let message = format!(
            "/{} keeps {copies} copies, and the servers that would be left have room for {places}, at one for each zone \
             or each server in none; ask for more servers, or lower its redundantCopies",
            region.path
        );
        return agenda.notes.push(Verdict::no("ScaleDownRefused", message));
    }
    if seat.is_emptied() && seat.data_claim().is_some() {
        return agenda.propose(dismiss);
    }
    match (seat.state(), world.obstacle(seat)) {
        (Some(MemberState::Up), _) => {
            // New servers may be meant to take its data.
            let newcomers =
                world.absent_servers().filter(|other| !other.is_surplus && other.member.is_none());
            if !agenda.waits_for("WaitingForServers", newcomers) {
                agenda.propose(drain(seat, Purpose::Removal));
            }
        }
        // Its volume is the last trace of its copies until they have been made again.
        (Some(MemberState::Down), None) if seat.data_claim().is_some() => {
            if !agenda.waits_for_redundancy() {
                agenda.propose(dismiss);
            }
        }
        (_, obstacle) => {
            let why = obstacle.map(|why| format!(": {why}")).unwrap_or_default();
            agenda.wait(
                "WaitingForServers",
                format!("{} must come back to be drained{why}", seat.describe_absence()),
            );
        }
    }
}

pub fn finish_removals(agenda: &mut Agenda) {
    for pool in agenda.world.pools() {
        for seat in pool.seats.iter().filter(|seat| seat.is_being_cleared()) {
            // The mark is on the data claim, so that goes last.
            let mut claims: Vec<_> = seat.claims.iter().filter(|(_, claim)| is_staying(*claim)).collect();
            claims.sort_by_key(|(volume, _)| *volume == DATA_VOLUME);
            match claims.first() {
                _ if seat.pod.is_some() => {
                    agenda.wait("Removing", format!("waiting for {} to stop", seat.describe_absence()))
                }
                _ if seat.state() == Some(MemberState::Up) && pool.group.role == Role::Server => {
                    agenda.wait(
                        "Removing",
                        format!("waiting for the locators to notice that {} has stopped", seat.name),
                    );
                }
                _ if seat.server().is_some() => agenda.propose(Step::Retire { server: seat.name.clone() }),
                Some((_, claim)) if seat.is_leaving() => {
                    agenda.propose(Step::DeleteClaim { claim: claim.name_any(), uid: claim.uid() });
                }
                _ => {
                    agenda.wait("Removing", format!("waiting for the volumes of {} to be deleted", seat.name))
                }
            }
        }
    }
}

/// After a CacheCluster is applied again, its zones may follow at any time, so their servers are not taken for removed.
pub fn note_unplaced_servers(agenda: &mut Agenda) {
    let world = agenda.world;
    let absent = world.answer.iter().flat_map(|answer| &answer.info.members).filter(|member| {
        member.role == Role::Server
            && member.state != MemberState::Up
            && world.server_seats().all(|seat| seat.name != member.name)
    });
    let names = listed(absent.map(|member| &member.name));
    if !names.is_empty() {
        let message = format!(
            "no resource runs {names}; apply its RedundancyZone again, or run `druzy retire` and delete its claims"
        );
        agenda.notes.push(Verdict::no("ZoneMissing", message));
    }
}
