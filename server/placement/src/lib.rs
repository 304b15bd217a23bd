//! Where bucket copies belong, and the steps that get them there. Pure functions.
//!
//! Only servers that are up take part, and each is known by its place in the slice of [`Server`]s. Every table
//! is balanced by itself, in whole buckets; the other tables only decide who gets the odd ones.

mod fleet;
mod layout;
mod moves;
mod primaries;

use fleet::Fleet;
use layout::Layout;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Server {
    /// A server with no zone is a zone of its own.
    pub zone: Option<String>,
    /// Shares are in proportion to this.
    pub capacity: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Copies {
    /// This many, each in a different zone. Fewer if there are too few zones.
    Count(usize),
    Everywhere,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub copies: Copies,
    pub buckets: Vec<Bucket>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bucket {
    /// Primary first. A bucket with none is unavailable, and is left alone.
    pub in_sync: Vec<usize>,
    pub joining: Vec<usize>,
    /// The in-sync copy that a move replaces. The caller keeps this, and forgets it if the bucket loses a holder.
    pub leaving: Option<usize>,
    /// Servers that held the bucket before they went down, and so are the first choice for it.
    pub former: Vec<usize>,
    /// How many copies are on servers that may yet return. These are not made again.
    pub awaited: usize,
}

/// What one bucket should become.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub table: usize,
    pub index: usize,
    pub bucket: Bucket,
}

/// Lays out new tables, each given as its copies and its number of buckets, beside the `existing` ones.
pub fn place(servers: &[Server], existing: &[Table], new: &[(Copies, usize)]) -> Vec<Table> {
    let fleet = Fleet::new(servers);
    let mut totals = Totals::of(&fleet, existing);
    let place_table = |&(copies, count): &(Copies, usize)| {
        let (holders, mut rivals) = match copies {
            Copies::Count(copies) => {
                (Layout::fresh(&fleet, copies, count, &totals.copies), vec![0; fleet.len()])
            }
            Copies::Everywhere => {
                (vec![(0..fleet.len()).collect(); count], totals.replicated_primaries.clone())
            }
        };
        let buckets = holders.into_iter().map(|in_sync| Bucket { in_sync, ..Bucket::default() }).collect();
        let mut table = Table { copies, buckets };
        for bucket in &mut table.buckets {
            primaries::choose(&fleet, bucket, &mut rivals, &totals.primaries);
        }
        if copies != Copies::Everywhere {
            primaries::even_out(&fleet, table.buckets.iter_mut().collect());
        }
        totals.add(&table);
        table
    };
    new.iter().map(place_table).collect()
}

/// The next steps towards full redundancy, then fair shares, then even primaries. Empty once there.
///
/// No step puts a copy in sync: the caller admits joiners as they catch up, and plans again. No server is given
/// more than `max_transfers` partitioned buckets to join at a time.
pub fn plan(servers: &[Server], tables: &[Table], max_transfers: usize) -> Vec<Step> {
    let fleet = Fleet::new(servers);
    let mut totals = Totals::of(&fleet, tables);
    let mut planned = tables.to_vec();
    let (mut layouts, mut replicated) = (Vec::new(), Vec::new());
    for table in &mut planned {
        let available = table.buckets.iter_mut().filter(|bucket| !bucket.in_sync.is_empty());
        match table.copies {
            Copies::Count(copies) => layouts.push(Layout::settled(&fleet, copies, available.collect())),
            Copies::Everywhere => replicated.extend(available),
        }
    }
    let mut slots = vec![max_transfers; fleet.len()];
    for server in layouts.iter().flat_map(Layout::joiners) {
        slots[server] = slots[server].saturating_sub(1);
    }
    // Every table's missing copies come before any table's moves.
    layouts.retain_mut(|layout| layout.restore(&mut slots, &mut totals.copies));
    for layout in layouts {
        layout.balance(&mut slots, &mut totals.copies);
    }
    replicate(&fleet, replicated);
    differences(tables, planned)
}

/// The buckets of all replicated tables share out their primaries together.
fn replicate(fleet: &Fleet, mut buckets: Vec<&mut Bucket>) {
    for bucket in &mut buckets {
        let absent = |server: &usize| !bucket.in_sync.contains(server) && !bucket.joining.contains(server);
        let missing: Vec<usize> = (0..fleet.len()).filter(absent).collect();
        bucket.joining.extend(missing);
    }
    if buckets.iter().all(|bucket| bucket.joining.is_empty()) {
        primaries::even_out(fleet, buckets);
    }
}

fn differences(tables: &[Table], planned: Vec<Table>) -> Vec<Step> {
    let mut steps = Vec::new();
    for (table, (old, new)) in tables.iter().zip(planned).enumerate() {
        for (index, (old, bucket)) in old.buckets.iter().zip(new.buckets).enumerate() {
            if *old != bucket {
                steps.push(Step { table, index, bucket });
            }
        }
    }
    steps
}

/// What each server holds of all tables together.
struct Totals {
    /// Of partitioned tables only.
    copies: Vec<usize>,
    primaries: Vec<usize>,
    replicated_primaries: Vec<usize>,
}

impl Totals {
    fn of(fleet: &Fleet, tables: &[Table]) -> Self {
        let none = vec![0; fleet.len()];
        let mut totals = Self { copies: none.clone(), primaries: none.clone(), replicated_primaries: none };
        tables.iter().for_each(|table| totals.add(table));
        totals
    }

    fn add(&mut self, table: &Table) {
        for bucket in &table.buckets {
            let Some(&primary) = bucket.in_sync.first() else { continue };
            self.primaries[primary] += 1;
            match table.copies {
                Copies::Everywhere => self.replicated_primaries[primary] += 1,
                Copies::Count(_) => bucket.by_claim().for_each(|server| self.copies[server] += 1),
            }
        }
    }
}

impl Bucket {
    /// Every holder, those with the best claim to stay first.
    fn by_claim(&self) -> impl Iterator<Item = usize> + '_ {
        let staying = self.in_sync.iter().filter(|&&server| Some(server) != self.leaving);
        staying.chain(&self.joining).copied().chain(self.leaving)
    }

    fn promote(&mut self, server: usize) {
        if let Some(place) = self.in_sync.iter().position(|&holder| holder == server) {
            self.in_sync[..=place].rotate_right(1);
        }
    }
}
