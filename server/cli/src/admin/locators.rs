//! `druzy locators`.

use std::collections::BTreeSet;
use std::io::{Write, stderr};

use druzy_crds::locators::{LOCATORS_PATH, Quorum, QuorumRequest};
use druzy_peer::Address;
use tokio::time::{Instant, sleep};

use super::Common;
use super::operations::{OUTAGE_PATIENCE, POLL_INTERVAL};
use super::text::table;
use crate::failure::Failure;

#[derive(clap::Args)]
pub struct Locators {
    #[command(subcommand)]
    action: Action,

    #[command(flatten)]
    common: Common,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show the locators that vote, and those that are wanted
    List,
    /// Say which 1, 3 or 5 locators the cluster is to have
    Set {
        /// All of them, separated by commas. At least one must be a voter now
        #[arg(required = true, value_name = "HOST:PEER_PORT", value_delimiter = ',')]
        locators: Vec<Address>,

        /// Return once the wish is recorded
        #[arg(long, env = "DRUZY_NO_WAIT")]
        no_wait: bool,
    },
}

impl Locators {
    pub async fn run(self) -> Result<(), Failure> {
        let Self { action, common } = self;
        let quorum = match action {
            Action::List => common.api.get(LOCATORS_PATH).await?,
            Action::Set { locators, no_wait } => {
                let request = QuorumRequest { locators: locators.iter().map(Address::to_string).collect() };
                let recorded = common.api.put(LOCATORS_PATH, &request).await?;
                if no_wait { recorded } else { settle(&common, recorded).await? }
            }
        };
        common.print(&quorum, describe)
    }
}

async fn settle(common: &Common, mut quorum: Quorum) -> Result<Quorum, Failure> {
    let (wanted, mut answered) = (quorum.wanted.clone(), Instant::now());
    if !quorum.settled {
        let _ = writeln!(stderr(), "{}", outlook(&quorum));
    }
    while !quorum.settled {
        sleep(POLL_INTERVAL).await;
        match common.api.get(LOCATORS_PATH).await {
            Ok(latest) => (quorum, answered) = (latest, Instant::now()),
            Err(failure) if failure.is_unavailable() && answered.elapsed() < OUTAGE_PATIENCE => {}
            Err(failure) => return Err(failure.noting("the change goes on; see `druzy locators list`")),
        }
        if quorum.wanted != wanted {
            return Err(Failure::new(format!("a later request wants {} instead", quorum.wanted.join(","))));
        }
    }
    Ok(quorum)
}

fn describe(quorum: &Quorum) -> String {
    let row = |locator: &String| {
        let state = match (quorum.wanted.contains(locator), quorum.voters.contains(locator)) {
            (true, true) => "voter",
            (true, false) => "joining",
            (false, _) => "leaving",
        };
        [locator.clone(), state.into()]
    };
    let locators: BTreeSet<_> = quorum.wanted.iter().chain(&quorum.voters).collect();
    format!("{}\n\n{}", table(["LOCATOR", "STATE"], locators.into_iter().map(row)), outlook(quorum))
}

fn outlook(quorum: &Quorum) -> &'static str {
    if quorum.settled {
        "settled"
    } else if quorum.wanted.iter().all(|locator| quorum.voters.contains(locator)) {
        "not settled: waiting until a majority of the wanted locators has the change; stop none yet"
    } else {
        "not settled: waiting until every new locator runs and has caught up; stop none yet"
    }
}
