//! An HTTP listener whose answer a test sets.

use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;

use serde_json::Value;

pub struct Endpoint {
    pub url: String,
    status: Arc<AtomicU16>,
    accepted: mpsc::Receiver<Value>,
}

impl Endpoint {
    pub fn answering(status: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());
        let (status, (batches, accepted)) = (Arc::new(AtomicU16::new(status)), mpsc::channel());
        let endpoint = Self { url, status: status.clone(), accepted };
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (status, batches) = (status.clone(), batches.clone());
                thread::spawn(move || serve(stream, &status, &batches));
            }
        });
        endpoint
    }

    pub fn answer(&self, status: u16) {
        self.status.store(status, Ordering::SeqCst);
    }

    /// Since the last call, in order and each once.
    pub fn accepted_keys(&self) -> Vec<String> {
        let events = self.accepted.try_iter().flat_map(|batch| batch["events"].as_array().unwrap().clone());
        let keys: BTreeSet<_> = events.map(|event| event["key"].as_str().unwrap().to_owned()).collect();
        keys.into_iter().collect()
    }
}

fn serve(mut stream: TcpStream, status: &AtomicU16, batches: &mpsc::Sender<Value>) -> io::Result<()> {
    let mut reader = BufReader::new(&stream);
    let head = (&mut reader).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let length =
        head.filter_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok()).last();
    let mut body = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut body)?;
    let status = status.load(Ordering::SeqCst);
    if let (200, Ok(batch)) = (status, serde_json::from_slice(&body)) {
        let _ = batches.send(batch);
    }
    write!(stream, "HTTP/1.1 {status} Set\r\nContent-Length: 7\r\nConnection: close\r\n\r\nsaid so")
}
