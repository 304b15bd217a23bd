//! One index of one copy of a bucket.

use std::collections::{BTreeSet, HashMap};
use std::ops::Bound::{Excluded, Included};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use druzy_codec::{TypeRegistry, key_identity};
use druzy_store::{Entries, Entry, Observer};
use parking_lot::RwLock;

use super::posting::{ABSENT, PENDING, Posting, UNORDERED, UNREADABLE};
use super::{Bounds, IndexDefinition};

/// A search holds up writes to its bucket, and past this a scan is as quick.
pub const MAX_CANDIDATES: usize = 16_384;
/// Reading a candidate costs about as much as scanning this many entries in memory.
const SCANS_A_CANDIDATE: usize = 4;
const ALWAYS_WORTHWHILE: usize = 256;
const ENTRIES_A_STEP: usize = 4096;
const TRIES_AT_SEVERAL_INDEXES: usize = 4;

type Terms = Vec<Vec<u8>>;

pub struct BucketIndex {
    definition: Arc<IndexDefinition>,
    types: Arc<dyn TypeRegistry + Send + Sync>,
    /// How many of the table's segments it has been introduced to.
    segments_built: AtomicUsize,
    segments: usize,
    state: RwLock<State>,
}

#[derive(Default)]
struct State {
    postings: BTreeSet<Posting>,
    /// How many postings have no real term.
    doubtful: usize,
    /// The terms of values that have left memory, by key identity, since the next write must remove them.
    overflowed: HashMap<Box<[u8]>, Terms>,
    bytes: u64,
}

pub struct Search<'a> {
    pub index: &'a Arc<IndexDefinition>,
    pub(crate) bounds: &'a Bounds,
    pub(crate) most: usize,
    /// Whether descending, if the first `most` in order will do.
    pub(crate) order: Option<bool>,
}

#[derive(Debug, Default)]
pub struct Candidates {
    /// A key may be here twice.
    pub(crate) keys: Vec<Vec<u8>>,
    /// The first term that an ordered search left out.
    pub(crate) next_term: Option<Vec<u8>>,
}

impl Candidates {
    /// What any of the searches finds. `None` if an index is not built, or they find too many.
    pub fn find(entries: &Entries, searches: &[Search<'_>]) -> Option<Self> {
        let all = || {
            let mut found = Self::default();
            for search in searches {
                BucketIndex::of(entries, search.index)
                    .filter(|index| index.is_built())?
                    .search(search, &mut found)?;
            }
            Some(found)
        };
        match searches {
            [_] => all(),
            // A write could take an entry out of one index's span and into another's.
            _ => (0..TRIES_AT_SEVERAL_INDEXES).find_map(|_| entries.undisturbed(all))?,
        }
    }
}

impl BucketIndex {
    /// Follows the table from now on. [`BucketIndex::build_more`] adds what is there already.
    pub fn attach(
        entries: &Entries,
        definition: Arc<IndexDefinition>,
        types: Arc<dyn TypeRegistry + Send + Sync>,
    ) -> Arc<Self> {
        let (segments_built, segments, state) = (0.into(), entries.segment_count(), RwLock::default());
        let index = Arc::new(Self { definition, types, segments_built, segments, state });
        entries.add_observer(index.clone());
        if entries.is_empty() {
            index.segments_built.store(segments, Ordering::Release);
        }
        index
    }

    pub fn of(entries: &Entries, definition: &Arc<IndexDefinition>) -> Option<Arc<Self>> {
        entries.observer(|index: &Self| Arc::ptr_eq(&index.definition, definition))
    }

    pub fn definition(&self) -> &Arc<IndexDefinition> {
        &self.definition
    }

    /// A few milliseconds of work. One caller at a time.
    pub fn build_more(&self, entries: &Entries) {
        let mut seen = 0;
        while seen < ENTRIES_A_STEP && !self.is_built() {
            seen += entries.introduce(self.segments_built.load(Ordering::Acquire), self);
            self.segments_built.fetch_add(1, Ordering::Release);
        }
    }

    pub fn is_built(&self) -> bool {
        self.segments_built.load(Ordering::Acquire) >= self.segments
    }

    pub fn postings(&self) -> usize {
        self.state.read().postings.len()
    }

    /// Keys after `last` whose values were on disk or of an unknown type. Until settled, every search finds them.
    pub fn pending(&self, last: Option<&[u8]>, most: usize) -> Vec<Vec<u8>> {
        let start = last.map_or_else(|| Posting::bound(&[PENDING]), |key| Posting::new(&[PENDING], key));
        let state = self.state.read();
        let pending = state.postings.range((Excluded(start), Excluded(Posting::bound(&[PENDING + 1]))));
        pending.take(most).map(|posting| posting.split().1).collect()
    }

    /// Indexes a pending entry, given with its value, unless it has been replaced.
    pub fn settle(&self, entries: &Entries, loaded: &Entry) {
        entries.revise(loaded, |held| {
            self.changed(Some(loaded), Some(held));
            None
        });
    }

