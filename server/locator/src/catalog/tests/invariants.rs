//! What the servers rely on, under random commands, many of them stale.

use std::collections::BTreeSet;

use druzy_peer::catalog::{
    Admission, Assignment, Blob, BucketId, CopyId, DefinitionKind, Inheritance, Layout, OperationState,
    Recovered, RecoveredCopy, RegionFilter, RegionId, Task, View,
};
use proptest::prelude::*;

use crate::catalog::testing::{colocated, partitioned, persistent, region, server_info};
use crate::catalog::{Advance, Catalog, Command, Reassignment, Rebirth};
use crate::planner::job_for;
use crate::planner::tests::Leader;
use crate::usage::Usage;

/// A command that makes sense for `catalog`, with its details taken from the bits of `choice`.
fn command(catalog: &Catalog, kind: u8, choice: usize) -> Command {
    let pick = |bits: usize| -> Vec<CopyId> {
        let servers = catalog.view.servers.keys().enumerate();
        servers.filter(|(place, _)| bits >> place & 1 == 1).map(|(_, &copy)| copy).collect()
    };
    let path = format!("r{}", choice % 3);
    let name = format!("s{}", choice % 5);
    let start = |task| {
        let job =
            job_for(catalog, &Usage::default().sizes(&catalog.view), (choice.to_string(), task, None), 0);
        job.map_or(Command::Admit(Vec::new()), |job| Command::Start {
            landscape: catalog.landscape,
            job: job.into(),
        })
    };
    match kind {
        0 | 1 => catalog.registration(server_info(&name)),
        2 => Command::MarkDown(pick(choice & choice >> 8)),
        3 => Command::Rejoin(pick(1 << (choice % 5)).pop().unwrap_or_default()),
        4 => Command::ApplyRegions(vec![partitioned(&path, 7, (choice % 4) as u8)]),
        5 => Command::ApplyRegions(vec![region(&format!("{path}/all"), Layout::Replicated)]),
        6 => Command::DestroyRegion(RegionId(choice as u32 % 16)),
        7 => {
            let identity = Blob(path.into());
            Command::Define { kind: DefinitionKind::PdxType, id: None, identity, content: Blob::default() }
        }
        8 => {
            let arbitrary = |(bucket, now): (BucketId, &Assignment)| {
                let (in_sync, joining) = (pick(choice), pick(!choice & choice >> 8));
                Reassignment {
                    bucket,
                    epoch: now.epoch,
                    leaving: pick(choice & choice >> 16),
                    in_sync,
                    joining,
                    errand: None,
                }
            };
            let steps = catalog.view.assignments().map(arbitrary).skip((choice >> 32) % 8).take(1).collect();
            Command::Advance(Advance { landscape: catalog.landscape, steps, ..Advance::default() })
        }
        9..=11 => Command::Admit(catalog.admissions().into_iter().step_by(1 + choice % 2).collect()),
        12 => Command::ApplyRegions(vec![colocated(&format!("{path}/child"), &path, (choice % 4) as u8)]),
        13 => Command::Retire { server: name, force: choice & 8 == 0, may_return: true },
        14 => Command::Reserve { servers: vec![name], unheard: Vec::new() },
        15 => start(Task::Drain { server: name }),
        16 => {
            let (regions, to) = (RegionFilter::default(), format!("s{}", (choice >> 8) % 5));
            start(Task::MoveData { regions, from: name, to, percent: 50.0 })
        }
        17 => start(Task::RestoreRedundancy { regions: RegionFilter::default(), reassign_primaries: true }),
        18 | 19 => Command::ApplyRegions(vec![persistent(partitioned(&path, 7, (choice % 4) as u8))]),
        20 | 21 => {
            let found =
                catalog.view.assignments().filter(|(bucket, _)| choice >> (8 + bucket.index) & 1 == 1);
            let copies = found.map(|(bucket, now)| RecoveredCopy {
                bucket,
                born: now.born,
                is_intact: choice >> (16 + bucket.index) & 1 == 1,
            });
            let doubtful_stores = Vec::from_iter((choice >> 24 & 1 == 1).then(|| "default".into()));
            catalog.registration_with(
                server_info(&name),
                Recovered { copies: copies.collect(), doubtful_stores, ..Recovered::default() },
            )
        }
        22 => Command::Revoke(name),
        23 => revival(catalog, pick(1 << (choice % 7)).pop()),
        24 => {
            let demotions = catalog.view.assignments().flat_map(|(bucket, now)| {
                pick(choice).into_iter().map(move |copy| Admission { bucket, epoch: now.epoch, copy })
            });
            Command::Demote(demotions.collect())
        }
        _ => catalog.planned().unwrap_or(Command::Admit(Vec::new())),
    }
}

/// For every bucket, orphaned or not.
fn revival(catalog: &Catalog, heir: Option<CopyId>) -> Command {
    let rebirth = |(bucket, now): (BucketId, &Assignment)| {
        let heir = heir.map(|copy| (copy, Inheritance { born: now.born, through: 0 }));
        Rebirth { bucket, epoch: now.epoch, heir, spares: Vec::new() }
    };
    Command::Revive(catalog.view.assignments().map(rebirth).collect())
}

fn revokes(command: &Command) -> bool {
    matches!(command, Command::Revoke(_) | Command::Retire { force: true, .. })
}

