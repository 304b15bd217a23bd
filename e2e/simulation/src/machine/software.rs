//! What each kind of process does from start to exit. It mirrors the `druzy` command.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use druzy_grid::{DiskConfig, Grid, GridConfig};
use druzy_locator::{Locator, LocatorConfig, Storage};
use druzy_peer::catalog::{LocatorInfo, ServerInfo, Session, SessionConfig};
use druzy_peer::{Address, Listener, Tasks};
use futures::FutureExt;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};

use super::process::Service;
use super::{Exit, Network, Process};
use crate::shape::{Member, Shape};
use crate::workload::Attempt;

const MAX_MEMORY: u64 = 1 << 30;
const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);

/// What a machine runs when it next boots. With no process, its kernel refuses every dial.
pub type Program = Option<Arc<Process>>;

pub async fn boot(member: Member, program: Program, shape: Arc<Shape>, network: Network) -> turmoil::Result {
    network.close_orphans(member);
    if let Some(process) = program {
        let dice = process.dice.lock().fork();
        let listener = process.interface.listen(dice).await?;
        let main = async {
            if shape.locators.contains(&member) {
                locator(&process, &shape, listener).await
            } else {
                server(&process, &shape, listener).await
            }
        };
        let exit = process.gate.clone().guard(main).await;
        process.exit.get_or_init(|| exit);
        process.gate.close_after(0);
    }
    pending().await
}

async fn locator(process: &Arc<Process>, shape: &Shape, listener: Box<dyn Listener>) -> Exit {
    let address = shape.address(process.interface.member);
    let config = LocatorConfig {
        info: LocatorInfo {
            name: address.host.clone(),
            peer_address: address.clone(),
            client_address: address.clone(),
            http_address: address,
        },
        locators: shape.locator_addresses(),
        site_id: shape.outpost.as_ref().map_or(0, |outpost| outpost.id),
        storage: Storage::Backend(process.disk.open()),
    };
    let locator = match Locator::start(&Tasks::new(process.clone()), config, listener).await {
        Ok(locator) => locator,
        Err(error) => return Exit::Failed(error.to_string()),
    };
    *process.service.lock() = Some(Service::Locator(locator.clone()));
    tokio::select! {
        biased;
        error = locator.failed() => return Exit::Failed(error.to_string()),
        () = process.terminate.notified() => locator.shutdown().await,
    }
    Exit::Stopped
}

async fn server(process: &Arc<Process>, shape: &Arc<Shape>, listener: Box<dyn Listener>) -> Exit {
    let member = process.interface.member;
    let info = ServerInfo {
        // Nothing dials it. It tells which run a copy in the catalog belongs to.
        client_address: Address::new(shape.name(member), process.run),
        redundancy_zone: shape.zone(member).map(|zone| format!("zone-{zone}")),
        accessor: shape.accessor == Some(member),
        member: process.volume.member(),
        max_transfers: shape.max_transfers,
        ..ServerInfo::new(&shape.name(member), &shape.address(member), MAX_MEMORY)
    };
    let config = GridConfig {
        tombstones: shape.tombstones,
        transfer_rate: shape.transfer_rate,
        disk: Some(DiskConfig::on(process.volume.mount(), "/".as_ref())),
        ..GridConfig::new(info)
    };
    let tasks = Tasks::new(process.clone());
    let session =
        Session::start(&tasks, SessionConfig { locators: shape.locator_addresses(), cluster: None });
    let grid = tokio::select! {
        biased;
        () = process.terminate.notified() => return Exit::Stopped,
        started = Grid::start(&tasks, config, session, listener) => match started {
            Ok(grid) => grid,
            Err(error) => return Exit::Refused(error.to_string()),
        },
    };
    if let Some(outpost) = &shape.outpost {
        let dice = process.dice.lock().fork();
        outpost.staff(&grid, outpost.wan.listen(outpost.id), member, shape.regions.len(), dice);
    }
    let (sender, attempts) = mpsc::unbounded_channel();
    tasks.spawn(serve_clients(attempts, tasks.clone(), grid.clone(), shape.clone()));
    *process.service.lock() = Some(Service::Server(grid.clone(), sender));
    tokio::select! {
        biased;
        reason = grid.expelled() => return Exit::Refused(reason),
        _ = grid.failed() => {}
        () = process.terminate.notified() => {}
    }
    if let Err(error) = grid.leave().await {
        tracing::info!(%error, "stopping without a handover");
    }
    let draining = process.dice.lock().millis(0..=200);
    sleep(draining).await;
    if timeout(CLOSE_TIMEOUT, grid.close()).await.is_err() {
        return Exit::DiskFailed("the disk has no room".into());
    }
    grid.failed().now_or_never().map_or(Exit::Stopped, Exit::DiskFailed)
}

async fn serve_clients(
    mut attempts: mpsc::UnboundedReceiver<Attempt>,
    tasks: Tasks,
    grid: Grid,
    shape: Arc<Shape>,
) {
    while let Some(attempt) = attempts.recv().await {
        tasks.spawn(attempt.serve(grid.clone(), shape.clone()));
    }
}
