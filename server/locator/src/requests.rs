//! How the leader serves each request.

use std::time::Duration;

use druzy_peer::Address;
use druzy_peer::catalog::{
    Answer, ApplyOutcome, ClusterStatus, CopyId, DiskStoreConfig, Heartbeat, QueueConfig, Recovered, Refusal,
    RegionConfig, Request, Response, ServerInfo, View,
};
use tokio::time::{sleep, timeout};

use crate::catalog::{Catalog, Command};
use crate::node::Node;
use crate::presence::{Hearing, SessionId};
use crate::{administration, defining, limits, locators, revoking};

/// How long a response waits for the servers to put its change into force.
const IN_FORCE_DEADLINE: Duration = Duration::from_secs(2);
/// How long a response waits for the planner to place the buckets that its change calls for.
const BIRTHS_DEADLINE: Duration = Duration::from_secs(3);
/// A heartbeat that arrives this long after a registration was not sent by a run that ended before it.
const LAST_WORDS: Duration = Duration::from_millis(300);
/// A read lease that a server granted ends this long after its death at the latest.
pub(crate) const LAST_LEASES: Duration = Duration::from_millis(600);
const RECHECK_INTERVAL: Duration = Duration::from_millis(20);

pub(crate) type Outcome = Result<Response, Refusal>;

pub(crate) async fn serve(node: &Node, session: SessionId, request: Request) -> Outcome {
    match request {
        Request::Register { nonce, server, recovered } => {
            Ok(with_births(node, register(node, session, nonce, server, recovered).await?).await)
        }
        Request::Leave { copy } => {
            change_state(node, copy, Command::MarkDown(vec![copy]), "is stopping").await
        }
        Request::Rejoin { copy } => change_state(node, copy, Command::Rejoin(copy), "is up again").await,
        Request::Admit(admissions) => node.propose(Command::Admit(admissions)).await,
        Request::Demote(demotions) => node.propose(Command::Demote(demotions)).await,
        Request::ApplyRegions(regions) => apply(node, Vec::new(), Vec::new(), regions, None).await,
        Request::Apply { disk_stores, regions } => apply(node, disk_stores, Vec::new(), regions, None).await,
        Request::ApplyWithQueues { disk_stores, queues, regions } => {
            apply(node, disk_stores, queues, regions, None).await
        }
        Request::DeleteQueue(queue) => {
            limits::check_queue_name(&queue.name)?;
            in_force(node, node.propose(Command::DeleteQueue(queue)).await?).await
        }
        Request::EnableSubscriptions(region) => {
            check_servers_have_queues(node)?;
            in_force(node, node.propose(Command::EnableSubscriptions(region)).await?).await
        }
        Request::EditRegion { was, regions } => apply(node, Vec::new(), Vec::new(), regions, Some(was)).await,
        Request::DeleteDiskStore(name) => {
            limits::check_disk_store_name(&name)?;
            in_force(node, node.propose(Command::DeleteDiskStore(name)).await?).await
        }
        Request::DestroyRegion { region } => {
            let turn = node.changing_regions.lock().await;
            let response = node.propose(Command::DestroyRegion(region)).await?;
            drop(turn);
            in_force(node, response).await
        }
        Request::Define { kind, id, identity, content, is_optional } => {
            in_force(node, defining::define(node, kind, id, identity, content, is_optional).await?).await
        }
        Request::ChangeQuery(change) => {
            limits::check_query(&node.latest_catalog().await?.view, &change)?;
            in_force(node, node.propose(Command::ChangeQuery(change)).await?).await
        }
        Request::Sync => Ok(unchanged(&*node.latest_catalog().await?, Answer::Done)),
        Request::Status => {
            let catalog = node.latest_catalog().await?;
            Ok(unchanged(&catalog, Answer::Status(status(node, &catalog))))
        }
        Request::RecordLocator(locator) => locators::record(node, locator).await,
        Request::Locators => locators::describe(node).await,
        Request::WantLocators(wanted) => locators::want(node, wanted).await,
        Request::StartOperation { nonce, task, operator } => {
            administration::start(node, nonce, task, operator).await
        }
        Request::CancelOperation(id) => administration::cancel(node, id).await,
        Request::GetOperation(id) => {
            let catalog = node.latest_catalog().await?;
            Ok(unchanged(&catalog, catalog.job(id)?.answer()))
        }
        Request::ListOperations => {
            let catalog = node.latest_catalog().await?;
            Ok(unchanged(&catalog, Answer::Operations(administration::operations(&catalog))))
        }
        Request::CanStop { servers, reserve } => administration::can_stop(node, servers, reserve).await,
        Request::Release { server } => administration::change_server(node, server, Command::Release).await,
        Request::Undrain { server } => administration::change_server(node, server, Command::Undrain).await,
        Request::Retire { server, force, may_return } => {
            Ok(with_births(node, administration::retire(node, server, force, may_return).await?).await)
        }
        Request::Revoke { server, confirm } => revoking::revoke(node, server, confirm).await,
        Request::BucketSizes(region) => administration::bucket_sizes(node, region).await,
    }
}

