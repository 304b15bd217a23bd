//! Where backups are kept.

mod archive;
mod s3;
mod target;

use druzy_crds::backups::BackupInfo;
use futures::{StreamExt, TryStreamExt};

pub use archive::{Archive, File};
pub use target::{Place, Target};

use crate::Error;

/// A listing is answered while its caller waits.
const LISTING_PATIENCE: std::time::Duration = std::time::Duration::from_secs(10);
const MANIFESTS_READ_AT_ONCE: usize = 8;

/// The backups at a target, oldest first.
pub async fn list(target: &str, endpoint: Option<&str>) -> Result<Vec<BackupInfo>, Error> {
    let target = Place::parse(target, endpoint)?.open(LISTING_PATIENCE, false).await?;
    let archives = target.folders().await?.into_iter().filter_map(|name| Archive::new(&target, &name).ok());
    let described = futures::stream::iter(archives.collect::<Vec<_>>()).map(Archive::describe);
    let found: Vec<_> = described.buffered(MANIFESTS_READ_AT_ONCE).try_collect().await?;
    let mut backups: Vec<BackupInfo> = found.into_iter().flatten().collect();
    backups.sort_by(|one, other| (&one.start_time, &one.name).cmp(&(&other.start_time, &other.name)));
    Ok(backups)
}
