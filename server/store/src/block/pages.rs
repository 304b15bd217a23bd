//! Where blocks get their memory: small ones from pages of equal slots, large ones from the allocator.
//!
//! The pages belong to the whole process.

use std::alloc::{self, Layout};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::sync::futures::Notified;

pub(super) const STEP_BYTES: usize = 8;
const LARGEST_FINE_SLOT_BYTES: usize = 1024;
const COARSE_STEP_BYTES: usize = 64;
/// The allocator packs so few larger blocks together that it frees their memory well by itself.
const LARGEST_SLOT_BYTES: usize = 8 << 10;
const PAGE_BYTES: usize = 64 << 10;
const PAGE_LAYOUT: Layout = layout(PAGE_BYTES, PAGE_BYTES);
const GROWTH_STEP_BYTES: usize = 512 << 10;

static CLASSES: [Mutex<SizeClass>; class_index(LARGEST_SLOT_BYTES) + 1] =
    [const { Mutex::new(SizeClass::new()) }; _];
static BYTES_EVER_TAKEN: AtomicUsize = AtomicUsize::new(0);
static GROWN: Notify = Notify::const_new();

/// Resolves once blocks have taken about half a megabyte more from the allocator, counted from this call.
pub fn grown() -> Notified<'static> {
    GROWN.notified()
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Occupancy {
    pub page_bytes: u64,
    /// In slots that only a block of the same size can use.
    pub free_bytes: u64,
    /// In the pages that would be left over if the blocks were packed.
    pub spare_page_bytes: u64,
}

pub fn occupancy() -> Occupancy {
    let mut sum = Occupancy::default();
    for class in &CLASSES {
        let class = class.lock();
        sum.page_bytes += (class.pages * PAGE_BYTES) as u64;
        sum.free_bytes += (class.free_slots() * class.slot_bytes) as u64;
        sum.spare_page_bytes += (class.spare_pages() * PAGE_BYTES) as u64;
    }
    sum
}

/// Chooses the emptiest pages whose blocks fit in the others. New blocks avoid them, so that moving the old ones
/// frees them.
pub fn drain_sparse() {
    CLASSES.iter().for_each(|class| class.lock().drain_sparse());
}

/// The size of the slot for this many bytes, which are a multiple of [`STEP_BYTES`].
pub(super) fn rounded(bytes: usize) -> usize {
    if bytes <= LARGEST_FINE_SLOT_BYTES { bytes } else { bytes.next_multiple_of(COARSE_STEP_BYTES) }
}

const fn class_index(bytes: usize) -> usize {
    match bytes.checked_sub(LARGEST_FINE_SLOT_BYTES) {
        None => bytes / STEP_BYTES - 1,
        Some(beyond) => LARGEST_FINE_SLOT_BYTES / STEP_BYTES - 1 + beyond / COARSE_STEP_BYTES,
    }
}

const fn layout(bytes: usize, alignment: usize) -> Layout {
    // SAFETY: every caller passes a power of two and a size of about 128 MiB at most.
    unsafe { Layout::from_size_align_unchecked(bytes, alignment) }
}

fn allocate_whole(layout: Layout) -> NonNull<u8> {
    let before = BYTES_EVER_TAKEN.fetch_add(layout.size(), Ordering::Relaxed);
    if before % GROWTH_STEP_BYTES + layout.size() >= GROWTH_STEP_BYTES {
        GROWN.notify_waiters();
    }
    // SAFETY: no layout here is empty.
    NonNull::new(unsafe { alloc::alloc(layout) }).unwrap_or_else(|| alloc::handle_alloc_error(layout))
}

/// `bytes` is [`rounded`].
pub(super) fn allocate(bytes: usize) -> NonNull<u8> {
    match CLASSES.get(class_index(bytes)) {
        Some(class) => class.lock().take(bytes),
        None => allocate_whole(layout(bytes, STEP_BYTES)),
    }
}

