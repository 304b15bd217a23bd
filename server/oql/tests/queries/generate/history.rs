//! What has happened to the regions before they are queried.

use std::collections::BTreeMap;

use druzy_oql::IndexKind;
use proptest::prelude::*;

use super::{Dice, SUBJECTS, Subject, rolled, values};
use crate::fixture::{Class, Grid, Index, Java, Region, Registry, Stored};

#[derive(Clone, Debug)]
pub struct History {
    /// The few expressions that its indexes and queries are about.
    pub subjects: Vec<Subject>,
    pub buckets: u32,
    /// For the choices of which indexes come first, and which are complete at the end.
    seed: u64,
    /// Each with the number of its region.
    steps: Vec<(usize, Step)>,
}

#[derive(Clone, Debug)]
enum Step {
    Write(Java, Stored),
    Evict(Vec<Java>),
    Restore(Vec<Java>),
    Clear,
    Declare(usize),
    /// Shows one segment to the indexes that are not built, as a build that is under way does.
    Introduce(usize),
    /// These two are for one in three of the region's copies of indexes.
    Build(usize),
    Settle(usize),
    Learn(Class),
}

fn step(dice: &mut Dice) -> (usize, Step) {
    let (key, any) = (values::key(dice), dice.below(1 << 16));
    let step = match dice.below(200) {
        0..10 => Step::Evict(dice.several(1, 30, values::key)),
        10..16 => Step::Restore(dice.several(1, 30, values::key)),
        16 if dice.one_in(2) => Step::Clear,
        17..25 => Step::Declare(any),
        25..28 => Step::Introduce(any),
        28..34 => Step::Build(any),
        34..40 => Step::Settle(any),
        40 => Step::Learn(dice.pick(&[Class::Late, Class::Unused])),
        41 if dice.one_in(8) => Step::Write(key, Stored::Value(Java::Opaque)),
        _ => Step::Write(key.clone(), values::stored(dice, &key)),
    };
    (dice.pick(&[0, 0, 0, 1, 2]), step)
}

impl History {
    pub fn strategy() -> impl Strategy<Value = Self> {
        let start = rolled(|dice| {
            let mut subjects = dice.several(3, 3, |dice| dice.pick(SUBJECTS));
            // One that needs neither a key nor a collection.
            subjects.push(dice.pick(&SUBJECTS[..7]));
            (subjects, dice.pick(&values::BUCKET_COUNTS), dice.0)
        });
        (start, prop::collection::vec(rolled(step), 0..260))
            .prop_map(|((subjects, buckets, seed), steps)| Self { subjects, buckets, seed, steps })
    }

    fn indexes(&self) -> Vec<Index> {
        let all = self.subjects.iter().flat_map(|subject| subject.indexes).copied();
        all.chain([Index(IndexKind::Range, "v.home", " v")]).collect()
    }

    /// What a region holds at the end.
    pub fn contents(&self, region: usize) -> Vec<(Java, Stored)> {
        let (types, mut contents) = (Registry::new(), BTreeMap::new());
        for (_, step) in self.steps.iter().filter(|(own, _)| *own == region) {
            match step {
                Step::Write(key, stored) => {
                    _ = contents.insert(key.bytes(&types), (key.clone(), stored.clone()))
                }
                Step::Clear => contents.clear(),
                _ => {}
            }
        }
        contents.into_values().collect()
    }

    pub fn replay(&self) -> Grid {
        self.replay_on(self.buckets, &self.indexes())
    }

    pub fn replay_on_one_bucket(&self) -> Grid {
        self.replay_on(1, &[])
    }

    fn replay_on(&self, buckets: u32, indexes: &[Index]) -> Grid {
        let (mut grid, mut dice) = (Grid::new(buckets), Dice(self.seed));
        let learns_last = dice.pick(&[Class::Late, Class::Unused]);
        for region in &mut grid.regions {
            indexes.iter().filter(|_| dice.one_in(2)).for_each(|index| region.declare(*index));
        }
        for (region, step) in &self.steps {
            let region = &mut grid.regions[*region];
            match step {
                Step::Write(key, stored) => region.write(key, stored),
                Step::Evict(keys) => keys.iter().for_each(|key| region.evict(key)),
                Step::Restore(keys) => keys.iter().for_each(|key| region.restore(key)),
                Step::Clear => region.buckets.iter().for_each(|entries| entries.clear()),
                Step::Declare(any) => {
                    indexes.iter().cycle().nth(any % 64).into_iter().for_each(|index| region.declare(*index));
                }
                Step::Introduce(any) => {
                    for (entries, index) in region.copies().filter(|(_, index)| !index.is_built()) {
                        entries.introduce(any % entries.segment_count(), &*index);
                    }
                }
                Step::Build(any) => {
                    region
                        .copies()
                        .skip(any % 3)
                        .step_by(3)
                        .for_each(|(entries, index)| Region::build(entries, &index));
                }
                Step::Settle(any) => {
                    region
                        .copies()
                        .skip(any % 3)
                        .step_by(3)
                        .for_each(|(entries, index)| region.settle(entries, &index));
                }
                Step::Learn(class) => grid.types.learn(*class),
            }
        }
        // A server fetches a type when a query meets it.
        grid.types.learn(learns_last);
        for region in &mut grid.regions {
            indexes.iter().filter(|_| dice.one_in(2)).for_each(|index| region.declare(*index));
            let settles = !dice.one_in(3);
            for (entries, index) in region.copies().filter(|_| !dice.one_in(10)) {
                Region::build(entries, &index);
                if settles {
                    region.settle(entries, &index);
                }
            }
        }
        grid
    }
}
