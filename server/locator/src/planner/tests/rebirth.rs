//! Orphaned buckets, with servers whose disks are modelled.

use std::collections::BTreeMap;
use std::time::Duration;

use druzy_peer::Moment;
use druzy_peer::catalog::{
    Absence, Assignment, BucketId, CopyId, DiskReport, Fallback, Inheritance, MemberId, Recovered,
    RecoveredCopy, ServerInfo, SpareCopy, TableId,
};
use proptest::prelude::*;

use crate::catalog::testing::{ids, partitioned, persistent, server_info};
use crate::catalog::{Catalog, Command, Rebirth};
use crate::disks::Disks;
use crate::planner::{Orphans, fallback};

const BUCKET: BucketId = BucketId { table: TableId(1), index: 0 };
const NAMES: [&str; 3] = ["s1", "s2", "s3"];

/// One persistent bucket with a redundant copy. A copy's `committed` is the number of writes that it has.
struct World {
    catalog: Catalog,
    /// By name, each server's member id and its copy.
    volumes: BTreeMap<String, (MemberId, Option<SpareCopy>)>,
    /// The runs that have died, whether or not the catalog knows.
    dead: Vec<CopyId>,
    disks: Disks,
    acknowledged: u64,
}

#[derive(Clone, Copy, Debug)]
enum Return {
    Intact,
    Unproven,
    Damaged,
    Emptied,
}

impl World {
    fn new() -> Self {
        let mut catalog = Catalog::with_servers(3);
        catalog.create(persistent(partitioned("orders", 1, 1)));
        let volumes = NAMES.map(|name| (name.into(), (server_info(name).member, None))).into();
        Self { catalog, volumes, dead: Vec::new(), disks: Disks::default(), acknowledged: 0 }
    }

    fn bucket(&self) -> Assignment {
        self.catalog.buckets().remove(0)
    }

    fn name(&self, copy: CopyId) -> String {
        self.catalog.view.servers[&copy].info.name.clone()
    }

    fn copy_on(&mut self, server: CopyId) -> &mut Option<SpareCopy> {
        let name = self.name(server);
        &mut self.volumes.get_mut(&name).unwrap().1
    }

    fn serves(&self) -> bool {
        let now = self.bucket();
        self.catalog.view.is_available(&now) && now.holders().all(|copy| !self.dead.contains(&copy))
    }

    /// What a holder would answer from.
    fn writes_on(&mut self, server: CopyId) -> u64 {
        let now = self.bucket();
        self.copy_on(server)
            .as_ref()
            .filter(|copy| now.descends_from(copy.born))
            .map_or(0, |copy| copy.committed)
    }

    fn store(&mut self, servers: Vec<CopyId>) {
        let (Assignment { born, epoch, .. }, committed) = (self.bucket(), self.acknowledged);
        for server in servers {
            *self.copy_on(server) = Some(SpareCopy {
                bucket: BUCKET,
                born,
                last: (epoch, committed),
                committed,
                unix_millis: 0,
                is_whole: true,
                is_damaged: false,
                entries: Vec::new(),
            });
        }
    }

    fn write(&mut self) {
        if self.serves() {
            self.acknowledged += 1;
            self.store(self.bucket().in_sync);
        }
    }

    fn plan_and_admit(&mut self) {
        self.catalog.planned().into_iter().for_each(|command| drop(self.catalog.run(command).unwrap()));
        if self.serves() {
            self.store(self.bucket().joining);
            self.catalog.run(Command::Admit(self.catalog.admissions())).unwrap();
        }
    }

    fn restart(&mut self, name: &str, how: Return) {
        let (member, copy) = self.volumes.get_mut(name).unwrap();
        match (how, &mut *copy) {
            (Return::Emptied, _) => (*member, *copy) = (MemberId(self.catalog.view.version), None),
            (Return::Damaged, Some(copy)) => (copy.is_damaged, copy.committed) = (true, copy.committed / 2),
            _ => {}
        }
        let found = copy.iter().map(|copy| {
            let is_intact = matches!(how, Return::Intact) && !copy.is_damaged;
            RecoveredCopy { bucket: BUCKET, born: copy.born, is_intact }
        });
        let recovered = Recovered { copies: found.collect(), ..Recovered::default() };
        let server = ServerInfo { member: *member, ..server_info(name) };
        self.catalog.run(self.catalog.registration_with(server, recovered)).unwrap();
    }

    fn report(&mut self, servers: &[CopyId]) {
        for &server in servers {
            let spares = self.copy_on(server).iter().cloned().collect();
            let report = DiskReport { version: self.catalog.view.version, stores: Vec::new(), spares };
            self.disks.record(&self.catalog.view, server, report);
        }
    }

    fn living(&self) -> Vec<CopyId> {
        self.catalog.view.servers.keys().copied().filter(|copy| !self.dead.contains(copy)).collect()
    }

    fn rebirths_after(&self, millis: u64) -> Vec<Rebirth> {
        let mut orphans = Orphans::default();
        orphans.observe(&self.catalog.view, Moment::default());
        orphans.rebirths(&self.catalog.view, &self.disks, Moment::default() + Duration::from_millis(millis))
    }

