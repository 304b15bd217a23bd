//! Opening connections, and closing them for certain.

use tokio::time::timeout;
use tokio_postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_util::task::AbortOnDropHandle;

use super::{reason, settings};
use crate::listener::CONNECT_TIMEOUT;
use crate::secret::Secret;

pub struct Connector {
    config: Config,
    tls: MakeRustlsConnect,
}

pub struct Connection {
    pub client: Client,
    /// Left alone, it would outlive the client for as long as an answer is due.
    _socket: AbortOnDropHandle<()>,
}

impl Connector {
    pub fn new(url: &str, password: Option<Secret>) -> Result<Self, String> {
        let (mut config, trust) = settings::parse(url)?;
        if let Some(password) = password {
            config.password(password.expose());
        }
        Ok(Self { config, tls: MakeRustlsConnect::new(trust.client_config()?) })
    }

    pub async fn connect(&self) -> Result<Connection, String> {
        // The library's own limit is for each address, and leaves the handshake out.
        let each = self.config.get_connect_timeout().copied().unwrap_or(CONNECT_TIMEOUT);
        let limit = each.saturating_mul(self.config.get_hosts().len() as u32 + 1);
        let connected = timeout(limit, self.config.connect(self.tls.clone())).await;
        let (client, socket) =
            connected.map_err(|_| "PostgreSQL did not answer in time")?.map_err(|error| reason(&error))?;
        // The client reports whatever ends it.
        let socket = tokio::spawn(async { _ = socket.await });
        Ok(Connection { client, _socket: AbortOnDropHandle::new(socket) })
    }
}
