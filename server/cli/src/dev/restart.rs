//! Starting again on a directory that an earlier run has used.

use druzy_peer::catalog::{Request, ServerState, Session};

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

/// After a restart with fewer servers, some buckets wait for a server that will never come. Entries live only in
/// memory and went with the earlier run, so giving them up loses nothing. A later run may have more servers again.
pub async fn forget_missing_servers(session: &Session) -> Result<(), Failure> {
    session.request(Request::Sync).await.context(FAILED)?;
    for missing in session.view().servers.values().filter(|server| server.state == ServerState::Down) {
        let server = missing.info.name.clone();
        session.request(Request::Retire { server, force: true, may_return: true }).await.context(FAILED)?;
    }
    Ok(())
}
