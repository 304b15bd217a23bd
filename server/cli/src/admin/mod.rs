//! The commands that look after a cluster and its data.

pub mod backups;
pub mod compaction;
pub mod data;
pub mod gateway;
pub mod locators;
pub mod offline;
pub mod operations;
pub mod query;
pub mod queues;
mod report;
pub mod revocation;
pub mod servers;
pub mod status;
mod text;

use serde::Serialize;

use crate::client::Api;
use crate::failure::{Context, Failure};
use crate::process::say;

/// The flags that they all take.
#[derive(clap::Args)]
pub struct Common {
    #[command(flatten)]
    api: Api,

    #[command(flatten)]
    form: Form,
}

#[derive(clap::Args)]
struct Form {
    /// The form of standard output
    #[arg(short, long, global = true, env = "DRUZY_OUTPUT", value_enum, default_value_t = Output::Text)]
    output: Output,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Output {
    Text,
    Json,
}

impl Common {
    fn print<T: Serialize>(&self, answer: &T, as_text: impl FnOnce(&T) -> String) -> Result<(), Failure> {
        self.form.print(answer, as_text)
    }
}

impl Form {
    fn print<T: Serialize>(&self, answer: &T, as_text: impl FnOnce(&T) -> String) -> Result<(), Failure> {
        say(match self.output {
            Output::Text => as_text(answer),
            Output::Json => serde_json::to_string_pretty(answer).context("cannot encode the answer")?,
        });
        Ok(())
    }
}
