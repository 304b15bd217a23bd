//! Tells single-hop clients when a server has gone. A frozen one closes no connection, so they would otherwise go on
//! sending to it until a request timed out.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use druzy_grid::Grid;
use druzy_peer::catalog::RegionId;

const MAX_REGIONS_TOLD: usize = 4096;

/// Counts the catalog changes in which a server stopped being up.
#[derive(Clone, Default)]
pub struct Departures(Arc<AtomicU64>);

impl Departures {
    pub async fn count(&self, grid: &Grid) {
        let mut views = grid.watch();
        let mut before = views.borrow_and_update().clone();
        while views.changed().await.is_ok() {
            let view = views.borrow_and_update().clone();
            if before.servers_up().any(|(copy, _)| !view.is_up(copy)) {
                self.0.fetch_add(1, Ordering::Relaxed);
            }
            before = view;
        }
    }

    pub fn for_connection(&self) -> News {
        News { departures: self.clone(), seen: self.0.load(Ordering::Relaxed), told: None }
    }
}

/// What one connection has yet to be told.
pub struct News {
    departures: Departures,
    seen: u64,
    /// The regions that it has been told about since the last departure, if there has been one.
    told: Option<BTreeSet<RegionId>>,
}

impl News {
    /// True once for each region after each departure.
    pub fn take(&mut self, region: RegionId) -> bool {
        let count = self.departures.0.load(Ordering::Relaxed);
        if std::mem::replace(&mut self.seen, count) != count {
            self.told = Some(BTreeSet::new());
        }
        self.told.as_mut().is_some_and(|told| told.len() < MAX_REGIONS_TOLD && told.insert(region))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_departure_is_news_once_for_each_region() {
        let departures = Departures::default();
        let mut news = departures.for_connection();
        let mut ask = || [1, 1, 2].map(|region| news.take(RegionId(region)));
        assert_eq!(ask(), [false; 3]);
        for _ in 0..2 {
            departures.0.fetch_add(1, Ordering::Relaxed);
            assert_eq!([ask(), ask()], [[true, false, true], [false; 3]]);
        }
        assert!(!departures.for_connection().take(RegionId(1)));
    }
}
