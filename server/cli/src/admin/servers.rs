//! `druzy can-stop`, `druzy undrain` and `druzy retire`.

use druzy_crds::operations::{
    self, Acknowledgement, CAN_STOP_PATH, CanStopRequest, RetireRequest, SERVERS_PATH, StopObstacle,
};
use serde::Serialize;
use serde_json::json;

use super::Common;
use super::text::table;
use crate::client::segment;
use crate::failure::Failure;

#[derive(clap::Args)]
pub struct CanStop {
    /// The names of the servers that would stop together
    #[arg(required = true, value_name = "SERVER")]
    servers: Vec<String>,

    /// If they can, reserve them, so that nobody else counts on them until they are back
    #[arg(long, env = "DRUZY_RESERVE", conflicts_with = "release")]
    reserve: bool,

    /// End their reservations instead
    #[arg(long, env = "DRUZY_RELEASE")]
    release: bool,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Undrain {
    /// The server's name
    server: String,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Retire {
    /// The server's name
    server: String,

    /// Give up the buckets that only this server has. Their entries are lost
    #[arg(long, env = "DRUZY_FORCE")]
    force: bool,

    #[command(flatten)]
    common: Common,
}

impl CanStop {
    pub async fn run(self) -> Result<(), Failure> {
        let Self { servers, reserve, release, common } = self;
        if release {
            for server in &servers {
                change(&common, server, "release", &json!({})).await?;
            }
            return Ok(());
        }
        let names = servers.join(", ");
        let answer: operations::CanStop =
            common.api.post(CAN_STOP_PATH, &CanStopRequest { servers, reserve }).await?;
        let row =
            |one: &StopObstacle| [format!("/{}", one.region), one.buckets.to_string(), one.reason.clone()];
        common.print(&answer, |answer| match (answer.can_stop, answer.reserved) {
            (true, true) => format!("yes, and reserved to stop: {names}"),
            (true, false) => "yes".into(),
            (false, _) => {
                format!("no\n\n{}", table(["REGION", "BUCKETS", "REASON"], answer.obstacles.iter().map(row)))
            }
        })?;
        if answer.can_stop { Ok(()) } else { Err(Failure::no(format!("{names} cannot stop now"))) }
    }
}

impl Undrain {
    pub async fn run(self) -> Result<(), Failure> {
        change(&self.common, &self.server, "undrain", &json!({})).await
    }
}

impl Retire {
    pub async fn run(self) -> Result<(), Failure> {
        change(&self.common, &self.server, "retire", &RetireRequest { force: self.force }).await
    }
}

async fn change(common: &Common, server: &str, action: &str, body: &impl Serialize) -> Result<(), Failure> {
    let answer: Acknowledgement =
        common.api.post(&format!("{SERVERS_PATH}/{}/{action}", segment(server)), body).await?;
    common.print(&answer, |answer| answer.status_message.clone())
}