pub(crate) fn unchanged(catalog: &Catalog, answer: Answer) -> Response {
    Response { version: catalog.view.version, answer }
}

/// Holds a response until the buckets that wait to be born have their holders, where any server may hold them.
async fn with_births(node: &Node, response: Response) -> Response {
    let catalog = node.catalog();
    if catalog.view.assignments().any(|(_, assignment)| assignment.is_unborn()) {
        let mut births = node.births_done.subscribe();
        timeout(BIRTHS_DEADLINE, births.wait_for(|&done| done >= catalog.landscape)).await.ok();
    }
    Response { version: node.catalog().view.version.max(response.version), ..response }
}

/// Holds a response until every server that is up and heard has its version.
async fn in_force(node: &Node, response: Response) -> Outcome {
    let all_have_it = || {
        let (catalog, now) = (node.catalog(), node.now());
        let presence = node.presence.lock();
        let mut contacts = catalog.view.servers_up().filter_map(|(copy, _)| presence.contact(copy, now));
        contacts.all(|contact| contact.version >= response.version)
    };
    let wait = async {
        loop {
            let news = node.presence_changed.notified();
            if all_have_it() {
                return;
            }
            news.await;
        }
    };
    if timeout(IN_FORCE_DEADLINE, wait).await.is_err() {
        tracing::warn!(
            version = response.version,
            "not every server has put a catalog change into force in time"
        );
    }
    Ok(response)
}

async fn register(
    node: &Node,
    session: SessionId,
    nonce: u64,
    server: ServerInfo,
    recovered: Recovered,
) -> Outcome {
    let asked = node.now();
    let name = server.name.clone();
    limits::check_recovered(&recovered)?;
    let latest = node.latest_catalog().await?;
    limits::check_server(&latest, &server)?;
    if recovered.catalog_version > latest.view.version {
        return Err(Refusal::Invalid(format!(
            "its disk stores have data from catalog version {}, and the locators are at {}; give the locators their \
             latest directories",
            recovered.catalog_version, latest.view.version
        )));
    }
    let (_turn, before, replaces) = loop {
        let turn = node.registering.lock().await;
        let catalog = node.catalog();
        let mut earlier = catalog.earlier_runs(&server);
        earlier.retain(|_| catalog.registered(nonce, &name).is_none());
        let mut is_clear = true;
        for &copy in &earlier {
            let hearing = node.presence.lock().hearing(copy, node.now());
            match hearing {
                Hearing::Disconnected | Hearing::Silent => {}
                Hearing::Heard(contact) if contact.at > asked + LAST_WORDS => {
                    return Err(running_already(&catalog.view, copy, &name));
                }
                // Either its next heartbeat or its silence will tell.
                Hearing::Heard(_) | Hearing::Unknown => is_clear = false,
            }
        }
        if is_clear && (node.now() >= asked + LAST_LEASES || !leaves_leases(&catalog.view, &earlier)) {
            break (turn, catalog, earlier);
        }
        drop(turn);
        sleep(RECHECK_INTERVAL).await;
    };
    let response = node.propose(Command::Register { nonce, server, replaces, recovered }).await?;
    if let Answer::Registered(copy) = response.answer {
        node.presence.lock().heard(session, copy, Heartbeat::default(), node.now());
        tracing::info!(server = name, %copy, "a server has registered");
        report_losses(&before.view, &node.catalog().view, &name, "restarted empty");
        let buckets = node.catalog().waiting_for(&name).len();
        if buckets > 0 {
            tracing::warn!(
                server = name,
                buckets,
                "persistent buckets wait for copies that are not provably current"
            );
        }
    }
    Ok(response)
}

/// Whether another copy may still be reading under a lease of these dead runs, with nobody left to wait that out:
/// where no other copy is in sync, and where a new run may take the old one's place.
fn leaves_leases(view: &View, runs: &[CopyId]) -> bool {
    let persistent = view.persistent_tables();
    view.assignments().any(|(bucket, now)| {
        let held = now.in_sync.iter().filter(|copy| runs.contains(copy)).count();
        held > 0 && (held == now.in_sync.len() || persistent.contains_key(&bucket.table))
    })
}

fn running_already(view: &View, earlier: CopyId, name: &str) -> Refusal {
    let other = view.servers.get(&earlier).map(|server| &server.info.name).filter(|other| *other != name);
    Refusal::Conflict(match other {
        None => {
            format!("a server named `{name}` is running already; stop it, or give this one another --name")
        }
        Some(other) => format!(
            "the server `{other}` is running already from a --dir with this member id; give this one an empty --dir"
        ),
    })
}

