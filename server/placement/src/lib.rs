//! Where bucket copies belong, and the steps that get them there. Pure functions.
//!
//! [`plan`] chooses the holders of every bucket at once, and [`steps`] walks towards them a few transfers at a
//! time. A plan is finite and does not follow sizes that drift, so following it always ends.
//!
//! Only servers that are up take part, and each is known by its place in the slice of [`Server`]s.

mod balance;
mod draft;
mod fill;
mod fleet;
mod group;
mod moves;
mod primaries;
mod room;
mod settle;
mod steps;

use draft::Draft;
pub use moves::choose_share;
pub use room::FULL_PERCENT;
pub use steps::{Step, steps};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Server {
    /// A server with no zone is a zone of its own.
    pub zone: Option<String>,
    pub host: String,
    /// Its memory, in bytes. Shares are in proportion to this.
    pub capacity: u64,
    /// The most partitioned buckets that it joins at a time.
    pub max_transfers: usize,
    /// If not, it gets nothing, and what it has is moved away.
    pub stores: bool,
    /// It may stop at any moment, so it keeps what it has but replaces no other copy.
    pub reserved: bool,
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
    /// A replicated bucket does not leave a drained server for fewer copies than this.
    pub min_copies: usize,
    /// Copies on one host are forbidden, not just avoided.
    pub unique_host: bool,
    /// For each pin, whether each server may hold its buckets.
    pub pins: Vec<Vec<bool>>,
    pub limits: Vec<Limit>,
    /// The servers whose disks have no room for it.
    pub full: Vec<usize>,
    pub buckets: Vec<Bucket>,
}

impl Table {
    /// A table with no special rules, whose buckets are all unborn.
    pub fn new(copies: Copies, buckets: usize) -> Self {
        let buckets = vec![Bucket { unborn: true, ..Bucket::default() }; buckets];
        Self {
            copies,
            min_copies: 1,
            unique_host: false,
            pins: Vec::new(),
            limits: Vec::new(),
            full: Vec::new(),
            buckets,
        }
    }
}

/// The most that one region of a table may take on a server.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limit {
    pub max_bytes: u64,
    /// The region's part of each bucket.
    pub bytes: Vec<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bucket {
    /// Primary first. A bucket with none is left alone, unless it is `unborn`.
    pub in_sync: Vec<usize>,
    pub joining: Vec<usize>,
    /// The in-sync copies that a move replaces. The caller keeps this, and forgets it if the bucket loses a holder.
    pub leaving: Vec<usize>,
    /// Servers that held the bucket before they went down, and so are the first choice for it.
    pub former: Vec<usize>,
    /// How many copies are on servers that may yet return. These are not made again.
    pub awaited: usize,
    /// It has no data anywhere, so its planned holders start out in sync.
    pub unborn: bool,
    pub bytes: u64,
    /// Its place among the table's pins.
    pub pin: Option<usize>,
}

impl Bucket {
    fn holders(&self) -> impl Iterator<Item = usize> + '_ {
        self.in_sync.iter().chain(&self.joining).copied()
    }

    fn is_on(&self, server: usize) -> bool {
        self.in_sync.contains(&server) || self.joining.contains(&server)
    }
}

/// What to do for one table. Every plan also places unborn buckets, drops surplus copies, moves those that break
/// a strict rule, and takes replicated buckets to every server.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Aim {
    /// Whether each server may be given missing copies. Empty for none.
    pub restore_on: Vec<bool>,
    pub balance: bool,
    pub even_primaries: bool,
    pub moves: Vec<Move>,
}

impl Aim {
    pub fn rebalance(servers: usize) -> Self {
        Self { restore_on: vec![true; servers], balance: true, even_primaries: true, moves: Vec::new() }
    }

    fn restores_on(&self, server: usize) -> bool {
        self.restore_on.get(server) == Some(&true)
    }
}

/// A move that was asked for by name. One that has been made already is no error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub index: usize,
    pub from: usize,
    pub to: usize,
}

/// Where one table should end up.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Goal {
    /// For each bucket, primary first. Empty for one that is unavailable, or that no server may hold.
    pub holders: Vec<Vec<usize>>,
    /// Why some copy that the rules have a place for is not planned.
    pub obstacle: Option<Obstacle>,
    /// The moves of the [`Aim`] that are not planned.
    pub refused: Vec<(Move, Misfit)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Obstacle {
    /// The copy is awaited, or the aim does not restore on the servers that could take it.
    NotAimedAt,
    NoRoom,
}

/// Why a server cannot take a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misfit {
    /// The server that it should come from has none.
    NoSource,
    HoldsIt,
    StoresNothing,
    Reserved,
    Pin,
    Zone,
    Host,
    NoRoom,
}

/// The goal of each table, given an aim for each. It keeps every copy that it can where it is.
pub fn plan(servers: &[Server], tables: &[Table], aims: &[Aim]) -> Vec<Goal> {
    let mut draft = Draft::new(servers, tables, aims);
    draft.settle();
    // Every table's missing copies get their room before any table's moves.
    let mut groups = draft.groups();
    groups.iter_mut().for_each(|group| draft.fill(group));
    draft.replicate();
    draft.balance(&mut groups);
    // Where both zones and hosts are strict, a move can open a place for a copy that had none.
    groups.iter_mut().filter(|group| tables[group.table].unique_host).for_each(|group| draft.fill(group));
    draft.make_moves();
    draft.choose_primaries();
    draft.goals
}
