//! The regions that each client keeps a whole copy of.
//!
//! Before it reloads one, a client discards only the entries with string keys. So a client that has lost events is
//! told to clear these regions.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use druzy_grid::Region;
use druzy_peer::catalog::RegionId;
use parking_lot::Mutex;

type Regions = Mutex<BTreeMap<RegionId, Arc<Region>>>;

#[derive(Default)]
pub struct Mirrors(Mutex<BTreeMap<u128, Weak<Regions>>>);

/// One client's, for as long as its feed lasts.
pub struct Mirrored<'a> {
    mirrors: &'a Mirrors,
    client: u128,
    regions: Arc<Regions>,
}

impl Mirrors {
    pub fn track(&self, client: u128) -> Mirrored<'_> {
        let regions = Arc::default();
        self.0.lock().insert(client, Arc::downgrade(&regions));
        Mirrored { mirrors: self, client, regions }
    }

    pub fn set(&self, client: u128, region: &Arc<Region>, is_mirrored: bool) {
        let Some(regions) = self.0.lock().get(&client).and_then(Weak::upgrade) else { return };
        if is_mirrored {
            regions.lock().insert(region.id, region.clone());
        } else {
            regions.lock().remove(&region.id);
        }
    }
}

impl Mirrored<'_> {
    pub fn regions(&self) -> Vec<Arc<Region>> {
        self.regions.lock().values().cloned().collect()
    }
}

impl Drop for Mirrored<'_> {
    fn drop(&mut self) {
        let mut clients = self.mirrors.0.lock();
        // A newer feed of the client may have taken the place.
        if clients.get(&self.client).is_some_and(|regions| regions.as_ptr() == Arc::as_ptr(&self.regions)) {
            clients.remove(&self.client);
        }
    }
}