    fn revive(&mut self) {
        self.report(&self.living());
        self.catalog.run(Command::Revive(self.rebirths_after(60_000))).unwrap();
    }

    /// Both holders have one write, and have restarted as the runs 4 and 5.
    fn orphaned(second: Return) -> (Self, [String; 2]) {
        let mut world = Self::new();
        world.write();
        let names = [0, 1].map(|place| world.name(world.bucket().in_sync[place]));
        world.restart(&names[0], Return::Unproven);
        world.write();
        world.restart(&names[1], second);
        (world, names)
    }
}

#[test]
fn a_rebirth_waits_for_old_leases_and_every_report_but_not_for_a_silent_bystander() {
    let (mut world, _) = World::orphaned(Return::Unproven);
    let born = world.bucket().born;
    world.report(&ids([4]));
    assert_eq!(world.rebirths_after(60_000), []);
    world.report(&ids([5]));
    assert_eq!((world.rebirths_after(5000).len(), world.rebirths_after(60_000).len()), (0, 1));
    world.report(&world.living());
    assert_eq!(world.rebirths_after(500), []);
    let Rebirth { heir, spares, .. } = world.rebirths_after(600).remove(0);
    assert_eq!((heir, spares), (Some((CopyId(5), Inheritance { born, through: 2 })), ids([4])));

    world.revive();
    world.plan_and_admit();
    assert_eq!(world.bucket().in_sync, ids([5, 4]));
}

#[test]
fn a_bad_copy_is_named_and_the_fallback_is_what_a_revocation_gives() {
    for (how, absence) in
        [(Return::Emptied, Absence::WithoutStore), (Return::Damaged, Absence::Damaged(Vec::new()))]
    {
        let (mut world, [_, second]) = World::orphaned(how);
        world.revive();
        let (view, now) = (&world.catalog.view, world.bucket());
        let missing = view.missing(BUCKET.table, |server, bucket| world.disks.judge(view, server, bucket));
        assert_eq!(
            (&missing[0].name, &missing[0].absence, &missing[1].absence),
            (&second, &absence, &Absence::Comparing)
        );
        let promised = fallback(view, &world.disks, BUCKET, &world.catalog.without(&second, &now));

        world.catalog.run(Command::Revoke(second)).unwrap();
        world.revive();
        assert_eq!((world.bucket().in_sync, world.bucket().inheritance.unwrap().through), (ids([4]), 1));
        assert!(matches!(promised, Fallback::Spare { server, .. } if server == world.name(CopyId(4))));
    }
}

#[test]
fn a_holder_that_left_after_the_last_fsync_is_waited_for_until_it_has_reported() {
    let mut world = World::new();
    world.write();
    let [last, former] = [0, 1].map(|place| world.bucket().in_sync[place]);
    let (names, born, synced) =
        ([last, former].map(|run| world.name(run)), world.bucket().born, world.catalog.view.version);
    world.copy_on(last).as_mut().unwrap().last = (0, 0);
    world.dead.push(former);
    world.catalog.run(Command::MarkDown(vec![former])).unwrap();
    let copies = vec![RecoveredCopy { bucket: BUCKET, born, is_intact: false }];
    let recovered = Recovered { copies, lagging_since: Some(synced), ..Recovered::default() };
    world.catalog.run(world.catalog.registration_with(server_info(&names[0]), recovered)).unwrap();
    world.revive();
    assert!(world.bucket().orphaned);

    world.restart(&names[1], Return::Intact);
    assert!(world.rebirths_after(60_000).is_empty());
    world.revive();
    assert_eq!(world.name(world.bucket().in_sync[0]), names[1]);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn no_acknowledged_write_is_lost_without_a_revocation_that_reports_it(
        steps in prop::collection::vec((0..16u8, 0..3usize), 1..60),
    ) {
        let mut world = World::new();
        // The losses that the model has taken in.
        let mut excused = 0;
        let healing = (0..3).map(|server| (7, server)).chain((0..3).map(|server| (15, server))).chain([(12, 0), (2, 0)]);
        for (kind, server) in steps.into_iter().chain(healing) {
            let name = NAMES[server];
            let run = world.catalog.server_named(name).unwrap();
            match kind {
                0 | 1 => world.write(),
                2 | 3 => world.plan_and_admit(),
                4 | 5 => world.dead.push(run),
                6 => drop(world.catalog.run(Command::MarkDown(world.dead.clone()))),
                7 | 8 => world.restart(name, Return::Intact),
                9 => world.restart(name, Return::Unproven),
                10 => world.restart(name, Return::Damaged),
                11 => world.restart(name, Return::Emptied),
                12..=14 => world.revive(),
                _ => drop(world.catalog.run(Command::Revoke(name.into()))),
            }
            let (now, lost) = (world.bucket(), world.catalog.view.tables[&BUCKET.table].buckets_lost);
            if world.catalog.view.is_available(&now) {
                if std::mem::replace(&mut excused, lost) < lost {
                    world.acknowledged = world.writes_on(now.in_sync[0]);
                }
                for holder in now.in_sync {
                    prop_assert_eq!(world.writes_on(holder), world.acknowledged);
                }
            }
        }
        prop_assert!(world.serves());
    }
}
