//! A locator and two servers in this process, with the partitioned region `/r`.

use std::sync::Arc;

use druzy_codec::{Key, Value, ValueForm, code};
use druzy_grid::{Action, Grid, GridConfig, Layout, Origin, Region, Write};
use druzy_locator::{Locator, LocatorConfig, Storage};
use druzy_peer::catalog::{LocatorInfo, RegionConfig, Request, ServerInfo, Session, SessionConfig};
use druzy_peer::{Address, SystemHost, Tasks};
use tokio::net::TcpListener;

use crate::subscriptions::Hub;

pub struct Cluster {
    pub hubs: [Hub; 2],
    pub region: Arc<Region>,
    _locator: (Locator, tempfile::TempDir),
}

async fn listen() -> (Box<TcpListener>, Address) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = Address::new("127.0.0.1", listener.local_addr().unwrap().port());
    (listener.into(), address)
}

impl Cluster {
    pub async fn start() -> Self {
        let (tasks, (listener, address), directory) =
            (Tasks::new(SystemHost::shared()), listen().await, tempfile::tempdir().unwrap());
        let [peer_address, client_address, http_address] = [(); 3].map(|()| address.clone());
        let info = LocatorInfo { name: "locator".into(), peer_address, client_address, http_address };
        let storage = Storage::Directory(directory.path().join("locator"));
        let config = LocatorConfig { info, locators: vec![address.clone()], site_id: 0, storage };
        let locator = Locator::start(&tasks, config, listener).await.unwrap();
        let session =
            || Session::start(&tasks, SessionConfig { locators: vec![address.clone()], cluster: None });
        let start = async |name: &str| {
            let (peers, address) = listen().await;
            let server = ServerInfo::new(name, &address, 1 << 34);
            Hub::start(&Grid::start(&tasks, GridConfig::new(server), session(), peers).await.unwrap())
                .unwrap()
        };
        let hubs = [start("a").await, start("b").await];
        session()
            .request(Request::ApplyRegions(vec![RegionConfig::new("r", Layout::partitioned(3, 0))]))
            .await
            .unwrap();
        for hub in &hubs {
            hub.grid().refresh().await.unwrap();
        }
        Self { region: hubs[0].grid().region("r").unwrap(), hubs, _locator: (locator, directory) }
    }

    pub async fn put(&self, key: &str, number: i32) {
        let bytes = [&[code::INTEGER][..], &number.to_be_bytes()].concat().into();
        let write = Write::new(Key::text(key), Action::Put(Some(Value { form: ValueForm::Object, bytes })));
        self.hubs[0].grid().write(&self.region, write, Origin::default()).await.unwrap();
    }
}
