//! How much more each server may be sent.

use crate::{Server, Table};

/// No copy is sent that takes a server past this share of its memory. Servers refuse writes a little above it.
pub const FULL_PERCENT: u64 = 85;

/// A copy that is to leave frees nothing until it has left, so planned transfers fit in any order.
pub(crate) struct Room<'a> {
    servers: &'a [Server],
    tables: &'a [Table],
    /// By server. Negative for one that is past its limit.
    free: Vec<i128>,
    /// By table, limit and server.
    free_within_limits: Vec<Vec<Vec<i128>>>,
}

impl<'a> Room<'a> {
    pub fn new(servers: &'a [Server], tables: &'a [Table]) -> Self {
        let usable = |server: &Server| i128::from(server.capacity) * i128::from(FULL_PERCENT) / 100;
        let limits = |table: &Table| {
            table.limits.iter().map(|limit| vec![i128::from(limit.max_bytes); servers.len()]).collect()
        };
        let mut room = Self {
            servers,
            tables,
            free: servers.iter().map(usable).collect(),
            free_within_limits: tables.iter().map(limits).collect(),
        };
        for (table, content) in tables.iter().enumerate() {
            for (index, bucket) in content.buckets.iter().enumerate() {
                bucket.holders().for_each(|server| room.add(table, index, server, -1));
            }
        }
        room
    }

    pub fn fits(&self, table: usize, index: usize, server: usize) -> bool {
        let fits = |bytes: u64, free: i128| bytes == 0 || i128::from(bytes) <= free;
        let Table { buckets, limits, full, .. } = &self.tables[table];
        let mut limits = limits.iter().zip(&self.free_within_limits[table]);
        // A bucket that is born on a full disk can at least be read, and says why it takes no puts.
        let are_all_full =
            || (0..self.servers.len()).all(|one| full.contains(&one) || !self.servers[one].stores);
        fits(buckets[index].bytes, self.free[server])
            && (!full.contains(&server) || buckets[index].unborn && are_all_full())
            && limits.all(|(limit, free)| fits(limit.bytes[index], free[server]))
            || buckets[index].is_on(server)
    }

    pub fn take(&mut self, table: usize, index: usize, server: usize) {
        if !self.tables[table].buckets[index].is_on(server) {
            self.add(table, index, server, -1);
        }
    }

    pub fn give_back(&mut self, table: usize, index: usize, server: usize) {
        if !self.tables[table].buckets[index].is_on(server) {
            self.add(table, index, server, 1);
        }
    }

    fn add(&mut self, table: usize, index: usize, server: usize, sign: i128) {
        self.free[server] += sign * i128::from(self.tables[table].buckets[index].bytes);
        for (limit, free) in self.tables[table].limits.iter().zip(&mut self.free_within_limits[table]) {
            free[server] += sign * i128::from(limit.bytes[index]);
        }
    }
}
