//! Immutable, shared bytes behind one thin pointer. All of the store's `unsafe` is in this module.
//!
//! `Arc<[u8]>` would cost 16 bytes in the table and 16 in the allocation, and a general allocator then rounds up by
//! as much as a quarter. A block costs 8 and 8, and small ones are cut from pages in steps of 8 bytes.
//!
//! Why this is sound:
//! - A slot has one owner at a time: its page's free list, its page's unused end, or the blocks that point to it.
//! - A block's bytes are written before the block exists and never again. The last block to drop frees the slot,
//!   ordered after every other use as in `Arc`.
//! - A block's words follow its bytes, aligned, and are only ever reached as atomics.
//! - A page's header and free slots are touched only under the lock of its size class.
//! - A page is freed only when none of its slots is live. Pages are aligned to their size, so a slot finds its page.

#![allow(unsafe_code)]

pub mod pages;

use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering, fence};

use pages::{STEP_BYTES, allocate, release};

const LENGTH_BITS: u32 = 27;
const MAX_LENGTH: usize = (1 << LENGTH_BITS) - 1;

#[repr(C)]
struct Header {
    references: AtomicU32,
    /// The length of the bytes, and above it a bit for each word that the block has.
    shape: u32,
}

impl Header {
    fn length(&self) -> usize {
        self.shape as usize & MAX_LENGTH
    }

    fn words(&self) -> u8 {
        (self.shape >> LENGTH_BITS) as u8
    }
}

pub struct Block(NonNull<Header>);

// SAFETY: the bytes are immutable and the count is atomic.
unsafe impl Send for Block {}
// SAFETY: as above.
unsafe impl Sync for Block {}

impl Block {
    /// The parts, joined, and a zeroed word for each of the low five bits of `words`. `None` from 128 MiB.
    pub fn concat<const N: usize>(parts: [&[u8]; N], words: u8) -> Option<Self> {
        let length = parts.iter().try_fold(0usize, |sum, part| sum.checked_add(part.len()))?;
        if length > MAX_LENGTH {
            return None;
        }
        let shape = length as u32 | u32::from(words) << LENGTH_BITS;
        let content = Header { references: AtomicU32::new(1), shape };
        let words = content.words();
        let header = allocate(pages::rounded(slot_bytes(length, words))).cast::<Header>();
        // SAFETY: the slot is ours alone, aligned, and has room for the header, `length` bytes and the words.
        unsafe {
            header.write(content);
            if words != 0 {
                let first = header.byte_add(slot_bytes(length, 0)).cast::<u64>();
                first.write_bytes(0, words.count_ones() as usize);
            }
            let mut next = header.add(1).cast::<u8>();
            for part in parts {
                ptr::copy_nonoverlapping(part.as_ptr(), next.as_ptr(), part.len());
                next = next.add(part.len());
            }
        }
        Some(Self(header))
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: `length` initialised bytes follow the header, and `self` keeps them alive.
        unsafe { std::slice::from_raw_parts(self.0.add(1).cast().as_ptr(), self.header().length()) }
    }

    /// Asks the processor for the block's first cache lines, without waiting for them.
    #[inline]
    pub fn prefetch(&self, lines: usize) {
        for line in 0..lines {
            let address = self.0.as_ptr().cast::<i8>().wrapping_add(line * 64);
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a prefetch is only a hint, and cannot fault at any address.
            unsafe {
                std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
            }
            #[cfg(not(target_arch = "x86_64"))]
            let _ = address;
        }
    }

    /// A bit for each word that the block has.
    pub fn words(&self) -> u8 {
        self.header().words()
    }

    /// The word that the lowest set bit of `bit` stands for, if the block has it.
    pub fn word(&self, bit: u8) -> Option<&AtomicU64> {
        let (words, bit) = (self.words(), bit & bit.wrapping_neg());
        (words & bit != 0).then(|| {
            let offset = slot_bytes(self.header().length(), words & (bit - 1));
            // SAFETY: the word lies in the slot, after those of the lower bits. It is aligned and initialised.
            unsafe { self.0.byte_add(offset).cast().as_ref() }
        })
    }

    /// The memory that the block takes.
    pub fn footprint(&self) -> usize {
        pages::rounded(slot_bytes(self.header().length(), self.words()))
    }

    /// Whether the block keeps alive a page that [`pages::drain_sparse`] chose.
    pub fn is_on_draining_page(&self) -> bool {
        // SAFETY: `self` keeps the slot alive, and the size is the one that it was made with.
        unsafe { pages::is_draining(self.0.cast(), self.footprint()) }
    }

    fn header(&self) -> &Header {
        // SAFETY: `self` keeps the slot alive.
        unsafe { self.0.as_ref() }
    }
}

impl Clone for Block {
    fn clone(&self) -> Self {
        if self.header().references.fetch_add(1, Ordering::Relaxed) > u32::MAX / 2 {
            // A count that wrapped would free the slot too soon.
            std::process::abort();
        }
        Self(self.0)
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.header().references.fetch_sub(1, Ordering::Release) == 1 {
            fence(Ordering::Acquire);
            // SAFETY: this was the last reference, and the size is the one that the slot was made with.
            unsafe { release(self.0.cast(), self.footprint()) }
        }
    }
}

fn slot_bytes(length: usize, words: u8) -> usize {
    (size_of::<Header>() + length).next_multiple_of(STEP_BYTES)
        + size_of::<u64>() * words.count_ones() as usize
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::Index;

    use super::*;

    fn filled(length: usize, fill: u8) -> (Block, Vec<u8>) {
        let bytes = vec![fill; length];
        let (head, tail) = bytes.split_at(length / 3);
        (Block::concat([head, tail], 0).unwrap(), bytes)
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(48))]

        #[test]
        fn blocks_keep_their_bytes_while_others_come_and_go(
            steps in prop::collection::vec((0..6u8, prop_oneof![0..20usize, 1005..1020usize, 8175..8190usize], any::<Index>()), 1..2000)
        ) {
            let mut held: Vec<(Block, Vec<u8>)> = Vec::new();
            for (number, (action, length, index)) in steps.into_iter().enumerate() {
                match action {
                    0 if !held.is_empty() => held.push(index.get(&held).clone()),
                    1 if !held.is_empty() => drop(held.swap_remove(index.index(held.len()))),
                    2 if number % 50 == 0 => pages::drain_sparse(),
                    _ => held.push(filled(length, number as u8)),
                }
            }
            for (block, bytes) in held {
                prop_assert_eq!(block.bytes(), bytes);
            }
        }
    }

    #[test]
    fn threads_share_and_free_each_others_blocks() {
        let shared: Vec<_> = (0..5000).map(|number| filled(number % 40, number as u8)).collect();
        let threads: Vec<_> = (0..4)
            .map(|_| {
                let mine = shared.clone();
                std::thread::spawn(move || {
                    for (block, bytes) in mine {
                        let (_neighbour, _) = filled(bytes.len(), 0xEE);
                        assert_eq!(block.bytes(), bytes);
                    }
                })
            })
            .collect();
        drop(shared);
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    }
}
