//! Lets an index follow a table, whichever way its entries arrive: by a record, a transfer or a replay.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use parking_lot::MutexGuard;

use crate::{Entries, Entry};

pub trait Observer: Any + Send + Sync {
    /// Called under the lock of the key's segment. If both show the same change, only how it is held has changed.
    /// An observer that is new may be told of an old entry that it has not seen, and of a new one twice.
    fn changed(&self, old: Option<&Entry>, new: Option<&Entry>);

    fn cleared(&self);

    /// The memory that it takes.
    fn bytes(&self) -> u64;
}

impl Entries {
    /// It hears of changes from now on. [`Entries::introduce`] tells it of what is there already.
    pub fn add_observer(&self, observer: Arc<dyn Observer>) {
        self.observers.write().push(observer);
    }

    pub fn remove_observer(&self, observer: &dyn Observer) {
        self.observers.write().retain(|held| !std::ptr::addr_eq(Arc::as_ptr(held), observer));
    }

    /// The first observer of this type that is wanted.
    pub fn observer<T: Observer>(&self, is_wanted: impl Fn(&T) -> bool) -> Option<Arc<T>> {
        let observers = self.observers.read();
        let is_it = |held: &&Arc<dyn Observer>| (&***held as &dyn Any).downcast_ref().is_some_and(&is_wanted);
        (observers.iter().find(is_it)?.clone() as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    /// Each segment is looked at in turn.
    pub fn is_empty(&self) -> bool {
        self.segments.iter().all(|segment| segment.lock().table.is_empty())
    }

    /// Returns how many entries the segment has.
    pub fn introduce(&self, segment: usize, observer: &dyn Observer) -> usize {
        let segment = &self.segments[segment];
        let entries: Vec<Entry> = segment.lock().table.iter().cloned().collect();
        // Locked for each in turn, since an observer can be slow. It has heard of any that has gone meanwhile.
        for identity in entries.iter().map(Entry::identity) {
            let segment = segment.lock();
            let held = segment.table.find(self.hash(identity), |held| held.identity() == identity);
            held.inspect(|held| observer.changed(None, Some(held)));
            MutexGuard::unlock_fair(segment);
        }
        entries.len()
    }

    pub(crate) fn tell_observers(&self, old: Option<&Entry>, new: Option<&Entry>) {
        let observers = self.observers.read();
        let counts = &self.tellings[..if observers.len() > 1 { 2 } else { 0 }];
        counts.first().inspect(|begun| _ = begun.fetch_add(1, Ordering::SeqCst));
        observers.iter().for_each(|observer| observer.changed(old, new));
        counts.last().inspect(|ended| _ = ended.fetch_add(1, Ordering::SeqCst));
    }

    /// Reads several observers at one moment. `None` if they were told of a change meanwhile.
    pub fn undisturbed<T>(&self, read: impl FnOnce() -> T) -> Option<T> {
        let [begun, ended] = &self.tellings;
        let ended = ended.load(Ordering::SeqCst);
        let result = read();
        (begun.load(Ordering::SeqCst) == ended).then_some(result)
    }
}
