//! How the leader serves each request.

use std::time::Duration;

use druzy_peer::Address;
use druzy_peer::catalog::{
    Answer, ApplyOutcome, Blob, ClusterStatus, CopyId, DefinitionKind, Heartbeat, LocatorInfo, Refusal,
    RegionConfig, Request, Response, ServerInfo, View,
};
use tokio::time::{sleep, timeout};

use crate::catalog::{Catalog, Command, PlacedRegion};
use crate::node::Node;
use crate::presence::{Hearing, SessionId};
use crate::{limits, planner};

/// How long a response waits for the servers to put its change into force.
const IN_FORCE_DEADLINE: Duration = Duration::from_secs(2);
/// A heartbeat that arrives this long after a registration was not sent by a run that ended before it.
const LAST_WORDS: Duration = Duration::from_millis(300);
const RECHECK_INTERVAL: Duration = Duration::from_millis(20);

type Outcome = Result<Response, Refusal>;

pub(crate) async fn serve(node: &Node, session: SessionId, request: Request) -> Outcome {
    match request {
        Request::Register { nonce, server } => register(node, session, nonce, server).await,
        Request::Leave { copy } => {
            change_state(node, copy, Command::MarkDown(vec![copy]), "is stopping").await
        }
        Request::Rejoin { copy } => change_state(node, copy, Command::Rejoin(copy), "is up again").await,
        Request::Admit(admissions) => node.propose(Command::Admit(admissions)).await,
        Request::ApplyRegions(configs) => in_force(node, apply_regions(node, configs).await?).await,
        Request::DestroyRegion { region } => {
            in_force(node, node.propose(Command::DestroyRegion(region)).await?).await
        }
        Request::Define { kind, id, identity, content } => {
            in_force(node, define(node, kind, id, identity, content).await?).await
        }
        Request::Sync => Ok(unchanged(&*node.latest_catalog().await?, Answer::Done)),
        Request::Status => {
            let catalog = node.latest_catalog().await?;
            Ok(unchanged(&catalog, Answer::Status(status(node, &catalog.view))))
        }
        Request::RecordLocator(locator) => record_locator(node, locator).await,
    }
}

fn unchanged(catalog: &Catalog, answer: Answer) -> Response {
    Response { version: catalog.view.version, answer }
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

async fn register(node: &Node, session: SessionId, nonce: u64, server: ServerInfo) -> Outcome {
    let asked = node.now();
    let name = server.name.clone();
    limits::check_server(&*node.latest_catalog().await?, &server)?;
    let (_turn, before, replaces) = loop {
        let turn = node.registering.lock().await;
        let catalog = node.catalog();
        let earlier = catalog.server_named(&name).filter(|_| catalog.registered(nonce, &name).is_none());
        let hearing = earlier.map(|copy| node.presence.lock().hearing(copy, node.now()));
        match hearing {
            None | Some(Hearing::Disconnected | Hearing::Silent) => break (turn, catalog, earlier),
            Some(Hearing::Heard(contact)) if contact.at > asked + LAST_WORDS => {
                return Err(Refusal::Conflict(format!(
                    "a server named `{name}` is running already; stop it, or give this one another --name"
                )));
            }
            // Either its next heartbeat or its silence will tell.
            Some(Hearing::Heard(_) | Hearing::Unknown) => drop(turn),
        }
        sleep(RECHECK_INTERVAL).await;
    };
    let response = node.propose(Command::Register { nonce, server, replaces }).await?;
    if let Answer::Registered(copy) = response.answer {
        node.presence.lock().heard(session, copy, Heartbeat::default(), node.now());
        tracing::info!(server = name, %copy, "a server has registered");
        report_losses(&before.view, &node.catalog().view, &name);
    }
    Ok(response)
}

fn report_losses(before: &View, after: &View, server: &str) {
    for region in after.regions.values() {
        let lost = |view: &View| view.tables.get(&region.table).map_or(0, |table| table.buckets_lost);
        let buckets = lost(after).saturating_sub(lost(before));
        if buckets > 0 {
            let region = &region.config.path;
            tracing::warn!(
                region,
                buckets,
                server,
                "data is lost: the last holder of these buckets restarted empty"
            );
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

async fn apply_regions(node: &Node, configs: Vec<RegionConfig>) -> Outcome {
    configs.iter().try_for_each(limits::check_region)?;
    let catalog = node.latest_catalog().await?;
    let outcomes = catalog.outcomes(configs.iter())?;
    if outcomes.iter().all(|&outcome| outcome == ApplyOutcome::Unchanged) {
        return Ok(unchanged(&catalog, Answer::Applied(outcomes)));
    }
    let is_new = |index: usize| outcomes[index] == ApplyOutcome::Created;
    let new: Vec<_> =
        configs.iter().enumerate().filter(|&(index, _)| is_new(index)).map(|(_, new)| new).collect();
    limits::check_room_for_regions(&catalog.view, &new)?;
    let mut placements = planner::place(&catalog, &new).into_iter();
    let placed = configs.into_iter().enumerate().map(|(index, config)| {
        let buckets = if is_new(index) { placements.next() } else { None };
        PlacedRegion { config, buckets: buckets.unwrap_or_default() }
    });
    node.propose(Command::ApplyRegions(placed.collect())).await
}

async fn define(
    node: &Node,
    kind: DefinitionKind,
    id: Option<i32>,
    identity: Blob,
    content: Blob,
) -> Outcome {
    let catalog = node.catalog();
    if let Some(id) = catalog.defined(kind, id, &identity)? {
        return Ok(unchanged(&catalog, Answer::Defined(id)));
    }
    limits::check_definition(&catalog, kind, id, &identity, &content)?;
    node.propose(Command::Define { kind, id, identity, content }).await
}

async fn record_locator(node: &Node, locator: LocatorInfo) -> Outcome {
    limits::check_locator(&locator)?;
    if !node.locators.contains(&locator.peer_address) {
        return Err(Refusal::Invalid(format!(
            "{} is not one of the cluster's --locators",
            locator.peer_address
        )));
    }
    node.propose(Command::RecordLocator { locator, listed: node.locators.clone() }).await
}

fn status(node: &Node, view: &View) -> ClusterStatus {
    let name_of = |address: Address| {
        let known = view.locators.iter().find(|locator| locator.peer_address == address);
        known.map_or_else(|| address.to_string(), |locator| locator.name.clone())
    };
    let is_unreachable = |&copy: &CopyId| {
        matches!(node.presence.lock().hearing(copy, node.now()), Hearing::Disconnected | Hearing::Silent)
    };
    ClusterStatus {
        leader: node.info.name.clone(),
        unreachable_locators: node.consensus.unreachable().into_iter().map(name_of).collect(),
        unreachable_servers: view.servers.keys().copied().filter(is_unreachable).collect(),
        regions: view.regions.values().map(|region| node.usage.lock().of(view, region)).collect(),
    }
}
