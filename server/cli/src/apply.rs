//! `druzy apply`.

use std::path::PathBuf;

use druzy_crds::management::{ApplyResponse, RESOURCES_PATH};

use crate::client::Api;
use crate::failure::Failure;
use crate::process::notice;
use crate::resources;

#[derive(clap::Args)]
pub struct Flags {
    /// A file or folder of resources, or - for standard input; repeatable
    #[arg(short, long, env = "DRUZY_FILENAME", value_name = "PATH", required = true)]
    filename: Vec<PathBuf>,

    #[command(flatten)]
    api: Api,
}

pub async fn run(Flags { filename, api }: Flags) -> Result<(), Failure> {
    let response: ApplyResponse = match api.post(RESOURCES_PATH, &resources::read(&filename)?).await {
        Err(failure) if !failure.is_unavailable() => return Err(failure.noting("nothing was applied")),
        result => result?,
    };
    resources::report(&response);
    response.notices.iter().for_each(notice);
    Ok(())
}
