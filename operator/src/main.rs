//! The Kubernetes operator: runs CacheClusters, and keeps their zones, stores, regions, queues and backups as declared.
//!
//! Each kind is reconciled in four steps: observe, plan, apply, status. The plan is a pure function of what was
//! observed, so every decision is tested without a cluster. A pass over a settled resource only reads.

mod backup;
mod cluster;
mod context;
mod controller;
mod disk_store;
#[cfg(test)]
mod fixtures;
mod inventory;
mod kind;
mod leader;
mod management;
mod metrics;
mod names;
mod nodes;
mod parent;
mod queue;
mod rebalance;
mod region;
mod status;
mod zone;

use std::collections::BTreeSet;
use std::error::Error;
use std::io::IsTerminal;
use std::net::{IpAddr, SocketAddr};
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use clap::builder::NonEmptyStringValueParser;
use druzy_crds::{AsyncEventQueue, Backup, DiskStore, GatewaySender, Rebalance, RedundancyZone, Region};
use futures::future::join_all;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tracing_subscriber::EnvFilter;

use crate::context::Context;
use crate::leader::Election;
use crate::management::Connector;
use crate::metrics::Metrics;
use crate::nodes::Nodes;

/// Runs Druzy clusters in Kubernetes. It must itself run in a pod, to reach the clusters' Services.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// The image of a new CacheCluster that names none
    #[arg(long, env = "DRUZY_DEFAULT_IMAGE", value_parser = NonEmptyStringValueParser::new())]
    default_image: String,

    /// The namespaces to watch, separated by commas [default: all]
    #[arg(long, env = "DRUZY_NAMESPACES", value_delimiter = ',', value_parser = NonEmptyStringValueParser::new())]
    namespaces: Vec<String>,

    /// Do not read Nodes, and so do not drain the servers on cordoned ones
    #[arg(long, env = "DRUZY_IGNORE_NODES")]
    ignore_nodes: bool,

    /// The Lease, in the operator's own namespace, that lets one replica work at a time
    #[arg(long, env = "DRUZY_LEASE", default_value = "druzy-operator", value_parser = NonEmptyStringValueParser::new())]
    lease: String,

    /// The address that /healthz and /metrics listen on
    #[arg(long, env = "DRUZY_BIND_ADDRESS", default_value = "127.0.0.1")]
    bind_address: IpAddr,

    /// The port of /healthz and /metrics
    #[arg(long, env = "DRUZY_HTTP_PORT", default_value_t = 8080)]
    http_port: u16,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let options = Options::parse();
    tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("info")))
        .with_ansi(std::io::stdout().is_terminal())
        .init();
    match run(options).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("druzy-operator: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn run(options: Options) -> Result<(), Box<dyn Error>> {
    let address = SocketAddr::new(options.bind_address, options.http_port);
    let listener =
        TcpListener::bind(address).await.map_err(|error| format!("cannot listen on {address}: {error}"))?;
    let client =
        kube::Client::try_default().await.map_err(|error| format!("cannot find Kubernetes: {error}"))?;
    let metrics = Arc::new(Metrics::new(kind::NAMES, cluster::STEP_NAMES)?);
    let election = Election::new(client.clone(), options.lease.clone());
    let mut terminate = signal(SignalKind::terminate())?;
    let lead = async {
        election.win().await;
        metrics.take_the_lead();
        tokio::select! {
            () = election.keep() => "another replica may hold the Lease now",
            () = work(options, client, metrics.clone()) => "the controllers have stopped",
        }
    };
    tracing::info!(%address, "started");
    // Passes are dropped half-way, as in a crash: every step can be taken up again.
    let outcome = tokio::select! {
        served = axum::serve(listener, metrics.clone().routes()) => served.map_err(Into::into),
        reason = lead => Err(reason.into()),
        _ = terminate.recv() => Ok(()),
        _ = tokio::signal::ctrl_c() => Ok(()),
    };
    election.resign().await;
    outcome
}

async fn work(options: Options, client: kube::Client, metrics: Arc<Metrics>) {
    let context = Arc::new(Context {
        nodes: if options.ignore_nodes { None } else { Some(Nodes::watch(client.clone()).await) },
        client,
        connector: Connector::new(),
        metrics,
        pace: queue::Pace::default(),
        default_image: options.default_image,
    });
    tracing::info!(namespaces = ?options.namespaces, "leading");
    let mut scopes: BTreeSet<_> = options.namespaces.iter().map(|name| Some(name.as_str())).collect();
    if scopes.is_empty() {
        scopes.insert(None);
    }
    let watch = async |scope| {
        tokio::join!(
            cluster::run(context.clone(), scope),
            controller::run_dependent::<RedundancyZone>(context.clone(), scope),
            controller::run_dependent::<Region>(context.clone(), scope),
            controller::run_dependent::<DiskStore>(context.clone(), scope),
            controller::run_dependent::<Rebalance>(context.clone(), scope),
            controller::run_dependent::<Backup>(context.clone(), scope),
            controller::run_dependent::<GatewaySender>(context.clone(), scope),
            controller::run_dependent::<AsyncEventQueue>(context.clone(), scope),
        )
    };
    join_all(scopes.into_iter().map(watch)).await;
}
