//! Starting again on a directory that an earlier run has used.

use druzy_peer::catalog::{Request, Session};

use crate::failure::{Context, Failure};

const FAILED: &str = "cannot bring the catalog in --dir up to date";

/// Tells the locator that the earlier run's servers are gone, which it would otherwise take seconds to conclude.
pub async fn dismiss_earlier_servers(session: &Session) -> Result<(), Failure> {
    session.request(Request::Sync).await.context(FAILED)?;
    for (copy, _) in session.view().servers_up() {
        session.request(Request::Leave { copy }).await.context(FAILED)?;
    }
    Ok(())
}

/// After a restart with fewer servers, some buckets wait for a server that will never come, and the catalog cannot
/// retire one. Entries live only in memory and went with the earlier run, so making the regions anew loses nothing.
pub async fn remake_stranded_regions(session: &Session) -> Result<(), Failure> {
    session.request(Request::Sync).await.context(FAILED)?;
    let view = session.view();
    if view.regions.values().all(|region| view.health(region).unavailable == 0) {
        return Ok(());
    }
    for &region in view.regions.keys() {
        session.request(Request::DestroyRegion { region }).await.context(FAILED)?;
    }
    let configs = view.regions.values().map(|region| region.config.clone()).collect();
    session.request(Request::ApplyRegions(configs)).await.context(FAILED).map(drop)
}
