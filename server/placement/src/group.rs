//! Buckets that are balanced together: those of one table and pin that are all light, or all heavy.

use std::collections::BTreeMap;

use crate::Copies;
use crate::draft::Draft;

pub(crate) struct Group {
    pub table: usize,
    pub is_light: bool,
    pub copies: usize,
    /// Those that have holders, or are to be born.
    pub buckets: Vec<usize>,
    /// The servers that may be given its buckets.
    pub takers: Vec<usize>,
    /// By server, the weight that it will hold.
    pub load: Vec<i64>,
    /// Whether some of its planned copies have yet to be made.
    pub has_new_copies: bool,
}

impl Draft<'_> {
    pub fn groups(&self) -> Vec<Group> {
        let mut groups = Vec::new();
        for (table, content) in self.tables.iter().enumerate() {
            let Copies::Count(copies) = content.copies else { continue };
            let mut members: BTreeMap<(Option<usize>, bool), Vec<usize>> = BTreeMap::new();
            for (index, bucket) in content.buckets.iter().enumerate() {
                if bucket.unborn || !bucket.in_sync.is_empty() {
                    members.entry((bucket.pin, bucket.is_light())).or_default().push(index);
                }
            }
            for ((pin, is_light), buckets) in members {
                let takes = |&server: &usize| {
                    self.ban(table, pin, server).is_none() && !self.fleet.servers[server].reserved
                };
                let mut load = vec![0; self.fleet.len()];
                for &index in &buckets {
                    let weight = content.buckets[index].weight();
                    self.holders(table, index).iter().for_each(|&server| load[server] += weight);
                }
                let takers = (0..self.fleet.len()).filter(takes).collect();
                groups.push(Group { table, is_light, copies, buckets, takers, load, has_new_copies: false });
            }
        }
        groups
    }

    /// [`Draft::put`], for a bucket of `group`.
    pub fn put_in(&mut self, group: &mut Group, index: usize, from: Option<usize>, to: usize) {
        let weight = self.tables[group.table].buckets[index].weight();
        self.put(group.table, index, from, to);
        from.into_iter().for_each(|from| group.load[from] -= weight);
        group.load[to] += weight;
        group.has_new_copies = true;
    }
}
