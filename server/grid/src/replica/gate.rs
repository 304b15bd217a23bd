use std::sync::atomic::{AtomicU64, Ordering};

const SETTLED: u64 = 1;

/// What a reader needs to know of a replica, without taking its lock.
#[derive(Default)]
pub struct Gate(AtomicU64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Open {
    /// The entries hold every write that can have been acknowledged. Otherwise that is so only for keys that no
    /// uncommitted record touches.
    pub settled: bool,
}

impl Gate {
    /// `None` unless the copy is in sync, at `epoch`.
    pub fn at(&self, epoch: u64) -> Option<Open> {
        let word = self.0.load(Ordering::SeqCst);
        (word != 0 && word >> 1 == epoch).then_some(Open { settled: word & SETTLED != 0 })
    }

    pub(super) fn open(&self, epoch: u64, settled: bool) {
        let word = epoch << 1 | u64::from(settled);
        // Readers on other cores keep the cache line as long as nothing changes.
        if self.0.load(Ordering::Relaxed) != word {
            self.0.store(word, Ordering::SeqCst);
        }
    }

    pub(super) fn close(&self) {
        self.0.store(0, Ordering::SeqCst);
    }
}
