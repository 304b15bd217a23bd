//! Faults of the links between two groups of members.

use std::time::Duration;

use super::Fault;
use crate::cluster::Cluster;
use crate::dice::Dice;
use crate::machine::Fate;
use crate::shape::{Member, Shape};

pub struct Sides {
    from: Vec<Member>,
    to: Vec<Member>,
}

pub fn draw_sides(shape: &Shape, server: Member, dice: &mut Dice) -> Sides {
    let anyone = dice.between(0..=shape.members().end - 1);
    let (near, mut far): (Vec<Member>, Vec<Member>) = match dice.between(0..=9) {
        0..=2 => (vec![server], shape.members().collect()),
        3 => (vec![server], shape.servers.clone().collect()),
        4 => (vec![server], shape.locators.clone().collect()),
        5 | 6 => (
            vec![server],
            dice.pick(shape.servers.clone().filter(|&other| other != server)).into_iter().collect(),
        ),
        7 => (vec![anyone], shape.members().filter(|_| dice.percent(70)).collect()),
        _ => (
            shape.members().filter(|&member| member == server || dice.percent(35)).collect(),
            shape.members().collect(),
        ),
    };
    far.retain(|member| !near.contains(member));
    if far.is_empty() {
        draw_sides(shape, server, dice)
    } else if dice.percent(50) {
        Sides { from: near, to: far }
    } else {
        Sides { from: far, to: near }
    }
}

impl Sides {
    pub fn pairs(&self) -> impl Iterator<Item = (Member, Member)> {
        self.from.iter().flat_map(|&from| self.to.iter().map(move |&to| (from, to)))
    }

    pub fn describe(&self, shape: &Shape) -> String {
        format!("from {} to {}", names(shape, &self.from), names(shape, &self.to))
    }
}

pub fn names(shape: &Shape, members: &[Member]) -> String {
    members.iter().map(|&member| shape.name(member)).collect::<Vec<_>>().join(",")
}

/// A fault of some links that lasts a while.
pub struct Disturbance {
    pub until: Duration,
    links: Vec<(Member, Member)>,
    effect: Effect,
}

enum Effect {
    Slow,
    /// What was sent meanwhile arrives late.
    Cut,
    /// What was sent meanwhile is lost with its connection.
    CutAndBreak,
}

impl Disturbance {
    pub fn start(fault: Fault, sides: &Sides, until: Duration, cluster: &Cluster, dice: &mut Dice) -> Self {
        let mut links: Vec<_> = sides.pairs().collect();
        if fault == Fault::SlowLinks {
            links.iter().for_each(|&link| set_max_latency(cluster, link, dice.millis(100..=1500)));
            return Self { until, links, effect: Effect::Slow };
        }
        if fault == Fault::TwoWayPartition {
            links.extend(sides.pairs().map(|(from, to)| (to, from)));
        }
        links.iter().for_each(|&(from, to)| cluster.network.cut(from, to));
        Self { until, links, effect: if dice.percent(70) { Effect::Cut } else { Effect::CutAndBreak } }
    }

    pub fn end(self, cluster: &Cluster) {
        for (from, to) in self.links {
            match self.effect {
                Effect::Slow => set_max_latency(cluster, (from, to), cluster.shape.max_latency),
                Effect::Cut => cluster.network.mend(from, to),
                Effect::CutAndBreak => {
                    cluster.network.strike(to, from, Fate::Reset);
                    cluster.network.mend(from, to);
                }
            }
        }
    }
}

fn set_max_latency(cluster: &Cluster, (one, other): (Member, Member), latency: Duration) {
    cluster.sim.set_link_max_message_latency(cluster.shape.name(one), cluster.shape.name(other), latency);
}
