//! Tells other sites how far they have been brought up to date, so that they can let tombstones go.
//!
//! A site vouches for its own writes up to a time, and for those of other sites as far as they have reached it. It
//! says so once the other site has acknowledged every event that was queued by then.

use std::collections::BTreeMap;
use std::time::Duration;

use druzy_grid::{Backlog, Grid, GridError};
use druzy_peer::catalog::{Consumer, QueueKind, RegionId, RemoteSite, View};
use druzy_peer::data::{Arrival, Ledger, LedgerEdit};
use futures::future::join_all;
use tokio::time::sleep;

use super::link::{Connection, Link};
use super::protocol::{Horizon, Kind, Reply};
use crate::dispatch::{QueueError, senior_server};

const ROUNDS_A_TIMEOUT: u32 = 4;
const SHORTEST_INTERVAL: Duration = Duration::from_millis(250);
const LONGEST_INTERVAL: Duration = Duration::from_secs(60);

/// A time for each origin.
type Knowledge = BTreeMap<u32, u64>;

/// What will be true once every bucket's floor has reached its end.
struct Mark {
    knowledge: Knowledge,
    ends: Vec<u64>,
}

pub fn announce_horizons(grid: &Grid) {
    let interval = (grid.tombstone_timeout() / ROUNDS_A_TIMEOUT).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL);
    let (grid, mut views) = (grid.clone(), grid.watch());
    grid.tasks().clone().spawn(async move {
        let mut marks: BTreeMap<RegionId, Mark> = BTreeMap::new();
        let has_work = |view: &View| {
            let has_senders = view.queues.iter().any(|queue| matches!(queue.consumer, Consumer::Site(_)));
            has_senders && senior_server(view) == Some(grid.id())
        };
        while views.wait_for(|view| has_work(view)).await.is_ok() {
            let view = grid.view();
            let rounds = grid.backlogs().into_iter().filter_map(|backlog| {
                let queue = view.queue(backlog.queue()).filter(|queue| !queue.paused)?;
                let Consumer::Site(remote) = &queue.consumer else { return None };
                let mark = marks.remove(&backlog.id());
                Some(round(&grid, backlog, remote.clone(), mark))
            });
            marks = join_all(rounds.collect::<Vec<_>>()).await.into_iter().flatten().collect();
            drop(view);
            sleep(interval).await;
        }
    });
}

/// Returns the mark that is still to be passed.
async fn round(
    grid: &Grid,
    backlog: Backlog,
    remote: RemoteSite,
    old: Option<Mark>,
) -> Option<(RegionId, Mark)> {
    let (site_id, now) = (u32::from(grid.view().site_id), grid.tasks().host().unix_millis());
    let Ok(ledgers) = grid.edit_ledgers(&backlog, &LedgerEdit::default()).await else {
        return Some((backlog.id(), old?));
    };
    let is_passed = |mark: &Mark| {
        mark.ends.len() == ledgers.len()
            && ledgers.iter().zip(&mark.ends).all(|(ledger, end)| ledger.floor >= *end)
    };
    let mut new =
        Mark { knowledge: knowledge_of(&ledgers), ends: ledgers.iter().map(|ledger| ledger.end).collect() };
    new.knowledge.insert(site_id, now);
    new.knowledge.remove(&remote.site_id.into());
    // Until a mark is passed, the other site still learns whose writes it must wait for.
    let nothing_yet = new.knowledge.keys().map(|&origin| (origin, 0)).collect();
    let (told, kept) = match old.filter(|old| old.ends.len() == ledgers.len()) {
        _ if is_passed(&new) => (new.knowledge, None),
        Some(old) if is_passed(&old) => (old.knowledge, Some(new)),
        old => (nothing_yet, old.or(Some(new))),
    };
    if let Err(reason) = announce(grid, &backlog, &remote, told, now).await {
        tracing::debug!(queue = %backlog.queue(), reason, "another site cannot be told its horizon");
    }
    Some((backlog.id(), kept?))
}

/// What every bucket has had, over any link.
fn knowledge_of(ledgers: &[Ledger]) -> Knowledge {
    let arrivals = ledgers.iter().flat_map(|ledger| &ledger.arrivals);
    let mut knowledge: Knowledge = arrivals.map(|arrival| (arrival.origin, 0)).collect();
    for (origin, through) in &mut knowledge {
        let in_bucket = |ledger: &Ledger| {
            let links = ledger.arrivals.iter().filter(|arrival| arrival.origin == *origin);
            links.map(|arrival| arrival.through).max().unwrap_or(0)
        };
        *through = ledgers.iter().map(in_bucket).min().unwrap_or(0);
    }
    knowledge
}

