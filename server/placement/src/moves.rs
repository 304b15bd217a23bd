//! Moves that are asked for by name.

use crate::draft::Draft;
use crate::fleet::scatter;
use crate::{Copies, Misfit, Move, Server, Table};

impl Draft<'_> {
    pub fn make_moves(&mut self) {
        for (table, aim) in self.aims.iter().enumerate() {
            for &asked in &aim.moves {
                if let Err(misfit) = self.make_move(table, asked) {
                    self.goals[table].refused.push((asked, misfit));
                }
            }
        }
    }

    fn make_move(&mut self, table: usize, Move { index, from, to }: Move) -> Result<(), Misfit> {
        let holders = self.holders(table, index);
        if !holders.contains(&from) {
            return if holders.contains(&to) { Ok(()) } else { Err(Misfit::NoSource) };
        }
        self.misfit(table, index, Some(from), to).map_or(Ok(()), Err)?;
        self.put(table, index, Some(from), to);
        Ok(())
    }
}

/// Picks buckets, as table and index, that make up `fraction` of what `from` holds of the `included` tables, and
/// that can all go to `to`. Also tells whether there were enough of them.
pub fn choose_share(
    servers: &[Server],
    tables: &[Table],
    included: &[bool],
    (from, to): (usize, usize),
    fraction: f64,
) -> (Vec<(usize, usize)>, bool) {
    let mut draft = Draft::new(servers, tables, &[]);
    draft.settle();
    let mut held = Vec::new();
    for (table, content) in tables.iter().enumerate().filter(|&(table, _)| included[table]) {
        let indexes = (0..content.buckets.len()).filter(|&index| draft.holders(table, index).contains(&from));
        held.extend(indexes.filter(|_| content.copies != Copies::Everywhere).map(|index| (table, index)));
    }
    held.sort_by_key(|&(table, index)| scatter(table, index));
    let weight = |(table, index): (usize, usize)| tables[table].buckets[index].weight();
    let mut left = (held.iter().copied().map(weight).sum::<i64>() as f64 * fraction).round() as i64;
    let (mut chosen, mut lightest_refused) = (Vec::new(), i64::MAX);
    for (table, index) in held {
        let weight = weight((table, index));
        if weight > 2 * left {
            continue;
        }
        if draft.make_move(table, Move { index, from, to }).is_ok() {
            chosen.push((table, index));
            left -= weight;
        } else {
            lightest_refused = lightest_refused.min(weight);
        }
    }
    chosen.sort_unstable();
    (chosen, lightest_refused > 2 * left)
}
