//! Hosts, pins, room, drained servers and reserved ones.

use druzy_placement::{Aim, Copies, Limit, Misfit, Move, Obstacle, Table, steps};

use crate::model::{Cluster, equal, hosted, sized, table, zoned};

#[test]
fn a_shared_host_is_left_on_request_and_at_once_if_that_is_strict() {
    for unique_host in [false, true] {
        let mut cluster = Cluster::new(hosted("aa"), vec![table(2, 12)]);
        (cluster.servers, cluster.tables[0].unique_host) = (hosted("aab"), unique_host);
        cluster.run(Aim::default());
        assert_eq!(cluster.copies()[2], if unique_host { 12 } else { 0 });
        cluster.rebalance();
        assert_eq!(cluster.copies(), [6, 6, 12]);
    }
    let strict = Table { unique_host: true, ..table(2, 12) };
    assert_eq!(Cluster::new(hosted("aa"), vec![strict]).copies(), [6, 6]);
}

#[test]
fn a_copy_that_blocks_both_a_zone_and_a_host_makes_way() {
    let mut cluster = Cluster::new(zoned("a"), vec![Table { unique_host: true, ..table(2, 4) }]);
    cluster.servers = zoned("aab");
    cluster.servers[2].host = cluster.servers[0].host.clone();
    cluster.restore();
    assert_eq!(cluster.copies(), [0, 4, 4]);
    cluster.buckets().for_each(|bucket| bucket.in_sync = vec![0, 1, 2]);
    cluster.run(Aim::default());
    assert_eq!(cluster.copies(), [0, 4, 4], "and is the one to go after an interrupted move");
}

#[test]
fn pinned_buckets_are_born_within_their_pins_and_follow_them() {
    let mut pinned = Table { pins: vec![vec![true, true, false], vec![false; 3]], ..table(1, 12) };
    pinned.buckets.iter_mut().enumerate().for_each(|(index, bucket)| bucket.pin = Some(index / 10));
    let mut cluster = Cluster::new(equal(3), vec![pinned]);
    cluster.rebalance();
    assert_eq!(
        (cluster.copies(), cluster.buckets().filter(|bucket| bucket.unborn).count()),
        (vec![5, 5, 0], 2)
    );
    cluster.tables[0].pins[0] = vec![false, true, true];
    cluster.run(Aim::default());
    assert_eq!((cluster.copies(), cluster.transfers), (vec![0, 5, 5], 5));
    cluster.tables[0].pins[0] = vec![false; 3];
    cluster.rebalance();
    assert_eq!(cluster.copies(), [0, 5, 5], "a copy with nowhere to go stays");
}

#[test]
fn no_copy_takes_a_server_past_its_room() {
    let limit = Limit { max_bytes: 3500, bytes: vec![500; 20] };
    for (capacity, limits, fitting) in [(10_000, Vec::new(), 8), (1 << 30, vec![limit], 7)] {
        let mut cluster = Cluster::new(sized(&[1 << 30]), vec![table(2, 20)]);
        cluster.weigh(|_| 1000);
        (cluster.servers, cluster.tables[0].limits) = (sized(&[1 << 30, capacity]), limits);
        assert_eq!(cluster.restore()[0].obstacle, Some(Obstacle::NoRoom));
        assert_eq!(cluster.copies(), [20, fitting]);
    }
}

#[test]
fn a_copy_that_has_outgrown_its_planned_place_is_not_sent() {
    let mut cluster = Cluster::new(sized(&[10_000]), vec![table(2, 1)]);
    cluster.servers = sized(&[10_000, 10_000]);
    let goals = cluster.plan(Aim::rebalance(2));
    assert_eq!(steps(&cluster.servers, &cluster.tables, &goals).len(), 1);
    cluster.weigh(|_| 8501);
    assert_eq!(steps(&cluster.servers, &cluster.tables, &goals), []);
}

#[test]
fn a_drained_server_keeps_only_what_has_no_other_place() {
    let mut cluster = Cluster::new(zoned("aab"), vec![table(2, 12), Table::new(Copies::Everywhere, 1)]);
    cluster.servers[0].stores = false;
    cluster.run(Aim::default());
    assert_eq!((cluster.copies(), cluster.transfers), (vec![0, 13, 13], 6));
    cluster.servers[2].stores = false;
    cluster.run(Aim::default());
    assert_eq!(cluster.copies(), [0, 13, 12]);
}

#[test]
fn a_move_is_undone_if_its_target_is_reserved_meanwhile() {
    let mut cluster = Cluster::new(equal(1), vec![table(1, 1)]);
    cluster.servers = equal(2);
    let goals = cluster.plan(Aim { moves: vec![Move { index: 0, from: 0, to: 1 }], ..Aim::default() });
    cluster.advance(&goals, 1);
    assert_eq!(cluster.copies(), [1, 1]);
    cluster.servers[1].reserved = true;
    cluster.run(Aim::default());
    assert_eq!(cluster.copies(), [1, 0]);
}

#[test]
fn a_move_that_breaks_a_rule_is_refused_with_the_rule() {
    let mut cluster = Cluster::new(zoned("ab"), vec![table(2, 1)]);
    cluster.servers = zoned("abbccca");
    cluster.weigh(|_| 1000);
    (cluster.servers[3].stores, cluster.servers[4].reserved, cluster.servers[5].capacity) =
        (false, true, 1000);
    let cases = [
        (0, 1, Some(Misfit::HoldsIt)),
        (0, 2, Some(Misfit::Zone)),
        (0, 3, Some(Misfit::StoresNothing)),
        (0, 4, Some(Misfit::Reserved)),
        (0, 5, Some(Misfit::NoRoom)),
        (2, 6, Some(Misfit::NoSource)),
        (0, 6, None),
        (0, 6, None),
    ];
    for (from, to, expected) in cases {
        let goals = cluster.run(Aim { moves: vec![Move { index: 0, from, to }], ..Aim::default() });
        assert_eq!(goals[0].refused.first().map(|&(_, misfit)| misfit), expected, "{from} to {to}");
    }
    assert_eq!(cluster.copies(), [0, 1, 0, 0, 0, 0, 1]);
}
