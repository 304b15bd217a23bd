//! The `druzy` command.

mod admin;
mod apply;
mod client;
mod dev;
mod directory;
mod failure;
mod locator;
mod memory;
mod network;
mod process;
mod resources;
mod server;
mod store_dirs;

use std::process::ExitCode;

use clap::Parser;

use crate::admin::{
    backups, compaction, data, gateway, locators, offline, operations, query, queues, revocation, servers,
};
use crate::failure::{Context, Failure};

/// An in-memory data grid for Apache Geode clients.
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Run a locator and its servers in one process
    Dev(dev::Flags),
    /// Run a locator, which keeps the catalog and tells clients where the servers are
    Locator(locator::Flags),
    /// Run a server, which holds data
    Server(server::Flags),
    /// Put resources into force in a running cluster
    Apply(apply::Flags),
    /// Show the members, the regions and the queues
    Status(admin::Common),
    /// Run an OQL query
    Query(query::Query),
    /// Show gateway senders and async event queues, and look after their parked events
    #[command(subcommand)]
    Queue(queues::Queue),
    /// Copy a region to another site, or forget a site
    #[command(subcommand)]
    Gateway(gateway::Gateway),
    /// Restore redundancy, and then even out bytes and primaries
    Rebalance(operations::Rebalance),
    /// Make the missing copies now
    RestoreRedundancy(operations::RestoreRedundancy),
    /// Move one bucket, or a share of a server's data, to another server
    Move(operations::Move),
    /// Move everything off a server, and keep it empty
    Drain(operations::Drain),
    /// Let a drained server hold data again
    Undrain(servers::Undrain),
    /// Tell whether servers can stop now without losing or hiding data
    CanStop(servers::CanStop),
    /// Remove a server from the cluster for good
    Retire(servers::Retire),
    /// Show the locators, or change their number
    Locators(locators::Locators),
    /// Stop waiting for a member whose persistent data will not come back
    #[command(subcommand)]
    Revoke(revocation::Revoke),
    /// Free disk space now
    #[command(subcommand)]
    Compact(compaction::Compact),
    /// Check a stopped server's files
    #[command(subcommand)]
    Validate(offline::Validate),
    /// Show what a stopped server's files hold
    #[command(subcommand)]
    Describe(offline::Describe),
    /// List, show or cancel rebalances, restores, moves and drains
    Operations(operations::Operations),
    /// Back the running cluster up to a folder on a server, or to S3
    Backup(backups::Backup),
    /// Restore a backup into the running cluster
    Restore(backups::Restore),
    /// List or delete backups, and show or cancel their jobs
    Backups(backups::Backups),
    /// Write a region's entries to a file on this machine
    #[command(subcommand)]
    Export(data::Export),
    /// Put the entries of such a file into a region
    #[command(subcommand)]
    Import(data::Import),
}

fn main() -> ExitCode {
    run(Command::parse()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(command: Command) -> Result<(), Failure> {
    let is_member = matches!(command, Command::Locator(_) | Command::Server(_));
    // A query that asks to be traced is logged by `druzy dev` too.
    process::start_logging(if is_member { "info" } else { "warn,druzy_grid::node::querying=info" })?;
    process::raise_open_files_limit();
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    if let Command::Server(server::Flags { tuning, .. }) | Command::Dev(dev::Flags { tuning, .. }) = &command
    {
        builder.worker_threads(tuning.threads());
    }
    let runtime = builder.enable_all().build().context("cannot start threads")?;
    let result = runtime.block_on(async {
        match command {
            Command::Dev(flags) => dev::run(flags).await,
            Command::Locator(flags) => locator::run(flags).await,
            Command::Server(flags) => server::run(flags).await,
            Command::Apply(flags) => apply::run(flags).await,
            Command::Status(flags) => admin::status::run(flags).await,
            Command::Query(command) => command.run().await,
            Command::Queue(command) => command.run().await,
            Command::Gateway(command) => command.run().await,
            Command::Rebalance(command) => command.run().await,
            Command::RestoreRedundancy(command) => command.run().await,
            Command::Move(command) => command.run().await,
            Command::Drain(command) => command.run().await,
            Command::Undrain(command) => command.run().await,
            Command::CanStop(command) => command.run().await,
            Command::Retire(command) => command.run().await,
            Command::Locators(command) => command.run().await,
            Command::Revoke(command) => command.run().await,
            Command::Compact(command) => command.run().await,
            Command::Validate(command) => command.run(),
            Command::Describe(command) => command.run(),
            Command::Operations(command) => command.run().await,
            Command::Backup(command) => command.run().await,
            Command::Restore(command) => command.run().await,
            Command::Backups(command) => command.run().await,
            Command::Export(command) => command.run().await,
            Command::Import(command) => command.run().await,
        }
    });
    // Waiting would let a slow name lookup hold up the exit.
    runtime.shutdown_background();
    result
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_flag_reads_its_variable_and_is_in_the_manual() {
        let manual = concat!(
            include_str!("../../../docs/commands.md"),
            include_str!("../../../docs/operations.md"),
            include_str!("../../../docs/persistence.md"),
            include_str!("../../../docs/backups.md")
        );
        Command::command().debug_assert();
        let root = Command::command();
        let commands = root.get_subcommands().flat_map(|command| command.get_subcommands().chain([command]));
        for flag in commands.flat_map(|command| command.get_arguments()).filter(|flag| !flag.is_positional())
        {
            let long = flag.get_long().unwrap();
            let variable = format!("DRUZY_{}", long.to_uppercase().replace('-', "_"));
            assert_eq!(flag.get_env(), Some(variable.as_ref()));
            assert!(manual.contains(&format!("`--{long}`")), "--{long}");
        }
    }
}