pub(crate) fn report_losses(before: &View, after: &View, server: &str, cause: &str) {
    for region in after.declared_regions() {
        let buckets = after.buckets_lost(region).saturating_sub(before.buckets_lost(region));
        if buckets > 0 {
            let region = &region.config.path;
            tracing::warn!(region, buckets, server, "data is lost: the last holder of these buckets {cause}");
        }
    }
}

async fn change_state(node: &Node, copy: CopyId, command: Command, news: &str) -> Outcome {
    let before = node.catalog();
    let response = node.propose(command).await?;
    let after = node.catalog();
    if let Some(server) = after.view.servers.get(&copy)
        && before.view.is_up(copy) != after.view.is_up(copy)
    {
        tracing::info!(server = server.info.name, "a server {news}");
    }
    Ok(response)
}

async fn apply(
    node: &Node,
    disk_stores: Vec<DiskStoreConfig>,
    queues: Vec<QueueConfig>,
    regions: Vec<RegionConfig>,
    was: Option<Box<RegionConfig>>,
) -> Outcome {
    disk_stores.iter().try_for_each(limits::check_disk_store)?;
    queues.iter().try_for_each(limits::check_queue)?;
    if !queues.is_empty() {
        check_servers_have_queues(node)?;
    }
    regions.iter().try_for_each(limits::check_region)?;
    let turn = node.changing_regions.lock().await;
    let catalog = node.latest_catalog().await?;
    if let Some(was) = was {
        // A repeat finds its own result.
        let live = catalog.region_at(&was.path).map(|region| &region.config);
        if !live.is_some_and(|live| *live == *was || regions.contains(live)) {
            return Err(Refusal::Conflict(format!("Region `{}` has changed meanwhile", was.name)));
        }
    }
    let outcomes = catalog.outcomes(&disk_stores, &queues, &regions)?;
    let response = if outcomes.iter().all(|&outcome| outcome == ApplyOutcome::Unchanged) {
        unchanged(&catalog, Answer::Applied(outcomes))
    } else {
        let of_regions = regions.iter().zip(outcomes.iter().skip(disk_stores.len() + queues.len()));
        let new = of_regions.filter(|&(_, &outcome)| outcome == ApplyOutcome::Created);
        limits::check_room_for_regions(&catalog.view, &new.map(|(config, _)| config).collect::<Vec<_>>())?;
        limits::check_room_for_disk_stores(&catalog.view, &disk_stores)?;
        limits::check_room_for_queues(&catalog.view, &queues)?;
        // A locator of a release without queues knows only the first.
        let command = if queues.is_empty() {
            Command::Apply { disk_stores, regions }
        } else {
            Command::ApplyWithQueues { disk_stores, queues, regions }
        };
        node.propose(command).await?
    };
    drop(turn);
    in_force(node, with_births(node, response).await).await
}

fn check_servers_have_queues(node: &Node) -> Result<(), Refusal> {
    let (catalog, now, presence) = (node.catalog(), node.now(), node.presence.lock());
    let is_earlier = |copy| presence.contact(copy, now).is_some_and(|contact| contact.lacks_queues);
    catalog.view.servers_up().find(|&(copy, _)| is_earlier(copy)).map_or(Ok(()), |(_, server)| {
        Err(Refusal::Conflict(format!(
            "the server `{}` runs a release that has no queues or subscriptions; finish the upgrade first",
            server.info.name
        )))
    })
}

fn status(node: &Node, catalog: &Catalog) -> ClusterStatus {
    let (view, sizes) = (&catalog.view, node.sizes(catalog));
    let name_of = |address: Address| {
        let known = view.locators.iter().find(|locator| locator.peer_address == address);
        known.map_or_else(|| address.to_string(), |locator| locator.name.clone())
    };
    let disks = node.disks();
    let missing = |table| (table, view.missing(table, |server, bucket| disks.judge(view, server, bucket)));
    let missing =
        view.persistent_tables().into_keys().map(missing).filter(|(_, missing)| !missing.is_empty());
    ClusterStatus {
        leader: node.info.name.clone(),
        unreachable_locators: node.consensus.unreachable().into_iter().map(name_of).collect(),
        unreachable_servers: administration::unheard(node, view),
        regions: view.declared_regions().map(|region| sizes.total(region.id)).collect(),
        holdings: sizes.holdings(view, |_| true),
        reserved: catalog.reserved.iter().copied().collect(),
        disk_stores: disks.stores(view),
        missing: missing.collect(),
        queues: node.usage.lock().queues(view),
    }
}
