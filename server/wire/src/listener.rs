//! Accepting connections, and ending them.

use std::io;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

/// How long a new connection has to say what it wants.
pub const GREETING_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_CONNECTIONS: usize = 16_384;
/// Longer than a client waits for a reply, so that only a client that does not read is cut off.
const STOP_TIMEOUT: Duration = Duration::from_secs(15);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);
const LINGER: Duration = Duration::from_secs(2);
/// Frees the connections of a client whose machine has vanished.
const KEEPALIVE: TcpKeepalive =
    TcpKeepalive::new().with_time(Duration::from_secs(60)).with_interval(Duration::from_secs(10));

/// On loopback one segment can fill a Java client's 32 KiB send buffer, and each then waits 40 ms for a
/// delayed acknowledgement. Real networks have smaller segments anyway.
const MAX_SEGMENT_BYTES: u32 = 9_000;

/// Runs `serve` for each connection until `stop`, then waits for the connections to end.
pub async fn accept<Serving>(
    listener: TcpListener,
    stop: CancellationToken,
    serve: impl Fn(TcpStream, CancellationToken) -> Serving,
) where
    Serving: Future<Output = io::Result<()>> + Send + 'static,
{
    if let Err(error) = SockRef::from(&listener).set_tcp_mss(MAX_SEGMENT_BYTES) {
        tracing::debug!(%error, "cannot limit the segment size, so large requests over loopback may be slow");
    }
    let mut connections = JoinSet::new();
    loop {
        let accepted = tokio::select! {
            biased;
            () = stop.cancelled() => break,
            Some(_) = connections.join_next() => continue,
            accepted = listener.accept() => accepted,
        };
        match accepted {
            Ok((_, client)) if connections.len() >= MAX_CONNECTIONS => {
                tracing::warn!(%client, "closed a connection, since {MAX_CONNECTIONS} are open already");
            }
            Ok((socket, client)) => {
                let configured =
                    socket.set_nodelay(true).and(SockRef::from(&socket).set_tcp_keepalive(&KEEPALIVE));
                // A token of its own keeps connections from contending for one lock on every request.
                let serving = configured.map(|()| serve(socket, stop.child_token()));
                connections.spawn(async move {
                    match async { serving?.await }.await {
                        Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                            tracing::warn!(%client, %error, "closed a connection that does not speak this port's protocol");
                        }
                        Err(error) => tracing::debug!(%client, %error, "a connection ended"),
                        Ok(()) => {}
                    }
                });
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(ACCEPT_RETRY).await;
            }
        }
    }
    drop(listener);
    if timeout(STOP_TIMEOUT, async { while connections.join_next().await.is_some() {} }).await.is_err() {
        tracing::warn!(connections = connections.len(), "cut off connections that did not finish in time");
    }
}

/// Sends a last message. Closing with input unread would reset the connection and could lose it.
pub async fn send_and_close(mut socket: TcpStream, message: &[u8]) -> io::Result<()> {
    socket.write_all(message).await?;
    socket.shutdown().await?;
    let _closed_by_client = timeout(LINGER, tokio::io::copy(&mut socket, &mut tokio::io::sink())).await;
    Ok(())
}