/// # Safety
/// `slot` came from `allocate(bytes)` and is not used again.
pub(super) unsafe fn release(slot: NonNull<u8>, bytes: usize) {
    // SAFETY: the same size picks the same source as in `allocate`.
    unsafe {
        match CLASSES.get(class_index(bytes)) {
            Some(class) => class.lock().give_back(slot),
            None => alloc::dealloc(slot.as_ptr(), layout(bytes, STEP_BYTES)),
        }
    }
}

/// # Safety
/// `slot` came from `allocate(bytes)` and is live.
pub(super) unsafe fn is_draining(slot: NonNull<u8>, bytes: usize) -> bool {
    CLASSES.get(class_index(bytes)).is_some_and(|class| {
        let _held = class.lock();
        // SAFETY: the slot keeps its page alive, and the class's lock is held.
        unsafe { page_of(slot).as_ref().is_draining }
    })
}

/// # Safety
/// `slot` lies in a page.
unsafe fn page_of(slot: NonNull<u8>) -> Page {
    // SAFETY: pages are aligned to their size.
    unsafe { slot.sub(slot.addr().get() % PAGE_BYTES).cast() }
}

type Page = NonNull<PageHeader>;

#[repr(C, align(8))]
struct PageHeader {
    /// A freed slot, whose first word points to the next.
    free: Option<NonNull<u8>>,
    /// Where the never-used end of the page starts.
    unused_from: usize,
    live_slots: usize,
    /// The page's index in its class's list, while it has room.
    position: usize,
    /// Which of the two lists that is.
    is_draining: bool,
}

impl PageHeader {
    fn is_full(&self, bytes: usize) -> bool {
        self.free.is_none() && self.unused_from + bytes > PAGE_BYTES
    }
}

struct SizeClass {
    pages_with_room: Vec<Page>,
    /// These have room too, and are used only when no other has.
    draining: Vec<Page>,
    /// Zero until the first page.
    slot_bytes: usize,
    pages: usize,
    live_slots: usize,
}

// SAFETY: the pointers are followed only by whoever holds the class.
unsafe impl Send for SizeClass {}

impl SizeClass {
    const fn new() -> Self {
        Self { pages_with_room: Vec::new(), draining: Vec::new(), slot_bytes: 0, pages: 0, live_slots: 0 }
    }

    fn slots_a_page(&self) -> usize {
        (PAGE_BYTES - size_of::<PageHeader>()) / self.slot_bytes.max(1)
    }

    fn free_slots(&self) -> usize {
        self.pages * self.slots_a_page() - self.live_slots
    }

    /// One page always stays.
    fn spare_pages(&self) -> usize {
        (self.free_slots() / self.slots_a_page()).min(self.pages.saturating_sub(1))
    }

    fn take(&mut self, bytes: usize) -> NonNull<u8> {
        let page = self.pages_with_room.last().copied().unwrap_or_else(|| self.add_page(bytes));
        self.live_slots += 1;
        // SAFETY: the page is live and has room, and the class's lock is held.
        unsafe {
            let header = &mut *page.as_ptr();
            let slot = match header.free {
                Some(slot) => {
                    header.free = slot.cast().read();
                    slot
                }
                None => {
                    header.unused_from += bytes;
                    page.cast::<u8>().add(header.unused_from - bytes)
                }
            };
            header.live_slots += 1;
            if header.is_full(bytes) {
                self.pages_with_room.pop();
            }
            slot
        }
    }

    #[cold]
    fn add_page(&mut self, bytes: usize) -> Page {
        let page = self.draining.pop().unwrap_or_else(|| {
            let page = allocate_whole(PAGE_LAYOUT).cast::<PageHeader>();
            let unused_from = size_of::<PageHeader>();
            let header =
                PageHeader { free: None, unused_from, live_slots: 0, position: 0, is_draining: false };
            // SAFETY: the page is new, aligned, and larger than its header.
            unsafe { page.write(header) };
            (self.slot_bytes, self.pages) = (bytes, self.pages + 1);
            page
        });
        // SAFETY: the page is live, has room and is in no list.
        unsafe { self.enlist(page, false) };
        page
    }

    fn list(&mut self, is_draining: bool) -> &mut Vec<Page> {
        if is_draining { &mut self.draining } else { &mut self.pages_with_room }
    }