async fn announce(
    grid: &Grid,
    backlog: &Backlog,
    remote: &RemoteSite,
    knowledge: Knowledge,
    now: u64,
) -> Result<(), String> {
    let horizon =
        |(origin, through)| Horizon { region: backlog.region().config.path.clone(), origin, through };
    let horizons: Vec<Horizon> = knowledge.into_iter().map(horizon).collect();
    let ask = |mut connection: Connection| async move {
        let reply = connection.ask((Kind::Horizons, 0), horizons, Duration::ZERO).await?;
        Ok((connection, reply))
    };
    if !Link::new(grid, remote).with_connection(ask).await?.sends_back {
        // Only this backlog is told, and it never passes this on, since it vouches to no other site.
        let arrival = Arrival { link: remote.site_id.into(), origin: remote.site_id.into(), through: now };
        let edit = LedgerEdit { arrivals: vec![arrival], ..LedgerEdit::default() };
        grid.edit_ledgers(backlog, &edit).await.map_err(|error| error.to_string())?;
    }
    Ok(())
}

/// The receiver's part.
pub async fn store(grid: &Grid, from_site: u8, horizons: Vec<Horizon>) -> Result<Reply, String> {
    let path = &horizons.first().ok_or("no horizon is given")?.region;
    let is_sound = |horizon: &Horizon| horizon.region == *path && horizon.origin <= u8::MAX.into();
    if horizons.len() > usize::from(u8::MAX) + 1 || !horizons.iter().all(is_sound) {
        return Err("horizons must be of one region, and one for each site".into());
    }
    let arrival = |horizon: &Horizon| Arrival {
        link: from_site.into(),
        origin: horizon.origin,
        through: horizon.through,
    };
    let edit = LedgerEdit { arrivals: horizons.iter().map(arrival).collect(), ..LedgerEdit::default() };
    let mut reply = Reply::default();
    for backlog in gateway_backlogs(grid).filter(|backlog| backlog.region().config.path == *path) {
        grid.edit_ledgers(&backlog, &edit).await.map_err(|error| error.to_string())?;
        reply.sends_back |=
            remote_of(&grid.view(), &backlog).is_some_and(|remote| remote.site_id == from_site);
    }
    Ok(reply)
}

fn gateway_backlogs(grid: &Grid) -> impl Iterator<Item = Backlog> + use<> {
    grid.backlogs().into_iter().filter(|backlog| backlog.queue().kind == QueueKind::Gateway)
}

fn remote_of<'a>(view: &'a View, backlog: &Backlog) -> Option<&'a RemoteSite> {
    match &view.queue(backlog.queue())?.consumer {
        Consumer::Site(remote) => Some(remote),
        Consumer::Listener(_) => None,
    }
}

/// Stops holding tombstones for a site that is gone for good, or that no longer sends to this one.
pub async fn forget_site(grid: &Grid, site_id: u8) -> Result<(), QueueError> {
    let view = grid.view();
    if site_id == view.site_id {
        return Err(QueueError::Invalid(format!("site {site_id} is this one; name the site that is gone")));
    }
    // A site that this one sends to is waited for until it is heard of again.
    let sending =
        |backlog: Backlog| Some((remote_of(&view, &backlog).filter(|to| to.site_id == site_id)?, backlog));
    if let Some((remote, backlog)) = gateway_backlogs(grid).find_map(sending)
        && Link::new(grid, remote).with_connection(|connection| async { Ok((connection, ())) }).await.is_err()
    {
        return Err(QueueError::Invalid(format!(
            "region /{} still sends to site {site_id}; take {} out of that region first",
            backlog.region().config.path,
            backlog.queue()
        )));
    }
    let edit = LedgerEdit { forgotten_sites: vec![site_id.into()], ..LedgerEdit::default() };
    for backlog in gateway_backlogs(grid) {
        match grid.edit_ledgers(&backlog, &edit).await {
            Ok(_) | Err(GridError::RegionNotFound(_)) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_site_knows_the_best_link_of_its_worst_bucket() {
        let ledger = |arrivals: &[(u32, u32, u64)]| Ledger {
            arrivals: arrivals
                .iter()
                .map(|&(link, origin, through)| Arrival { link, origin, through })
                .collect(),
            ..Ledger::default()
        };
        let ledgers = [ledger(&[(2, 2, 50), (3, 2, 70), (3, 3, 90)]), ledger(&[(2, 2, 60), (3, 2, 40)])];
        assert_eq!(knowledge_of(&ledgers), Knowledge::from([(2, 60), (3, 0)]));
    }
}