    fn search(&self, search: &Search<'_>, found: &mut Candidates) -> Option<()> {
        let state = self.state.read();
        let is_cheap_to_scan = state.overflowed.is_empty() && self.definition.kind != super::IndexKind::Key;
        let worthwhile = ALWAYS_WORTHWHILE + state.postings.len() / SCANS_A_CANDIDATE;
        let most = search.most.min(if is_cheap_to_scan { worthwhile } else { MAX_CANDIDATES });
        let last_doubtful = if search.bounds.covers_absent { ABSENT } else { UNREADABLE };
        let classes =
            |first: u8, last: u8| state.postings.range(Posting::bound(&[first])..Posting::bound(&[last + 1]));
        let doubtful = (state.doubtful > 0).then(|| classes(PENDING, last_doubtful)).into_iter().flatten();
        let in_bounds = search.bounds.ranges.iter();
        let mut in_bounds =
            in_bounds.flat_map(|range| state.postings.range((Included(&range.start), Excluded(&range.end))));
        // Counted first, since giving up is common and copying keys is slow.
        let mut postings: Vec<&Posting>;
        if let Some(is_descending) = search.order {
            postings = doubtful.chain(classes(UNORDERED, UNORDERED)).take(MAX_CANDIDATES + 1).collect();
            (postings.len() <= MAX_CANDIDATES && search.most <= most).then_some(())?;
            let mut next = || if is_descending { in_bounds.next_back() } else { in_bounds.next() };
            postings.extend(std::iter::from_fn(&mut next).take(most));
            found.next_term = next().map(|posting| posting.split().0);
        } else {
            postings = doubtful.chain(in_bounds).take(most + 1).collect();
            (postings.len() <= most).then_some(())?;
        }
        found.keys.extend(postings.into_iter().map(|posting| posting.split().1));
        Some(())
    }

    /// `None` if the value is not at hand.
    fn terms_of(&self, entry: &Entry) -> Option<Terms> {
        (!entry.is_withheld() || !self.definition.reads_values)
            .then(|| self.definition.terms(entry, &*self.types))
    }
}

impl Observer for BucketIndex {
    fn changed(&self, old: Option<&Entry>, new: Option<&Entry>) {
        let [old_terms, new_terms] = [old, new].map(|entry| self.terms_of(entry?));
        let Some(identity) = old.or(new).map(|entry| key_identity(entry.key())) else { return };
        let mut state = self.state.write();
        let remembered = state.recall(identity);
        let old_terms = old_terms.or(remembered);
        let is_same = old.zip(new).is_none_or(|(old, new)| old.is_same_change(new));
        let is_withheld = new.is_some() && new_terms.is_none();
        let new_terms = new_terms
            .or_else(|| old_terms.clone().filter(|_| is_same))
            .unwrap_or_else(|| vec![vec![PENDING]]);
        if let Some(old) = old {
            let is_unmoved =
                new.is_some_and(|new| new.key() == old.key()) && old_terms.as_ref() == Some(&new_terms);
            for term in old_terms.iter().flatten().filter(|_| !is_unmoved) {
                state.remove(&Posting::new(term, old.key()));
            }
            if state.doubtful > 0 {
                state.remove(&Posting::new(&[PENDING], old.key()));
            }
        }
        if let Some(new) = new {
            new_terms.iter().for_each(|term| state.insert(Posting::new(term, new.key())));
            if is_withheld && new_terms != [[PENDING]] {
                state.bytes += remembered_bytes(identity, &new_terms);
                state.overflowed.insert(identity.into(), new_terms);
            }
        }
    }

    fn cleared(&self) {
        let _freed_after_the_lock = std::mem::take(&mut *self.state.write());
    }

    fn bytes(&self) -> u64 {
        self.state.read().bytes
    }
}

impl State {
    fn insert(&mut self, posting: Posting) {
        let (bytes, is_doubtful) = (posting.footprint(), posting.class() <= ABSENT);
        if self.postings.insert(posting) {
            self.bytes += bytes;
            self.doubtful += usize::from(is_doubtful);
        }
    }

    fn remove(&mut self, posting: &Posting) {
        if self.postings.remove(posting) {
            self.bytes -= posting.footprint();
            self.doubtful -= usize::from(posting.class() <= ABSENT);
        }
    }

    fn recall(&mut self, identity: &[u8]) -> Option<Terms> {
        let terms = (!self.overflowed.is_empty()).then(|| self.overflowed.remove(identity))??;
        self.bytes -= remembered_bytes(identity, &terms);
        Some(terms)
    }
}

fn remembered_bytes(identity: &[u8], terms: &Terms) -> u64 {
    let slot = 3 * size_of::<(Box<[u8]>, Terms)>() / 2;
    (slot + identity.len() + terms.iter().map(|term| size_of_val(term) + term.len()).sum::<usize>()) as u64
}
