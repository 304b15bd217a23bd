use std::net::SocketAddr;

use druzy_events::subscriptions::Hub;
use druzy_grid::{Grid, GridConfig, Layout};
use druzy_locator::{Locator, LocatorConfig, Storage};
use druzy_peer::catalog::{LocatorInfo, RegionConfig, Request, ServerInfo, Session, SessionConfig};
use druzy_peer::{Address, SystemHost, Tasks};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

/// One locator and one server, with the partitioned region `/r`.
pub struct Server {
    pub address: SocketAddr,
    pub grid: Grid,
    pub stop: CancellationToken,
    pub serving: JoinHandle<()>,
    _locator: (Locator, tempfile::TempDir),
}

pub async fn listen() -> (TcpListener, Address) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = Address::new("127.0.0.1", listener.local_addr().unwrap().port());
    (listener, address)
}

impl Server {
    pub async fn start() -> Self {
        Self::start_with(|_| {}).await
    }

    pub async fn start_with(configure: impl FnOnce(&mut GridConfig)) -> Self {
        let tasks = Tasks::new(SystemHost::shared());
        let (locator_peers, locator_address) = listen().await;
        let info = LocatorInfo {
            name: "locator".into(),
            peer_address: locator_address.clone(),
            client_address: locator_address.clone(),
            http_address: locator_address.clone(),
        };
        let (locators, directory) = (vec![locator_address], tempfile::tempdir().unwrap());
        let storage = Storage::Directory(directory.path().into());
        let config = LocatorConfig { info, locators: locators.clone(), site_id: 0, storage };
        let locator = Locator::start(&tasks, config, Box::new(locator_peers)).await.unwrap();

        let ((peers, peer_address), (clients, client_address)) = (listen().await, listen().await);
        let server = ServerInfo { peer_address, ..ServerInfo::new("server", &client_address, 1 << 34) };
        let session = Session::start(&tasks, SessionConfig { locators, cluster: None });
        let mut config = GridConfig::new(server);
        configure(&mut config);
        let grid = Grid::start(&tasks, config, session.clone(), Box::new(peers)).await.unwrap();
        let region = RegionConfig::new("r", Layout::partitioned(3, 0));
        session.request(Request::ApplyRegions(vec![region])).await.unwrap();
        grid.refresh().await.unwrap();

        let (address, stop) = (clients.local_addr().unwrap(), CancellationToken::new());
        let hub = Hub::start(&grid).unwrap();
        let serving = tokio::spawn(druzy_wire::serve_clients(clients, grid.clone(), hub, stop.clone()));
        Self { address, grid, stop, serving, _locator: (locator, directory) }
    }
}
