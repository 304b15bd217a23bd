//! The commands that start an operation, and `druzy operations`.

use std::hash::{BuildHasher, RandomState};
use std::io::{Write, stderr};
use std::time::Duration;

use druzy_crds::operations::{
    IDEMPOTENCY_HEADER, OPERATIONS_PATH, Operation, OperationRequest, OperationState,
};
use serde_json::json;
use tokio::time::{Instant, sleep};

use super::{Common, report};
use crate::client::segment;
use crate::failure::Failure;

pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(200);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(1);
/// How long a wait goes on with no answer. It outlasts an election, or the restart of the member at `--url`.
pub(super) const OUTAGE_PATIENCE: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
struct Starting {
    /// Return once the operation has started
    #[arg(long, env = "DRUZY_NO_WAIT")]
    no_wait: bool,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
struct Regions {
    /// Only this region and those colocated with it; repeatable
    #[arg(long, env = "DRUZY_INCLUDE_REGION", value_name = "PATH")]
    include_region: Vec<String>,

    /// Not this region, nor those colocated with it; repeatable
    #[arg(long, env = "DRUZY_EXCLUDE_REGION", value_name = "PATH")]
    exclude_region: Vec<String>,
}

#[derive(clap::Args)]
pub struct Rebalance {
    #[command(flatten)]
    regions: Regions,

    /// Change nothing, and report what would happen
    #[arg(long, env = "DRUZY_SIMULATE")]
    simulate: bool,

    #[command(flatten)]
    starting: Starting,
}

#[derive(clap::Args)]
pub struct RestoreRedundancy {
    #[command(flatten)]
    regions: Regions,

    /// Leave the primaries where they are
    #[arg(long, env = "DRUZY_NO_REASSIGN_PRIMARIES")]
    no_reassign_primaries: bool,

    #[command(flatten)]
    starting: Starting,
}

#[derive(clap::Args)]
pub struct Move {
    /// The server that gives copies up
    #[arg(long, env = "DRUZY_FROM", value_name = "SERVER")]
    from: String,

    /// The server that gets them
    #[arg(long, env = "DRUZY_TO", value_name = "SERVER")]
    to: String,

    /// The region of the one bucket to move
    #[arg(long, env = "DRUZY_REGION", value_name = "PATH", conflicts_with_all = ["include_region", "exclude_region"])]
    region: Option<String>,

    /// A key in that bucket
    #[arg(long, env = "DRUZY_KEY", allow_hyphen_values = true)]
    key: Option<String>,

    /// That bucket's number
    #[arg(long, env = "DRUZY_BUCKET", value_name = "NUMBER")]
    bucket: Option<u32>,

    /// Move this share of the server's bytes instead
    #[arg(long, env = "DRUZY_PERCENT", value_name = "NUMBER")]
    percent: Option<f64>,

    #[command(flatten)]
    regions: Regions,

    #[command(flatten)]
    starting: Starting,
}

#[derive(clap::Args)]
pub struct Drain {
    /// The server's name
    server: String,

