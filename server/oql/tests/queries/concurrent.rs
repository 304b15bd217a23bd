//! Queries while entries change. Each key moves among a few versions, so what must and must not appear is known.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Barrier, Once};
use std::thread;

use druzy_oql::IndexKind;
use druzy_store::{Entry, Observer};

use crate::answers::numbers;
use crate::fixture::{Class, Grid, Index, Java, Region, Stored, Way};
use crate::generate::{Dice, Field, Filter, check, seed, values};

const KEYS: usize = 48;
const SORTED: Field = Field::Number("n");

struct Scene {
    grid: Grid,
    fields: Vec<Field>,
    /// By key. A version's `id` is its key, and its `peer` is its place here.
    versions: Vec<Vec<Stored>>,
}

fn key(number: usize) -> Java {
    Java::Integer(number as i32)
}

fn version(dice: &mut Dice, number: usize, place: usize) -> Stored {
    let mut document = values::document(dice, &key(number));
    let (Java::Pdx(_, fields) | Java::Json(_, fields)) = &mut document else { unreachable!() };
    fields.retain(|(name, _)| !["id", "peer"].contains(name));
    fields.extend([("id", key(number)), ("peer", key(place))]);
    if place > 0 && dice.one_in(10) {
        dice.pick(&[Stored::Tombstone, Stored::Nothing])
    } else {
        Stored::Value(document)
    }
}

impl Scene {
    fn new(dice: &mut Dice) -> Self {
        let (mut grid, fields) = (Grid::new(dice.pick(&[1, 2, 3])), vec![SORTED, dice.pick(&Field::ALL)]);
        let versions: Vec<Vec<_>> = (0..KEYS)
            .map(|number| (0..dice.pick(&[1, 2, 2, 3])).map(|place| version(dice, number, place)).collect())
            .collect();
        grid.types.learn(Class::Late);
        let region = &mut grid.regions[0];
        let builds_meanwhile = dice.one_in(3);
        versions.iter().enumerate().for_each(|(number, own)| region.write(&key(number), &own[0]));
        Field::subjects(&fields)
            .iter()
            .flat_map(|subject| subject.indexes)
            .for_each(|index| region.declare(*index));
        if !builds_meanwhile {
            region.complete_indexes();
        }
        Self { grid, fields, versions }
    }

    fn region(&self) -> &Region {
        &self.grid.regions[0]
    }

    fn change(&self, dice: &mut Dice) {
        let number = dice.below(KEYS);
        let versions = &self.versions[number];
        match dice.below(8) {
            0 => self.region().evict(&key(number)),
            1 => self.region().restore(&key(number)),
            _ => self.region().write(&key(number), &versions[dice.below(versions.len())]),
        }
    }

    fn maintain(&self, dice: &mut Dice) {
        for (entries, index) in self.region().copies().filter(|_| dice.one_in(8)) {
            index.build_more(entries);
            self.region().settle(entries, &index);
        }
    }

    fn value(&self, number: usize, place: usize) -> Option<&Java> {
        if let Stored::Value(value) = &self.versions[number][place] { Some(value) } else { None }
    }

    /// Returns whether an index had to find an entry that changes.
    fn ask(&self, dice: &mut Dice, meanwhile: &dyn Fn()) -> bool {
        let (filter, mut parameters) = (Filter::new(dice, &self.fields, 1), Vec::new());
        let from = format!("FROM /a.entries e WHERE {}", filter.text(&mut parameters));
        let way = Way { meanwhile, ..dice.pick(&[Way::SCAN, Way::INDEXED, Way::INDEXED, Way::DISTRIBUTED]) };
        let places = |number: usize| 0..self.versions[number].len();
        let matches = |number, place| {
            self.value(number, place).is_some_and(|value| filter.matches(&key(number), value))
        };
        let always: Vec<_> =
            (0..KEYS).filter(|&number| places(number).all(|place| matches(number, place))).collect();
        let used_index = Cell::new(false);
        let rows_of = |ending: &str| {
            let run = self.grid.run(&format!("SELECT e.key, e.value.peer {from} {ending}"), &parameters, way);
            used_index.set(used_index.get() || !run.reads.indexes.borrow().is_empty());
            let [keys, versions] =
                [0, 1].map(|column| numbers(run.rows(), column).into_iter().map(|number| number as usize));
            let rows: Vec<_> = keys.zip(versions).collect();
            for (row, &(number, place)) in rows.iter().enumerate() {
                assert!(matches(number, place), "{number} does not match {from} {ending}");
                assert!(
                    rows[..row].iter().all(|(other, _)| *other != number),
                    "{number} is twice in {from} {ending}"
                );
            }
            rows
        };
        let has = |rows: &[(usize, usize)], number: usize| rows.iter().any(|(own, _)| *own == number);

        let all = rows_of("");
        always.iter().for_each(|&number| assert!(has(&all, number), "{number} is missing from {from}"));

        let limit = 1 + dice.below(16);
        let first = rows_of(&format!("ORDER BY e.value.n LIMIT {limit}"));
        let value = |(number, place): (usize, usize)| self.value(number, place).unwrap();
        assert!(
            first.is_sorted_by(|left, right| SORTED.order(value(*left), value(*right)).is_le()),
            "{from}"
        );
        for &number in always.iter().filter(|&&number| !has(&first, number)) {
            let can_be_cut = |place| SORTED.order(value((number, place)), value(first[limit - 1])).is_ge();
            assert!(
                first.len() == limit && places(number).any(can_be_cut),
                "{number} is not among the first {limit} {from}"
            );
        }

        let never = (0..KEYS).filter(|&number| !places(number).any(|place| matches(number, place)));
        let steady = Java::List(never.chain(always.iter().copied()).map(key).collect());
        let text =
            format!("SELECT COUNT(*), SUM(e.value.id) {from} AND e.value.id IN ${}", parameters.len() + 1);
        let totals = self.grid.run(&text, &[&parameters[..], &[steady]].concat(), way);
        let totals = [0, 1].map(|column| numbers(totals.rows(), column).iter().sum::<i64>() as usize);
        assert_eq!(totals, [always.len(), always.iter().sum()], "{text}");

        used_index.get() && always.iter().any(|&number| places(number).len() > 1)
    }
}