    /// # Safety
    /// `page` is a live page of this class that is in neither list, and no reference to its header is in use.
    unsafe fn enlist(&mut self, mut page: Page, is_draining: bool) {
        let list = self.list(is_draining);
        // SAFETY: the page is live, and the class's lock is held.
        let header = unsafe { page.as_mut() };
        (header.position, header.is_draining) = (list.len(), is_draining);
        list.push(page);
    }

    /// # Safety
    /// `slot` came from this class's `take` and is not used again.
    unsafe fn give_back(&mut self, slot: NonNull<u8>) {
        self.live_slots -= 1;
        // SAFETY: the slot lies in a live page of this class, and the class's lock is held.
        unsafe {
            let page = page_of(slot);
            if page.as_ref().is_full(self.slot_bytes) {
                self.enlist(page, false);
            }
            let header = &mut *page.as_ptr();
            slot.cast().write(header.free);
            header.free = Some(slot);
            header.live_slots -= 1;
            // The last page stays, so that one entry coming and going does not cost a page each time.
            if header.live_slots == 0 && (header.is_draining || self.pages_with_room.len() > 1) {
                let (position, list) = (header.position, self.list(header.is_draining));
                list.swap_remove(position);
                if let Some(moved) = list.get(position) {
                    (*moved.as_ptr()).position = position;
                }
                self.pages -= 1;
                alloc::dealloc(page.as_ptr().cast(), PAGE_LAYOUT);
            }
        }
    }

    fn drain_sparse(&mut self) {
        let mut pages = std::mem::take(&mut self.pages_with_room);
        pages.append(&mut self.draining);
        // SAFETY: listed pages are live, and the class's lock is held.
        let live_slots = |page: &Page| unsafe { page.as_ref().live_slots };
        pages.sort_by_cached_key(live_slots);
        let spare = self.spare_pages();
        for (index, page) in pages.into_iter().enumerate() {
            // SAFETY: the page is live and has left its list. An empty one is kept by nothing else.
            unsafe {
                if index < spare && live_slots(&page) == 0 {
                    self.pages -= 1;
                    alloc::dealloc(page.as_ptr().cast(), PAGE_LAYOUT);
                } else {
                    self.enlist(page, index < spare);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_size_has_a_class_of_its_own() {
        let mut sizes: Vec<_> = (STEP_BYTES..=LARGEST_SLOT_BYTES).step_by(STEP_BYTES).map(rounded).collect();
        sizes.dedup();
        assert!(sizes.into_iter().map(class_index).eq(0..CLASSES.len()));
        assert_eq!(class_index(rounded(LARGEST_SLOT_BYTES + STEP_BYTES)), CLASSES.len());
    }

    #[test]
    fn emptied_pages_return_to_the_allocator() {
        let mut class = SizeClass::new();
        let slots: Vec<_> = (0..1000).map(|_| class.take(512)).collect();
        for &slot in slots.iter().step_by(2).chain(slots.iter().skip(1).step_by(2)) {
            // SAFETY: each slot came from this class and is given back once.
            unsafe { class.give_back(slot) };
        }
        assert_eq!((class.pages, class.pages_with_room.len()), (1, 1));
    }

    #[test]
    fn moving_the_blocks_of_draining_pages_leaves_no_page_to_spare() {
        let mut class = SizeClass::new();
        let slots: Vec<_> = (0..12_700).map(|_| class.take(512)).collect();
        // SAFETY: each slot came from this class, and is given back once and not used again.
        unsafe {
            for chunk in slots.chunks(10) {
                chunk[1..].iter().for_each(|&slot| class.give_back(slot));
            }
            assert_eq!((class.pages, class.spare_pages()), (100, 90));
            class.drain_sparse();
            for &slot in slots.iter().step_by(10).filter(|&&slot| page_of(slot).as_ref().is_draining) {
                assert!(!page_of(class.take(512)).as_ref().is_draining);
                class.give_back(slot);
            }
        }
        assert_eq!((class.pages, class.live_slots), (10, 1270));
    }
}
