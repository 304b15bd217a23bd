//! Starting again on a directory that an earlier run has used.

use druzy_peer::catalog::{Request, ServerState, Session, View};

use crate::failure::{Context, Failure};

const FAILED: &str = "cannot bring the catalog in --dir up to date";

/// Tells the locator that the earlier run's servers are gone, which it would otherwise take seconds to conclude.
/// Those that are `returning` with persistent copies are spared that, since it would outdate some of the copies.
pub async fn dismiss_earlier_servers(session: &Session, returning: &[String]) -> Result<(), Failure> {
    session.request(Request::Sync).await.context(FAILED)?;
    let view = session.view();
    let persistent = view.persistent_tables();
    let is_missing = |name: &str| !returning.iter().any(|other| other == name);
    for (_, now) in view.assignments().filter(|(bucket, _)| persistent.contains_key(&bucket.table)) {
        let holders = view.waits_for(now).take(now.in_sync.len()).map(|(_, name)| name).collect::<Vec<_>>();
        if let Some(name) = holders.first().filter(|_| holders.iter().all(|name| is_missing(name))) {
            return Err(is_needed(&view, name));
        }
    }
    for (copy, _) in view.servers_up().filter(|(_, one)| persistent.is_empty() || is_missing(&one.info.name))
    {
        session.request(Request::Leave { copy }).await.context(FAILED)?;
    }
    Ok(())
}

/// After a restart with fewer servers, some buckets wait for a server that will never come. The entries of those
/// that are not persistent went with the earlier run, so giving them up loses nothing. A later run may have more
/// servers again.
pub async fn forget_missing_servers(session: &Session) -> Result<(), Failure> {
    session.request(Request::Sync).await.context(FAILED)?;
    let view = session.view();
    let mut waited_for = view.waiting_buckets().flat_map(|(_, now)| view.waits_for(now));
    if let Some((_, name)) = waited_for.find(|(run, _)| run.is_some_and(|copy| !view.is_up(copy))) {
        return Err(is_needed(&view, name));
    }
    for missing in view.servers.values().filter(|server| server.state == ServerState::Down) {
        let server = missing.info.name.clone();
        session.request(Request::Retire { server, force: true, may_return: true }).await.context(FAILED)?;
    }
    Ok(())
}

fn is_needed(view: &View, server: &str) -> Failure {
    Failure::new(format!(
        "{server} has persistent data in --dir that no other server is known to have; pass --servers {}. To run \
         with fewer after that, first move its data with `druzy drain {server}`",
        view.servers.len()
    ))
}
