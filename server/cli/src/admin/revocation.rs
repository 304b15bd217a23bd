//! `druzy revoke missing-disk-store`.

use druzy_crds::disks::{Fallback, Revocation, RevokeRequest, RevokedBucket};
use druzy_crds::operations::SERVERS_PATH;

use super::Common;
use super::text::{size, table};
use crate::client::segment;
use crate::failure::Failure;

#[derive(clap::Subcommand)]
pub enum Revoke {
    /// List what is lost if the buckets stop waiting for a server's disk stores, and with --yes accept that
    MissingDiskStore {
        /// The server's name, as `druzy status` gives it
        server: String,

        /// Revoke. Without this, nothing changes
        #[arg(long, env = "DRUZY_YES")]
        yes: bool,

        #[command(flatten)]
        common: Common,
    },
}

impl Revoke {
    pub async fn run(self) -> Result<(), Failure> {
        let Self::MissingDiskStore { server, yes, common } = self;
        let path = format!("{SERVERS_PATH}/{}/revoke", segment(&server));
        let answer: Revocation = common.api.post(&path, &RevokeRequest { confirm: yes }).await?;
        common.print(&answer, |answer| {
            let rows = table(
                ["REGION", "BUCKET", "ENTRIES", "BYTES", "FALLS BACK TO"],
                answer.buckets.iter().map(row),
            );
            if answer.revoked { format!("{rows}\n\n{server} is revoked") } else { rows }
        })?;
        if answer.revoked {
            return Ok(());
        }
        Err(Failure::no(format!(
            "nothing was changed; to give up the writes that only {server} has, run this again with --yes"
        )))
    }
}

fn row(one: &RevokedBucket) -> [String; 5] {
    let fallback = match &one.fallback {
        Fallback::Members { names } => format!("still waits for {}", names.join(", ")),
        Fallback::Nothing => "nothing: it is made again, empty".into(),
        Fallback::Spare { server, as_of, entries, partial, damaged } => {
            let kind = match (damaged, partial) {
                (true, _) => "damaged",
                (false, true) => "partial",
                (false, false) => "older",
            };
            let when = as_of.as_ref().map(|time| format!(" as of {time}")).unwrap_or_default();
            format!("the {kind} copy on {server}, with {entries} entries{when}")
        }
    };
    let unknown = || "unknown".to_owned();
    [
        format!("/{}", one.region),
        one.bucket.to_string(),
        one.entries.map_or_else(unknown, |entries| entries.to_string()),
        one.bytes.map_or_else(unknown, size),
        fallback,
    ]
}
