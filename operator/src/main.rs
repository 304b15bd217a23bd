//! The Kubernetes operator: turns CacheClusters into StatefulSets and Services, and Regions into live regions.
//!
//! Each kind is reconciled in four steps: observe, plan, apply, status. The plan is a pure function of what was
//! observed, so every decision is tested without a cluster. A pass over a settled resource only reads.

mod cluster;
mod context;
#[cfg(test)]
mod fixtures;
mod management;
mod metrics;
mod names;
mod region;
mod status;

use std::error::Error;
use std::io::IsTerminal;
use std::net::{IpAddr, SocketAddr};
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use tokio::net::TcpListener;
use tracing_subscriber::EnvFilter;

use crate::context::Context;
use crate::management::Management;
use crate::metrics::Metrics;

/// Runs Druzy clusters in Kubernetes. It must itself run in a pod, to reach the clusters' Services.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// The image of members whose CacheCluster names none
    #[arg(long, env = "DRUZY_DEFAULT_IMAGE", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    default_image: String,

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
    let metrics = Metrics::new()?;
    let routes = metrics.routes();
    let context = Arc::new(Context {
        client,
        management: Management::new(),
        metrics,
        default_image: options.default_image,
    });
    tracing::info!(%address, "watching CacheClusters and Regions in every namespace");
    tokio::select! {
        served = axum::serve(listener, routes) => served?,
        _ = futures::future::join(cluster::run(context.clone()), region::run(context)) => {}
    }
    Ok(())
}
