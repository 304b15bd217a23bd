use druzy_peer::catalog::Heartbeat;

use super::*;
use crate::catalog::testing::ids;
use crate::catalog::{Catalog, Command};
use crate::presence::SessionId;

const STEP_MILLIS: u64 = 100;

/// A locator and four servers on a fake clock. Each server's session has the server's number.
struct Scene {
    catalog: Catalog,
    presence: Presence,
    accusations: Accusations,
    now: Moment,
    beating: Vec<u64>,
    accusing: Vec<(u64, u64)>,
}

impl Scene {
    fn just_started() -> Self {
        Self {
            catalog: Catalog::with_servers(4),
            presence: Presence::new(Moment::default()),
            accusations: Accusations::default(),
            now: Moment::default(),
            beating: vec![1, 2, 3, 4],
            accusing: Vec::new(),
        }
    }

    fn running() -> Self {
        let mut scene = Self::just_started();
        assert_eq!(scene.run(5000), None);
        scene
    }

    fn freeze(&mut self, server: u64) {
        self.beating.retain(|&other| other != server);
    }

    fn kill(&mut self, server: u64) {
        self.freeze(server);
        self.presence.closed(SessionId(server));
    }

    /// The first verdict within `millis`, which is then carried out, and when it came.
    fn run(&mut self, millis: u64) -> Option<(u64, Verdict)> {
        for elapsed in (0..millis).step_by(STEP_MILLIS as usize) {
            self.presence.tick(self.now);
            for &server in &self.beating {
                self.presence.heard(SessionId(server), CopyId(server), Heartbeat::default(), self.now);
            }
            for &(accuser, accused) in &self.accusing {
                self.accusations.record(&self.catalog.view, CopyId(accuser), CopyId(accused), self.now);
            }
            if let Some(verdict) = self.accusations.settle(&self.catalog.view, &self.presence, self.now) {
                let down = match &verdict {
                    Verdict::Unheard(servers) => servers.clone(),
                    Verdict::CutOff(server) => vec![*server],
                };
                self.catalog.run(Command::MarkDown(down)).unwrap();
                return Some((elapsed, verdict));
            }
            self.now = self.now + Duration::from_millis(STEP_MILLIS);
        }
        None
    }
}

#[test]
fn a_killed_server_is_down_at_the_first_accusation() {
    let mut scene = Scene::running();
    scene.kill(2);
    scene.accusing = vec![(1, 2)];
    assert_eq!(scene.run(100), Some((0, Verdict::Unheard(ids([2])))));
    assert_eq!(scene.run(5000), None);
}

#[test]
fn silence_alone_takes_nobody_down() {
    let mut scene = Scene::running();
    (1..=4).for_each(|server| scene.kill(server));
    assert_eq!(scene.run(60_000), None);
}

#[test]
fn the_silent_go_with_the_accused_but_one_that_is_redialling_stays() {
    let mut scene = Scene::running();
    scene.freeze(2);
    scene.freeze(3);
    scene.run(3000);
    scene.kill(4);
    scene.accusing = vec![(1, 2)];
    assert_eq!(scene.run(100), Some((0, Verdict::Unheard(ids([2, 3])))));
}

#[test]
fn a_cut_link_costs_the_one_server_most_involved() {
    let cases = [
        (vec![(1, 2)], 2),
        (vec![(1, 2), (2, 1)], 2),
        (vec![(1, 2), (1, 3), (1, 4)], 1),
        (vec![(1, 3), (3, 1), (1, 4), (4, 1)], 1),
    ];
    for (accusing, loser) in cases {
        let mut scene = Scene { accusing, ..Scene::running() };
        assert_eq!(scene.run(5000), Some((1000, Verdict::CutOff(CopyId(loser)))));
        assert_eq!(scene.run(5000), None, "the loser goes on accusing, in vain");
    }
}

#[test]
fn a_short_cut_is_forgotten() {
    let mut scene = Scene::running();
    for _ in 0..3 {
        scene.accusing = vec![(1, 2)];
        assert_eq!(scene.run(900), None);
        scene.accusing.clear();
        assert_eq!(scene.run(700), None);
    }
}

#[test]
fn what_a_server_said_while_down_does_not_count_after_it_rejoins() {
    let mut scene = Scene { accusing: vec![(1, 2), (2, 1)], ..Scene::running() };
    assert!(scene.run(5000).is_some() && scene.run(5000).is_none());
    scene.accusing.clear();
    scene.catalog.run(Command::Rejoin(CopyId(2))).unwrap();
    assert_eq!(scene.run(5000), None);
}

#[test]
fn strangers_and_self_accusers_are_ignored() {
    let mut scene = Scene { accusing: vec![(9, 2), (1, 9), (3, 3)], ..Scene::running() };
    scene.kill(2);
    assert_eq!(scene.run(5000), None);
}

#[test]
fn a_locator_that_has_just_started_gives_servers_time_to_be_heard() {
    let mut scene = Scene { beating: vec![1], accusing: vec![(1, 2)], ..Scene::just_started() };
    assert_eq!(scene.run(1000), None);
    scene.beating = vec![1, 3, 4];
    assert_eq!(scene.run(5000), Some((1000, Verdict::Unheard(ids([2])))));
}

#[test]
fn a_locator_that_has_just_started_does_not_wait_when_it_saw_the_kill() {
    let mut scene = Scene::just_started();
    scene.run(300);
    scene.kill(2);
    scene.accusing = vec![(1, 2)];
    assert_eq!(scene.run(100), Some((0, Verdict::Unheard(ids([2])))));
}

#[test]
fn a_locators_own_pause_makes_nobody_look_silent() {
    let mut scene = Scene::running();
    scene.now = scene.now + Duration::from_secs(20);
    assert_eq!(scene.presence.hearing(CopyId(3), scene.now), Hearing::Unknown, "even before its first tick");
    // It wakes to old heartbeats, followed by the ends of their sessions.
    scene.run(100);
    (2..=4).for_each(|server| scene.kill(server));
    scene.accusing = vec![(1, 2)];
    assert_eq!(scene.run(500), None);
    scene.beating = vec![1, 3, 4];
    assert_eq!(scene.run(5000), Some((1400, Verdict::Unheard(ids([2])))));
}

#[test]
fn the_end_of_an_old_session_does_not_silence_a_new_one() {
    let Scene { mut presence, now, .. } = Scene::running();
    presence.heard(SessionId(50), CopyId(1), Heartbeat::default(), now);
    presence.heard(SessionId(1), CopyId(1), Heartbeat::default(), now);
    presence.closed(SessionId(1));
    assert!(presence.contact(CopyId(1), now).is_some());
}
