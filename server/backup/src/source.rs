//! Reads what a backup or an export holds from the cluster.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use druzy_grid::{Content, Entry, Grid, Region, Scan};
use druzy_peer::catalog::{Definition, View};
use tokio::time::Instant;

use crate::Error;
use crate::format::{Batch, Origin, SavedDefinition};
use crate::patience::Patience;

/// One region's entries.
pub struct Source {
    scan: Scan,
    page: std::vec::IntoIter<Entry>,
    path: String,
}

impl Source {
    pub fn new(grid: &Grid, region: &Arc<Region>) -> Self {
        let path = region.config.path.clone();
        Self { scan: grid.scan(region.clone(), true), page: Vec::new().into_iter(), path }
    }

    /// `None` at the end.
    pub async fn next_batch(&mut self, patience: &Patience) -> Result<Option<Batch>, Error> {
        patience.pause().await?;
        let mut batch = Batch::default();
        while !batch.is_full() {
            let Some(entry) = self.page.next() else {
                let Some(page) = self.next_page(patience).await? else { break };
                self.page = page.into_iter();
                continue;
            };
            match entry.content() {
                Content::Value(form, bytes) => batch.push(entry.key(), Some((form, bytes))),
                Content::Invalid => batch.push(entry.key(), None),
                Content::Tombstone => {}
                Content::Withheld => {
                    let path = &self.path;
                    return Err(Error::Unavailable(format!("a value of region /{path} could not be read")));
                }
            }
        }
        Ok((batch.entries > 0).then_some(batch))
    }

    async fn next_page(&mut self, patience: &Patience) -> Result<Option<Vec<Entry>>, Error> {
        let since = Instant::now();
        loop {
            match self.scan.next_page().await {
                Ok(page) => return Ok(page),
                Err(error) => patience.endure(error, since).await?,
            }
        }
    }
}

/// The catalog, with every change that has finished.
pub async fn current_view(grid: &Grid, patience: &Patience) -> Result<Arc<View>, Error> {
    patience.retry(|| grid.refresh()).await?;
    Ok(grid.view())
}

pub fn origin(view: &View) -> Origin {
    Origin {
        id: format!("{:016x}", RandomState::new().hash_one(0u8)),
        cluster_id: view.cluster.to_string(),
        site_id: view.site_id,
        start_time: crate::now(),
    }
}

pub fn definitions_since(view: &View, version: u64) -> Vec<SavedDefinition> {
    let save = |definition: &Arc<Definition>| {
        let Definition { kind, id, identity, content, .. } = Definition::clone(definition);
        SavedDefinition { kind, id, identity, content }
    };
    view.definitions_since(version).iter().map(save).collect()
}

/// A bucket that loses every copy is made again, empty, and then answers as if nothing were missing.
pub fn require_no_loss(region: &Region, before: &View, after: &View) -> Result<(), Error> {
    if after.health(region).lost > before.health(region).lost {
        let path = &region.config.path;
        return Err(Error::Unavailable(format!("a bucket of region /{path} lost every copy meanwhile")));
    }
    Ok(())
}
