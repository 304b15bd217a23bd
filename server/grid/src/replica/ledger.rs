//! How a backlog's ledger changes. Pure functions.

use druzy_peer::data::{Cursor, CursorEdit, Ledger, LedgerEdit};

use druzy_store::backlog::{PAGE_EVENTS, page_start};

/// A ledger starts at its time of birth, shifted by this, so that positions go on rising if a bucket is lost.
const POSITION_BITS_A_MILLISECOND: u32 = 20;
/// Keeps a ledger's size bounded. A cursor beyond these is not opened.
const MAX_CURSORS: usize = 10_000;

pub fn born_at(unix_millis: u64) -> Ledger {
    let start = unix_millis.max(1) << POSITION_BITS_A_MILLISECOND;
    Ledger { floor: start, packed: start, end: start, ..Ledger::default() }
}

/// Where the next page to be made starts.
pub fn next_to_pack(floor: u64, packed: u64) -> u64 {
    packed.max(page_start(floor))
}

/// `ledger.end` must be current. With `has_cursors`, the floor follows them.
pub fn edit(ledger: &mut Ledger, edit: &LedgerEdit, has_cursors: bool, unix_millis: u64) {
    if edit.packs_from <= next_to_pack(ledger.floor, ledger.packed) && edit.packs_to <= ledger.end {
        ledger.packed = ledger.packed.max(page_start(edit.packs_to));
    }
    for new in &edit.arrivals {
        match ledger.arrivals.iter_mut().find(|old| (old.link, old.origin) == (new.link, new.origin)) {
            Some(old) => old.through = old.through.max(new.through),
            None => ledger.arrivals.push(*new),
        }
    }
    let is_forgotten = |site: &u32| edit.forgotten_sites.contains(site);
    ledger.arrivals.retain(|arrival| ![arrival.link, arrival.origin].iter().any(is_forgotten));
    if has_cursors {
        edit_cursors(ledger, edit, unix_millis);
    } else if edit.delivered <= ledger.end {
        // A position beyond the end is from a history that has been lost.
        ledger.floor = ledger.floor.max(edit.delivered);
    }
}

fn edit_cursors(ledger: &mut Ledger, edit: &LedgerEdit, unix_millis: u64) {
    let had_cursors = !ledger.cursors.is_empty();
    edit.cursors.iter().for_each(|change| edit_cursor(ledger, change, unix_millis));
    ledger.cursors.retain(|cursor| cursor.expires_at > unix_millis && cursor.position >= edit.overrun);
    match ledger.cursors.iter().map(|cursor| cursor.position).min() {
        Some(slowest) => ledger.floor = slowest,
        // Changes go unrecorded from here on, so anyone who still reads must find a gap.
        None if had_cursors => {
            let beyond = page_start(ledger.end) + PAGE_EVENTS;
            (ledger.floor, ledger.packed, ledger.end) = (beyond, beyond, beyond);
        }
        None => {}
    }
}

fn edit_cursor(ledger: &mut Ledger, change: &CursorEdit, unix_millis: u64) {
    let (end, cursors) = (ledger.end, &mut ledger.cursors);
    let index = match cursors.binary_search_by_key(&change.id, |cursor| cursor.id) {
        Ok(index) => index,
        Err(index) if change.opens && cursors.len() < MAX_CURSORS => {
            cursors.insert(index, Cursor { id: change.id, position: end, ..Cursor::default() });
            index
        }
        Err(_) => return,
    };
    let cursor = &mut cursors[index];
    if change.position <= end {
        cursor.position = cursor.position.max(change.position);
    }
    cursor.expires_at = unix_millis.saturating_add(change.lease_millis);
    cursor.wants_previous |= change.wants_previous;
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: u64 = 1000;

    fn with_events(count: u64) -> (Ledger, u64) {
        let ledger = born_at(NOW);
        let start = ledger.floor;
        (Ledger { end: start + count, ..ledger }, start)
    }

    fn move_cursor(ledger: &mut Ledger, id: u64, position: u64, lease_millis: u64) {
        let change = CursorEdit { id, opens: position == 0, position, lease_millis, wants_previous: false };
        edit(ledger, &LedgerEdit { cursors: vec![change], ..LedgerEdit::default() }, true, NOW);
    }

    #[test]
    fn the_floor_moves_only_forward_and_never_past_the_end() {
        let (mut ledger, start) = with_events(10);
        for (delivered, floor) in [(4, 4), (2, 4), (11, 4), (10, 10)] {
            edit(
                &mut ledger,
                &LedgerEdit { delivered: start + delivered, ..LedgerEdit::default() },
                false,
                NOW,
            );
            assert_eq!(ledger.floor, start + floor);
        }
    }

    #[test]
    fn the_floor_follows_the_slowest_cursor_and_the_last_one_leaves_a_gap() {
        let (mut ledger, start) = with_events(0);
        [1, 2].into_iter().for_each(|id| move_cursor(&mut ledger, id, 0, 50));
        ledger.end += 10;
        move_cursor(&mut ledger, 1, start + 10, 50);
        move_cursor(&mut ledger, 3, start + 1, 50);
        assert_eq!((ledger.floor, ledger.cursors.len()), (start, 2));
        edit(&mut ledger, &LedgerEdit { overrun: start + 1, ..LedgerEdit::default() }, true, NOW);
        assert_eq!((ledger.floor, ledger.cursors.len()), (start + 10, 1));
        edit(&mut ledger, &LedgerEdit::default(), true, NOW + 50);
        assert!(ledger.cursors.is_empty() && ledger.floor > start + 10 && ledger.floor == ledger.end);
    }

    #[test]
    fn pages_that_would_leave_a_hole_are_not_counted() {
        let (mut ledger, start) = with_events(4 * PAGE_EVENTS);
        for (from, to, packed) in [(1, 2, 0), (0, 2, 2), (0, 1, 2), (2, 5, 2), (2, 4, 4)] {
            let [packs_from, packs_to] = [from, to].map(|page| start + page * PAGE_EVENTS);
            edit(&mut ledger, &LedgerEdit { packs_from, packs_to, ..LedgerEdit::default() }, false, NOW);
            assert_eq!(ledger.packed, start + packed * PAGE_EVENTS);
        }
    }
}
