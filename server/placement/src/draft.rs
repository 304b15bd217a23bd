//! A plan in the making, and the strict rules that every change to it obeys.

use crate::fleet::Fleet;
use crate::room::Room;
use crate::{Aim, Bucket, Goal, Misfit, Server, Table};

/// A bucket weighs at least this much, and those that weigh no more are spread by count.
const FLOOR_BYTES: u64 = 256;
/// Keeps the sum of all weights within 63 bits.
const CEILING_BYTES: u64 = 1 << 40;

impl Bucket {
    pub(crate) fn weight(&self) -> i64 {
        self.bytes.clamp(FLOOR_BYTES, CEILING_BYTES).cast_signed()
    }

    pub(crate) fn is_light(&self) -> bool {
        self.bytes <= FLOOR_BYTES
    }
}

pub(crate) struct Draft<'a> {
    pub fleet: Fleet<'a>,
    pub tables: &'a [Table],
    pub aims: &'a [Aim],
    pub goals: Vec<Goal>,
    pub room: Room<'a>,
    /// The weight that each server will hold of partitioned tables: in heavy buckets, and in light ones.
    pub totals: [Vec<i64>; 2],
}

impl<'a> Draft<'a> {
    pub fn new(servers: &'a [Server], tables: &'a [Table], aims: &'a [Aim]) -> Self {
        let goal = |table: &Table| Goal { holders: vec![Vec::new(); table.buckets.len()], ..Goal::default() };
        Self {
            fleet: Fleet::new(servers),
            tables,
            aims,
            goals: tables.iter().map(goal).collect(),
            room: Room::new(servers, tables),
            totals: [vec![0; servers.len()], vec![0; servers.len()]],
        }
    }

    pub fn holders(&self, table: usize, index: usize) -> &[usize] {
        &self.goals[table].holders[index]
    }

    /// What rules `server` out for every bucket of this pin, if anything.
    pub fn ban(&self, table: usize, pin: Option<usize>, server: usize) -> Option<Misfit> {
        if !self.fleet.servers[server].stores {
            return Some(Misfit::StoresNothing);
        }
        pin.is_some_and(|pin| !self.tables[table].pins[pin][server]).then_some(Misfit::Pin)
    }

    /// What keeps `server` from standing beside `holders`, apart from `except`.
    pub fn clash(
        &self,
        table: usize,
        holders: &[usize],
        except: Option<usize>,
        server: usize,
    ) -> Option<Misfit> {
        let Fleet { zone_of, host_of, .. } = &self.fleet;
        holders.iter().filter(|&&holder| Some(holder) != except).find_map(|&holder| match holder {
            _ if holder == server => Some(Misfit::HoldsIt),
            _ if zone_of[holder] == zone_of[server] => Some(Misfit::Zone),
            _ if self.tables[table].unique_host && host_of[holder] == host_of[server] => Some(Misfit::Host),
            _ => None,
        })
    }

    /// Why `to` cannot take a copy: one more, or that of `from`. Room is named only if nothing else is wrong.
    pub fn misfit(&self, table: usize, index: usize, from: Option<usize>, to: usize) -> Option<Misfit> {
        (from == Some(to))
            .then_some(Misfit::HoldsIt)
            .or_else(|| self.clash(table, self.holders(table, index), from, to))
            .or_else(|| self.ban(table, self.tables[table].buckets[index].pin, to))
            .or_else(|| self.fleet.servers[to].reserved.then_some(Misfit::Reserved))
            .or_else(|| (!self.room.fits(table, index, to)).then_some(Misfit::NoRoom))
    }

    /// Gives `to` a copy: one more, or that of `from` with its role.
    pub fn put(&mut self, table: usize, index: usize, from: Option<usize>, to: usize) {
        let bucket = &self.tables[table].buckets[index];
        let totals = &mut self.totals[usize::from(bucket.is_light())];
        let holders = &mut self.goals[table].holders[index];
        match holders.iter_mut().find(|holder| Some(**holder) == from) {
            Some(holder) => {
                totals[*holder] -= bucket.weight();
                self.room.give_back(table, index, *holder);
                *holder = to;
            }
            None => holders.push(to),
        }
        totals[to] += bucket.weight();
        self.room.take(table, index, to);
    }

    /// How full `server` is with all tables' buckets of one class. Decides who gets the odd ones of a table.
    pub fn total_strain(&self, is_light: bool, server: usize) -> f64 {
        self.fleet.strain(server, self.totals[usize::from(is_light)][server] as f64)
    }
}
