//! Leaves out the updates that a later one in their batch replaces.

use std::collections::HashSet;

use druzy_codec::key_identity;
use druzy_peer::data::{ChangeKind, Presence};

use super::Delivery;

/// `chosen` are indexes into `batch`, in order. Creates and destroys stay, and so does the update before a destroy.
pub fn conflate(batch: &[&Delivery], chosen: &mut Vec<usize>) {
    let mut updated_next = HashSet::with_capacity(chosen.len());
    chosen.reverse();
    chosen.retain(|&index| {
        let Delivery { region, event, .. } = batch[index];
        let key = (region.id, key_identity(&event.key));
        if event.kind() == ChangeKind::Put && event.found() != Presence::Absent {
            return updated_next.insert(key);
        }
        updated_next.remove(&key);
        true
    });
    chosen.reverse();
}

#[cfg(test)]
mod tests {
    use super::super::pending::testing::update;
    use super::*;

    #[test]
    fn only_an_update_that_another_follows_is_left_out() {
        let events = ["Ca", "Ua", "Ub", "Ua", "Ua", "Da", "Ca", "Ub", "Ua"].map(|text| {
            let mut delivery = update(0, 0, &text[1..], (0, 0)).delivery;
            match &text[..1] {
                "C" => delivery.event.set_found(Presence::Absent),
                "D" => delivery.event.set_kind(ChangeKind::Destroy),
                _ => {}
            }
            delivery
        });
        let mut chosen = (0..events.len()).collect();
        conflate(&events.each_ref(), &mut chosen);
        assert_eq!(chosen, [0, 4, 5, 6, 7, 8]);
    }
}