#[test]
fn updates_between_a_querys_reads_neither_hide_nor_repeat_an_entry() {
    let (asked, telling) = (Cell::new(0), Cell::new(0));
    check(20, seed(), |seed| {
        let (mut dice, writer) = (Dice(seed), RefCell::new(Dice(!seed)));
        let scene = Scene::new(&mut dice);
        for _ in 0..8 {
            let meanwhile = || (0..3).for_each(|_| scene.change(&mut writer.borrow_mut()));
            telling.set(telling.get() + usize::from(scene.ask(&mut dice, &meanwhile)));
            asked.update(|count| count + 1);
            scene.maintain(&mut dice);
        }
        scene.region().assert_indexes_are_as_new();
    });
    assert!(telling.get() * 4 > asked.get(), "{telling:?} of {asked:?}");
}

/// Stops the writers even if an assertion fails.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[test]
fn writers_on_other_threads_neither_hide_nor_repeat_an_entry() {
    // Each read allows this many changes, which bounds the work however the threads are scheduled.
    const CHANGES_A_READ: usize = 4;
    check(10, seed(), |seed| {
        let mut dice = Dice(seed);
        let (scene, is_over, allowed) =
            (&Scene::new(&mut dice), &AtomicBool::new(false), &AtomicUsize::new(0));
        thread::scope(|scope| {
            let _stop = Stop(is_over);
            for writer in 1..=2 {
                scope.spawn(move || {
                    let mut dice = Dice(seed ^ writer);
                    while !is_over.load(Ordering::Relaxed) {
                        if allowed
                            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1))
                            .is_err()
                        {
                            thread::yield_now();
                        } else if writer == 1 && dice.one_in(40) {
                            scene.maintain(&mut dice);
                        } else {
                            scene.change(&mut dice);
                        }
                    }
                });
            }
            for _ in 0..8 {
                scene.ask(&mut dice, &|| {
                    allowed.fetch_add(CHANGES_A_READ, Ordering::Relaxed);
                    thread::yield_now();
                });
            }
        });
        scene.region().assert_indexes_are_as_new();
    });
}

/// Holds a write up between the observers before it and those after it.
struct Pause(Barrier);

impl Observer for Pause {
    fn changed(&self, _: Option<&Entry>, _: Option<&Entry>) {
        self.0.wait();
        self.0.wait();
    }

    fn cleared(&self) {}

    fn bytes(&self) -> u64 {
        0
    }
}

#[test]
fn an_entry_on_its_way_from_one_index_to_another_is_found() {
    let (mut grid, pause) = (Grid::new(1), Arc::new(Pause(Barrier::new(2))));
    let with = |field| Stored::Value(Java::Pdx(Class::Other, vec![(field, Java::Integer(1))]));
    let region = &mut grid.regions[0];
    region.write(&key(0), &with("n"));
    region.declare(Index(IndexKind::Range, "n", ""));
    region.buckets[0].add_observer(pause.clone());
    region.declare(Index(IndexKind::Range, "grade", ""));
    region.complete_indexes();
    let run = thread::scope(|scope| {
        scope.spawn(|| grid.regions[0].write(&key(0), &with("grade")));
        pause.0.wait();
        let resume = Once::new();
        let meanwhile = &|| resume.call_once(|| _ = pause.0.wait());
        grid.run("SELECT * FROM /a WHERE n = 1 OR grade = 1", &[], Way { meanwhile, ..Way::INDEXED })
    });
    assert_eq!(run.rows().len(), 1);
}
