//! What a server's own copies hold, for comparing them with other servers'.

use druzy_peer::catalog::Region;
use druzy_store::Entry;

use super::{Grid, GridError};

pub struct CopyContents {
    pub bucket: u32,
    /// Tombstones included, in the order of their stored keys.
    pub entries: Vec<Entry>,
}

impl Grid {
    /// This server's in-sync copies of the region, whole. They may trail the primary's by a heartbeat, and
    /// values that are on disk only are withheld.
    pub fn local_copies(&self, region: &Region) -> Vec<CopyContents> {
        let routes = self.node.routes();
        let in_sync = routes.copies_of(region).filter(|(_, route, _)| route.in_sync_here);
        let contents = in_sync.map(|(bucket, _, copy)| {
            let (mut entries, mut next) = (Vec::new(), Some(0));
            while let Some(from) = next {
                let page = copy.scan(from, usize::MAX, |_| true);
                entries.extend(page.entries);
                next = page.next;
            }
            entries.sort_by(|one, other| one.key().cmp(other.key()));
            CopyContents { bucket, entries }
        });
        contents.collect()
    }

    /// One of those entries with its value. `None` if it has changed meanwhile.
    pub async fn load_local(
        &self,
        region: &Region,
        bucket: u32,
        entry: &Entry,
    ) -> Result<Option<Entry>, GridError> {
        self.node.load(region.id, bucket, entry).await
    }
}
