//! `druzy backup`, `druzy restore` and `druzy backups`.

mod report;
mod waiting;

use druzy_crds::backups::{BACKUPS_PATH, BackupList, ExistingEntries, JOBS_PATH, Job, JobKind, JobRequest};
use serde_json::json;

use self::waiting::{finish, path, start};
use super::Common;
use crate::client::segment;
use crate::failure::Failure;

#[derive(clap::Args)]
struct Target {
    /// Where the backups are: an absolute folder on the server that runs the job, or s3://BUCKET/PREFIX
    #[arg(long, env = "DRUZY_TARGET")]
    target: String,

    /// The URL of an S3-compatible service [default: the server's AWS_ENDPOINT_URL, else Amazon's]
    #[arg(long, env = "DRUZY_ENDPOINT", value_name = "URL")]
    endpoint: Option<String>,

    #[command(flatten)]
    runner: Runner,
}

#[derive(clap::Args)]
struct Runner {
    /// The server that runs the job [default: the first by name that is up]
    #[arg(long, env = "DRUZY_SERVER", value_name = "NAME")]
    server: Option<String>,
}

#[derive(clap::Args)]
struct Starting {
    #[command(flatten)]
    target: Target,

    /// How long the job waits out unavailable buckets, low memory or failing storage [default: 60s]
    #[arg(long, env = "DRUZY_PATIENCE", value_name = "DURATION", value_parser = parse_patience)]
    patience: Option<String>,

    /// Return once the job has started
    #[arg(long, env = "DRUZY_NO_WAIT")]
    no_wait: bool,
}

#[derive(clap::Args)]
struct Regions {
    /// Only this region's entries; repeatable
    #[arg(long, env = "DRUZY_INCLUDE_REGION", value_name = "PATH")]
    include_region: Vec<String>,

    /// Not this region's entries; repeatable
    #[arg(long, env = "DRUZY_EXCLUDE_REGION", value_name = "PATH")]
    exclude_region: Vec<String>,
}

#[derive(clap::Args)]
pub struct Backup {
    /// The new backup's name within the target [default: the time]
    name: Option<String>,

    #[command(flatten)]
    starting: Starting,

    #[command(flatten)]
    regions: Regions,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Restore {
    /// The backup's name within the target
    name: String,

    #[command(flatten)]
    starting: Starting,

    #[command(flatten)]
    regions: Regions,

    /// Clear each region before it is restored
    #[arg(long, env = "DRUZY_OVERWRITE", conflicts_with = "merge")]
    overwrite: bool,

    /// Replace the entries that the backup has, and keep the others
    #[arg(long, env = "DRUZY_MERGE")]
    merge: bool,

    /// Read and check the whole backup, and change nothing
    #[arg(long, env = "DRUZY_DRY_RUN")]
    dry_run: bool,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Backups {
    #[command(subcommand)]
    action: Action,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the backups at a target
    List(Target),
    /// Delete a backup, finished or not
    Delete {
        name: String,

        #[command(flatten)]
        starting: Starting,
    },
    /// List a server's latest backups, restores and deletions
    Jobs(Runner),
    /// Show a job's progress or its result
    Show {
        id: String,

        /// Wait for its end, and fail unless it succeeds
        #[arg(long, env = "DRUZY_WAIT")]
        wait: bool,
    },
    /// Stop a job
    Cancel { id: String },
}

fn parse_patience(text: &str) -> Result<String, String> {
    druzy_crds::quantity::parse_duration(text).map(|_| text.into()).map_err(|error| error.to_string())
}

impl Starting {
    fn request(&self, kind: JobKind, name: Option<String>) -> JobRequest {
        JobRequest {
            name,
            endpoint: self.target.endpoint.clone(),
            server: self.target.runner.server.clone(),
            patience: self.patience.clone(),
            ..JobRequest::new(kind, &self.target.target)
        }
    }
}

impl Regions {
    fn narrow(self, request: JobRequest) -> JobRequest {
        JobRequest { include_regions: self.include_region, exclude_regions: self.exclude_region, ..request }
    }
}

impl Backup {
    pub async fn run(self) -> Result<(), Failure> {
        let request = self.regions.narrow(self.starting.request(JobKind::Backup, self.name));
        start(&self.common, &request, self.starting.no_wait).await
    }
}

impl Restore {
    pub async fn run(self) -> Result<(), Failure> {
        let overwrite = self.overwrite.then_some(ExistingEntries::Overwrite);
        let request = JobRequest {
            existing_entries: overwrite.or(self.merge.then_some(ExistingEntries::Merge)),
            dry_run: self.dry_run,
            ..self.regions.narrow(self.starting.request(JobKind::Restore, Some(self.name)))
        };
        start(&self.common, &request, self.starting.no_wait).await
    }
}

impl Backups {
    pub async fn run(self) -> Result<(), Failure> {
        let Self { action, common } = self;
        match action {
            Action::List(Target { target, endpoint, runner }) => {
                let query =
                    query([("target", Some(target)), ("endpoint", endpoint), ("server", runner.server)]);
                let list: BackupList = common.api.get(&format!("{BACKUPS_PATH}?{query}")).await?;
                common.print(&list, report::backups)
            }
            Action::Delete { name, starting } => {
                start(&common, &starting.request(JobKind::Delete, Some(name)), starting.no_wait).await
            }
            Action::Jobs(Runner { server }) => {
                let jobs: Vec<Job> =
                    common.api.get(&format!("{JOBS_PATH}?{}", query([("server", server)]))).await?;
                common.print(&jobs, |jobs| report::jobs(jobs))
            }
            Action::Show { id, wait: true } => finish(&common, common.api.get(&path(&id)).await?).await,
            Action::Show { id, wait: false } => {
                common.print(&common.api.get(&path(&id)).await?, report::details)
            }
            Action::Cancel { id } => {
                let job = common.api.post(&format!("{}/cancel", path(&id)), &json!({})).await?;
                common.print(&waiting::await_end(&common, job).await?, report::details)
            }
        }
    }
}

fn query<const N: usize>(parameters: [(&str, Option<String>); N]) -> String {
    let given =
        parameters.into_iter().filter_map(|(name, value)| Some(format!("{name}={}", segment(&value?))));
    given.collect::<Vec<_>>().join("&")
}