    #[command(flatten)]
    starting: Starting,
}

#[derive(clap::Args)]
pub struct Operations {
    #[command(subcommand)]
    action: Option<Action>,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the running operation and the latest that have ended
    List,
    /// Show an operation's progress or its result
    Show {
        id: String,

        /// Wait for its end, and fail unless it succeeds
        #[arg(long, env = "DRUZY_WAIT")]
        wait: bool,
    },
    /// Start no more of an operation's transfers, and drop the unfinished ones
    Cancel { id: String },
}

impl Rebalance {
    pub async fn run(self) -> Result<(), Failure> {
        let Regions { include_region: include_regions, exclude_region: exclude_regions } = self.regions;
        self.starting
            .run(OperationRequest::Rebalance { include_regions, exclude_regions, simulate: self.simulate })
            .await
    }
}

impl RestoreRedundancy {
    pub async fn run(self) -> Result<(), Failure> {
        let Regions { include_region: include_regions, exclude_region: exclude_regions } = self.regions;
        let reassign_primaries = !self.no_reassign_primaries;
        let request =
            OperationRequest::RestoreRedundancy { include_regions, exclude_regions, reassign_primaries };
        self.starting.run(request).await
    }
}

impl Move {
    pub async fn run(self) -> Result<(), Failure> {
        let Self { from, to, region, key, bucket, percent, regions, starting } = self;
        let request = match (region, &key, bucket, percent) {
            (Some(region), Some(_), None, None) | (Some(region), None, Some(_), None) => {
                OperationRequest::MoveBucket { region, key, bucket, from, to }
            }
            (None, None, None, Some(percent)) if percent > 0.0 && percent <= 100.0 => {
                let Regions { include_region: include_regions, exclude_region: exclude_regions } = regions;
                OperationRequest::MoveData { from, to, percent, include_regions, exclude_regions }
            }
            (None, None, None, Some(_)) => {
                return Err(Failure::usage("--percent must be above 0 and at most 100"));
            }
            _ => {
                return Err(Failure::usage(
                    "give --region with one of --key and --bucket, or else --percent",
                ));
            }
        };
        starting.run(request).await
    }
}

impl Drain {
    pub async fn run(self) -> Result<(), Failure> {
        self.starting.run(OperationRequest::Drain { server: self.server }).await
    }
}

impl Operations {
    pub async fn run(self) -> Result<(), Failure> {
        let Self { action, common } = self;
        match action.unwrap_or(Action::List) {
            Action::List => {
                let operations: Vec<Operation> = common.api.get(OPERATIONS_PATH).await?;
                common.print(&operations, |operations| report::list(operations))
            }
            Action::Show { id, wait: true } => finish(&common, common.api.get(&path(&id)).await?).await,
            Action::Show { id, wait: false } => {
                common.print(&common.api.get(&path(&id)).await?, report::details)
            }
            Action::Cancel { id } => {
                let operation = common.api.post(&format!("{}/cancel", path(&id)), &json!({})).await?;
                common.print(&operation, report::details)
            }
        }
    }
}

impl Starting {
    async fn run(self, request: OperationRequest) -> Result<(), Failure> {
        let key = format!("{:x}", RandomState::new().hash_one(0u8));
        let headers = [(IDEMPOTENCY_HEADER, key.as_str())];
        let start = || self.common.api.post_with(OPERATIONS_PATH, &headers, &request);
        let operation: Operation = match start().await {
            // It may have started all the same, and the key makes it safe to find out.
            Err(failure) if failure.is_unavailable() => start().await?,
            result => result?,
        };
        if self.no_wait && operation.state == OperationState::Running {
            return self.common.print(&operation, report::headline);
        }
        finish(&self.common, operation).await
    }
}

fn path(id: &str) -> String {
    format!("{OPERATIONS_PATH}/{}", segment(id))
}

async fn finish(common: &Common, mut operation: Operation) -> Result<(), Failure> {
    let (mut answered, mut shown) = (Instant::now(), None);
    while operation.state == OperationState::Running {
        let is_news = |(at, progress): (Instant, _)| {
            at.elapsed() >= PROGRESS_INTERVAL && progress != operation.progress
        };
        if shown.is_none_or(is_news) {
            let progress = shown.map(|_| format!(", {}", report::progress(&operation.progress)));
            let _ = writeln!(stderr(), "{}{}", report::headline(&operation), progress.unwrap_or_default());
            shown = Some((Instant::now(), operation.progress));
        }
        sleep(POLL_INTERVAL).await;
        match common.api.get(&path(&operation.id)).await {
            Ok(latest) => (operation, answered) = (latest, Instant::now()),
            Err(failure) if failure.is_unavailable() && answered.elapsed() < OUTAGE_PATIENCE => {}
            Err(failure) => {
                let id = &operation.id;
                return Err(
                    failure.noting(format!("it may still be running; see `druzy operations show {id}`"))
                );
            }
        }
    }
    common.print(&operation, report::details)?;
    let reason = operation.message.as_ref().map(|message| format!(": {message}")).unwrap_or_default();
    match operation.state {
        OperationState::Succeeded => Ok(()),
        _ => Err(Failure::new(format!("{}{reason}", report::headline(&operation)))),
    }
}
