//! `druzy gateway`.

use std::io::{Write, stderr};
use std::time::Duration;

use druzy_crds::operations::Acknowledgement;
use druzy_crds::queues::{Copied, CopyPlace, CopyRequest, Kind, SITES_PATH};
use tokio::time::{Instant, sleep};

use super::Common;
use crate::client::segment;
use crate::failure::Failure;

const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// How long a copy that has begun waits for either site. It outlasts a server's restart.
const OUTAGE_PATIENCE: Duration = Duration::from_secs(60);

#[derive(clap::Subcommand)]
pub enum Gateway {
    /// Send a region's existing entries to a sender's site, while writes go on
    Copy {
        /// The region's path
        #[arg(long, env = "DRUZY_REGION", value_name = "PATH")]
        region: String,

        /// The GatewaySender whose site gets them
        #[arg(long, env = "DRUZY_SENDER", value_name = "NAME")]
        sender: String,

        /// Go on where an earlier copy stopped
        #[arg(long, env = "DRUZY_FROM_BUCKET", value_name = "BUCKET", default_value_t = 0)]
        from_bucket: u32,

        #[command(flatten)]
        common: Common,
    },
    /// Stop keeping tombstones for a site that is gone for good
    ForgetSite {
        /// Its siteId
        id: u8,

        #[command(flatten)]
        common: Common,
    },
}

impl Gateway {
    pub async fn run(self) -> Result<(), Failure> {
        match self {
            Self::Copy { region, sender, from_bucket, common } => {
                let request = CopyRequest { region, from: CopyPlace { bucket: from_bucket, position: 0 } };
                let sum = copy(&common, &sender, request).await?;
                common.print(&sum, tally)?;
                sum.reason.map_or(Ok(()), |reason| {
                    Err(Failure::no(format!(
                        "some entries were rejected; mend that and copy again. The first: {reason}"
                    )))
                })
            }
            Self::ForgetSite { id, common } => {
                let path = format!("{SITES_PATH}/{id}/forget");
                let answer: Acknowledgement = common.api.post(&path, &serde_json::json!({})).await?;
                common.print(&answer, |answer| answer.status_message.clone())
            }
        }
    }
}

/// A step is harmless to repeat, since the remote site keeps the later of two versions.
async fn copy(common: &Common, sender: &str, mut request: CopyRequest) -> Result<Copied, Failure> {
    let path = format!("{}/copy", Kind::Gateway.path(segment(sender)));
    let (mut sum, mut answered) = (Copied::default(), None::<Instant>);
    loop {
        let news = match common.api.post_patiently::<Copied>(&path, &request).await {
            Ok(step) => {
                sum = Copied {
                    sent: sum.sent + step.sent,
                    skipped: sum.skipped + step.skipped,
                    rejected: sum.rejected + step.rejected,
                    reason: sum.reason.or(step.reason),
                    ..step
                };
                let Some(next) = sum.next else { return Ok(sum) };
                (request.from, answered) = (next, Some(Instant::now()));
                format!("{} of {} buckets done, {}", next.bucket, sum.buckets, tally(&sum))
            }
            Err(failure) => match answered {
                None => return Err(failure),
                Some(at) if failure.is_unavailable() && at.elapsed() < OUTAGE_PATIENCE => {
                    sleep(RETRY_INTERVAL).await;
                    format!("trying again: {}", failure.message)
                }
                Some(_) => {
                    let bucket = request.from.bucket;
                    return Err(
                        failure.noting(format!("{}; to go on, add --from-bucket {bucket}", tally(&sum)))
                    );
                }
            },
        };
        let _ = writeln!(stderr(), "{news}");
    }
}

fn tally(Copied { sent, skipped, rejected, .. }: &Copied) -> String {
    format!("entries sent: {sent}, skipped: {skipped}, rejected: {rejected}")
}
