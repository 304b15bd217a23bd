//! A TCP load balancer that takes its servers in turn, and can lose their answers.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

#[derive(Default)]
pub struct Counts {
    pub connections: AtomicUsize,
    /// This many more connections are cut just as they would answer a large request.
    pub answers_to_lose: AtomicUsize,
}

/// Above a greeting, a probe, and the tests' definitions.
const LARGE_BYTES: usize = 4000;

/// Returns its address.
pub fn start(servers: Vec<String>, counts: Arc<Counts>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let turn = counts.connections.fetch_add(1, SeqCst) % servers.len();
            let _ =
                TcpStream::connect(&servers[turn]).and_then(|server| join(client, server, counts.clone()));
        }
    });
    address
}

fn join(client: TcpStream, server: TcpStream, counts: Arc<Counts>) -> io::Result<()> {
    let (asked, ends) = (Arc::new(AtomicUsize::new(0)), (client.try_clone()?, server.try_clone()?));
    let noted = asked.clone();
    thread::spawn(move || {
        pump(ends.0, ends.1, |bytes| {
            noted.fetch_add(bytes, SeqCst);
            true
        })
    });
    let loses =
        move || counts.answers_to_lose.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)).is_ok();
    thread::spawn(move || pump(server, client, |_| asked.swap(0, SeqCst) < LARGE_BYTES || !loses()));
    Ok(())
}

fn pump(mut from: TcpStream, mut to: TcpStream, passes: impl Fn(usize) -> bool) -> io::Result<()> {
    let mut buffer = [0; 16 << 10];
    while let Ok(length @ 1..) = from.read(&mut buffer)
        && passes(length)
        && to.write_all(&buffer[..length]).is_ok()
    {}
    to.shutdown(Shutdown::Both)
}
