//! `druzy queue`.

use druzy_crds::QueueStatus;
use druzy_crds::management::RESOURCES_PATH;
use druzy_crds::queues::{Handled, Kind, MAX_EVENTS, ParkedEvent, ParkedPage, ParkedSelection};
use serde::Serialize;
use serde_json::Value;

use super::Common;
use super::text::table;
use crate::client::segment;
use crate::failure::{Context, Failure};

#[derive(clap::Subcommand)]
pub enum Queue {
    /// Show each gateway sender's and async event queue's depth, lag, connection and parked events
    List(Common),
    /// Show the events that were refused for good, and why
    Parked {
        #[command(flatten)]
        target: Target,

        /// The most events to show
        #[arg(long, env = "DRUZY_LIMIT", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
        limit: u32,

        /// Start after the event with this id
        #[arg(long, env = "DRUZY_AFTER", value_name = "ID")]
        after: Option<String>,
    },
    /// Deliver parked events again
    Replay(Chosen),
    /// Drop parked events for good
    Discard(Chosen),
}

#[derive(clap::Args)]
pub struct Target {
    /// The GatewaySender or AsyncEventQueue
    name: String,

    /// Which is meant, if one of each has that name
    #[arg(long, env = "DRUZY_KIND", value_parser = ["gateway", "async"])]
    kind: Option<String>,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Chosen {
    #[command(flatten)]
    target: Target,

    /// The events, as `druzy queue parked` names them
    #[arg(value_name = "ID", required_unless_present = "all", conflicts_with = "all")]
    ids: Vec<String>,

    /// Every parked event of the queue
    #[arg(long, env = "DRUZY_ALL")]
    all: bool,
}

#[derive(Serialize)]
pub struct Summary {
    kind: Kind,
    name: String,
    /// The paths of those that feed it.
    regions: Vec<String>,
    #[serde(flatten)]
    status: QueueStatus,
}

impl Queue {
    pub async fn run(self) -> Result<(), Failure> {
        match self {
            Self::List(common) => common.print(&fetch(&common).await?, |queues| overview(queues)),
            Self::Parked { target, limit, after } => target.show_parked(limit as usize, after).await,
            Self::Replay(chosen) => chosen.handle("replay", "replayed").await,
            Self::Discard(chosen) => chosen.handle("discard", "discarded").await,
        }
    }
}

async fn fetch(common: &Common) -> Result<Vec<Summary>, Failure> {
    summaries(&common.api.get::<Vec<Value>>(RESOURCES_PATH).await?)
}

/// Of the queues among a cluster's resources.
pub fn summaries(resources: &[Value]) -> Result<Vec<Summary>, Failure> {
    let mut queues = Vec::new();
    for resource in resources {
        let (kind, list) = match resource["kind"].as_str() {
            Some("GatewaySender") => (Kind::Gateway, "gatewaySenders"),
            Some("AsyncEventQueue") => (Kind::Async, "asyncEventQueues"),
            _ => continue,
        };
        let name = &resource["metadata"]["name"];
        let feeds =
            |region: &&Value| region["spec"][list].as_array().is_some_and(|names| names.contains(name));
        let path = |region: &Value| {
            let path = region["spec"]["name"].as_str().or(region["metadata"]["name"].as_str())?;
            Some(format!("/{}", path.trim_start_matches('/')))
        };
        queues.push(Summary {
            kind,
            name: name.as_str().unwrap_or_default().into(),
            regions: resources.iter().filter(feeds).filter_map(path).collect(),
            status: serde_json::from_value(resource["status"].clone())
                .context("cannot read a queue's status")?,
        });
    }
    Ok(queues)
}

pub fn overview(queues: &[Summary]) -> String {
    let row = |Summary { kind, name, regions, status }: &Summary| {
        let connection = status.connection.map(|connection| connection.to_string());
        [
            name.clone(),
            kind.to_string(),
            if regions.is_empty() { "-".into() } else { regions.join(",") },
            status.events.unwrap_or(0).to_string(),
            format!("{}s", status.oldest_event_seconds.unwrap_or(0)),
            status.parked_events.unwrap_or(0).to_string(),
            one_line(&connection.into_iter().chain(status.message.clone()).collect::<Vec<_>>().join(": ")),
        ]
    };
    table(["QUEUE", "KIND", "REGIONS", "EVENTS", "LAG", "PARKED", "CONNECTION"], queues.iter().map(row))
}

/// A reason may quote what a consumer answered.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Target {
    async fn path(&self) -> Result<String, Failure> {
        let Self { name, kind, common } = self;
        let mut found = fetch(common).await?;
        found.retain(|queue| {
            queue.name == *name && kind.as_ref().is_none_or(|kind| *kind == queue.kind.to_string())
        });
        match &found[..] {
            [queue] => Ok(queue.kind.path(segment(name))),
            [] => {
                Err(Failure::new(format!("there is no such queue as {name}; `druzy queue list` shows them")))
            }
            _ => Err(Failure::usage(format!(
                "a GatewaySender and an AsyncEventQueue are both named {name}; add --kind gateway or --kind async"
            ))),
        }
    }

    async fn show_parked(&self, limit: usize, after: Option<String>) -> Result<(), Failure> {
        let (path, mut all) = (self.path().await?, ParkedPage { events: Vec::new(), next: after });
        loop {
            let left = (limit - all.events.len()).min(MAX_EVENTS);
            let after = all.next.map(|id| format!("&after={}", segment(&id))).unwrap_or_default();
            let page: ParkedPage = self.common.api.get(&format!("{path}/parked?limit={left}{after}")).await?;
            all.events.extend(page.events);
            all.next = page.next;
            if all.next.is_none() || all.events.len() >= limit {
                break;
            }
        }
        self.common.print(&all, |ParkedPage { events, next }| {
            let row = |ParkedEvent { id, operation, key, reason, parked_time, .. }: &ParkedEvent| {
                let key = key.as_ref().map_or("-".into(), |key| format!("{:.60}", key.to_string()));
                [id.clone(), operation.clone(), key, parked_time.clone(), one_line(reason)]
            };
            let more = next.as_ref().map(|id| format!("\nThere may be more: add --after {id}"));
            table(["ID", "OPERATION", "KEY", "PARKED", "REASON"], events.iter().map(row))
                + &more.unwrap_or_default()
        })
    }
}

impl Chosen {
    async fn handle(self, action: &str, past_tense: &str) -> Result<(), Failure> {
        let Self { target, mut ids, all } = self;
        ids.sort();
        ids.dedup();
        let (path, mut sum) = (format!("{}/{action}", target.path().await?), Handled::default());
        let tally = |sum: &Handled| format!("{past_tense}: {}", sum.done);
        for some in if all { vec![&ids[..]] } else { ids.chunks(MAX_EVENTS).collect() } {
            let mut request = ParkedSelection { ids: some.to_vec(), all, after: None };
            loop {
                let step = target.common.api.post_patiently::<Handled>(&path, &request).await;
                let step = step.map_err(|failure| failure.noting(format!("until then, {}", tally(&sum))))?;
                sum.done += step.done;
                sum.still_parked += step.still_parked;
                let Some(next) = step.next else { break };
                request.after = Some(next);
            }
        }
        target.common.print(&sum, tally)?;
        match (sum.still_parked, (ids.len() as u64).saturating_sub(sum.done)) {
            (0, 0) => Ok(()),
            (0, unknown) => Err(Failure::new(format!("{unknown} of those ids named no parked event"))),
            (refused, _) => Err(Failure::no(format!(
                "refused again, and still parked: {refused}; `druzy queue parked {}` gives the reasons",
                target.name
            ))),
        }
    }
}
