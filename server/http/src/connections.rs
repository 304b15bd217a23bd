//! Accepts connections. Unlike `axum::serve`, it bounds their number and how long one may stay silent.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::events;

const MAX_CONNECTIONS: u32 = 4096;
/// Longer than a minute, so that it does not race with a scraper that calls once a minute.
const IDLE_TIMEOUT: Duration = Duration::from_secs(75);
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(100);
const FULL: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\n\r\ntoo many HTTP connections\n";

/// Given to a request whose answer has no end of its own.
#[derive(Clone, Default)]
pub(crate) struct Connection {
    pub stop: CancellationToken,
    /// Closes the socket, for a client that has stopped reading.
    pub hang_up: CancellationToken,
}

pub(crate) async fn serve(listener: TcpListener, routes: Router, stop: CancellationToken) {
    let places = Arc::new(Semaphore::new(MAX_CONNECTIONS as usize));
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok((mut stream, _)) => {
                let (place, routes, stop) =
                    (places.clone().try_acquire_owned(), routes.clone(), stop.clone());
                tokio::spawn(async move {
                    match place {
                        Ok(_place) => converse(stream, routes, stop).await,
                        Err(_) => drop(stream.write_all(FULL).await),
                    }
                });
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept an HTTP connection");
                tokio::time::sleep(ACCEPT_RETRY_DELAY).await;
            }
        }
    }
    drop(listener);
    drop(places.acquire_many(MAX_CONNECTIONS).await);
}

async fn converse(stream: TcpStream, routes: Router, stop: CancellationToken) {
    // It fails only on a socket that is already closed, which the first read reports.
    let _ = stream.set_nodelay(true);
    let (routes, own) = (TowerToHyperService::new(routes), Connection { stop, ..Connection::default() });
    let answer = service_fn(|mut request: Request<Incoming>| {
        if request.uri().path().starts_with(events::BASE) {
            request.extensions_mut().insert(own.clone());
        }
        routes.call(request)
    });
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(IDLE_TIMEOUT)
            .title_case_headers(true)
            .serve_connection(TokioIo::new(stream), answer)
    );
    let result = tokio::select! {
        result = connection.as_mut() => Some(result),
        () = own.hang_up.cancelled() => None,
        () = own.stop.cancelled() => {
            connection.as_mut().graceful_shutdown();
            own.hang_up.run_until_cancelled(connection).await
        }
    };
    if let Some(Err(error)) = result {
        tracing::debug!(%error, "an HTTP connection failed");
    }
}