fn check_persistent(before: &Assignment, command: &Command, after: &Assignment) {
    assert!(after.in_sync.is_empty() || !after.orphaned);
    assert!(after.awaited.is_empty() || !after.is_unborn());
    if after.born != before.born {
        assert!(before.is_unborn() || before.orphaned && matches!(command, Command::Revive(_)));
        assert!(
            before.awaited.is_empty()
                || after.inheritance.is_some_and(|from| before.descends_from(from.born))
        );
        return assert!(after.awaited.is_empty());
    }
    assert_eq!(after.is_unborn(), before.is_unborn());
    assert!(after.orphaned || !before.orphaned);
    if before.awaited.iter().any(|awaited| !after.awaited.contains(awaited)) {
        let is_serving = !after.in_sync.is_empty();
        assert!(
            revokes(command) || is_serving && matches!(command, Command::Admit(_) | Command::Retire { .. })
        );
    }
}

fn check_step(old: &View, command: &Command, new: &View) {
    if new.version == old.version {
        return assert_eq!(new, old);
    }
    assert_eq!(new.version, old.version + 1);
    assert_eq!(old.updated(new.update_since(old.version)).as_ref(), Some(new));
    for (bucket, after) in new.assignments() {
        let before = old.assignment(bucket);
        assert!(before == Some(after) || after.epoch == new.version);
        assert_eq!(after.holders().collect::<BTreeSet<_>>().len(), after.holders().count());
        assert!(after.holders().all(|copy| new.servers.contains_key(&copy)));
        let up = after.holders().filter(|&copy| new.is_up(copy)).count();
        assert!(up == after.holders().count() && !after.in_sync.is_empty() || up + after.joining.len() == 0);
        let Some(before) = before else { continue };
        let is_persistent = new.store_of(bucket.table).is_some();
        if is_persistent {
            check_persistent(before, command, after);
        } else {
            assert!(!after.orphaned && after.awaited.is_empty());
        }
        if after.born != before.born {
            assert_eq!(after.born, new.version);
            assert!(before.in_sync.iter().all(|copy| !new.servers.contains_key(copy)));
            continue;
        }
        assert_eq!(after.is_unborn(), before.is_unborn());
        for &copy in after.in_sync.iter().filter(|copy| !before.in_sync.contains(copy)) {
            if let Command::Register { server, recovered, .. } = command {
                let mut members = before.in_sync.iter().map(|copy| old.servers[copy].info.member);
                assert!(is_persistent && members.any(|member| member == server.member));
                let mut copies = recovered.copies.iter().filter(|one| one.bucket == bucket);
                let found = copies.find(|one| before.descends_from(one.born));
                assert!(found.map_or(recovered.doubtful_stores.is_empty(), |one| one.is_intact));
                continue;
            }
            let Command::Admit(admissions) = command else { panic!("{command:?} put {copy} in sync") };
            assert!(
                admissions
                    .iter()
                    .any(|one| (one.bucket, one.epoch, one.copy) == (bucket, before.epoch, copy))
            );
            assert!(before.joining.contains(&copy));
        }
    }
    for (id, after) in &new.tables {
        let Some(before) = old.tables.get(id) else { continue };
        let pairs = before.buckets.iter().zip(&after.buckets);
        if new.store_of(*id).is_some() {
            let changed = pairs.filter(|(before, after)| after.orphaned && before != after);
            let (first, again): (Vec<_>, Vec<_>) = changed.partition(|(before, _)| !before.orphaned);
            let expected = if revokes(command) { first.len()..=first.len() + again.len() } else { 0..=0 };
            assert!(expected.contains(&((after.buckets_lost - before.buckets_lost) as usize)));
            continue;
        }
        let lost = pairs.filter(|(before, after)| before.born != after.born && !before.in_sync.is_empty());
        assert_eq!(after.buckets_lost, before.buckets_lost + lost.count() as u64);
    }
}

proptest! {
    #[test]
    fn no_history_breaks_a_rule_or_keeps_the_planner_from_healing(
        steps in prop::collection::vec((0..33u8, any::<usize>(), prop_oneof![3 => Just(0), 1 => 1..4usize]), 1..80),
    ) {
        let mut history = vec![Catalog::with_servers(0)];
        let mut catalog = history[0].clone();
        for (kind, choice, staleness) in steps {
            let before = catalog.clone();
            let command = command(&history[(history.len() - 1).saturating_sub(staleness)], kind, choice);
            if catalog.run(command.clone()).is_err() || catalog.view.version == before.view.version {
                prop_assert_eq!(&catalog, &before);
            }
            check_step(&before.view, &command, &catalog.view);
            history.push(catalog.clone());
        }
        prop_assert_eq!(&catalog.reloaded(), &catalog);

        catalog.start_server("last");
        for copy in catalog.view.servers.clone().into_keys() {
            let name = catalog.view.servers[&copy].info.name.clone();
            for command in [Command::Rejoin(copy), Command::Release(name.clone()), Command::Undrain(name)] {
                catalog.run(command).unwrap();
            }
        }
        for number in 0..5 {
            catalog.run(Command::Revoke(format!("s{number}"))).ok();
        }
        catalog.run(revival(&catalog, None)).unwrap();
        let mut leader = Leader::new(catalog);
        leader.settle();
        leader.after(120);
        let catalog = leader.catalog;
        prop_assert!(catalog.jobs().all(|job| job.operation.state != OperationState::Running));
        for region in catalog.view.regions.values() {
            let wanted = match region.config.layout {
                Layout::Partitioned(ref partitioning) => usize::from(partitioning.redundant_copies) + 1,
                Layout::Replicated => usize::MAX,
            };
            for assignment in &catalog.view.tables[&region.table].buckets {
                prop_assert_eq!(assignment.in_sync.len(), wanted.min(catalog.view.servers.len()));
            }
        }
    }
}
