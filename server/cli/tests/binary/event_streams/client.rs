//! A reader of server-sent events, which reads only when it is asked to.

use std::io::{BufRead, BufReader, Read};
use std::net::TcpStream;
use std::time::Instant;

use serde_json::Value;

use crate::process::{Druzy, PATIENCE, assert_contains};

pub struct Stream {
    lines: BufReader<Chunks>,
    pub last_id: String,
}

struct Chunks {
    socket: BufReader<TcpStream>,
    left: u64,
}

impl Read for Chunks {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        while self.left == 0 {
            let mut line = String::new();
            if self.socket.read_line(&mut line)? == 0 {
                return Ok(0);
            }
            self.left = u64::from_str_radix(line.trim(), 16).unwrap_or(0);
        }
        let count = (&mut self.socket).take(self.left).read(buffer)?;
        self.left -= count as u64;
        Ok(count)
    }
}

impl Stream {
    /// A new subscription with no initial data, once it is live.
    #[track_caller]
    pub fn live(server: &Druzy, path: &str) -> Self {
        let mut stream = Self::connect(server, path, "");
        stream.expect(&["open false", "live"]);
        stream
    }

    #[track_caller]
    pub fn connect(server: &Druzy, path: &str, last_id: &str) -> Self {
        let socket =
            server.http().begin("GET", &format!("/events/v1/{path}"), &format!("Last-Event-ID: {last_id}"));
        let (mut socket, mut head) = (BufReader::new(socket), String::new());
        while socket.read_line(&mut head).unwrap() > 2 {}
        if !head.starts_with("HTTP/1.1 200") {
            socket.read_to_string(&mut head).unwrap();
        }
        assert_contains(&head, "Content-Type: text/event-stream");
        Self { lines: BufReader::new(Chunks { socket, left: 0 }), last_id: last_id.into() }
    }

    /// `None` once the connection has ended.
    fn any(&mut self) -> Option<(String, Value)> {
        let (mut name, mut data, mut id) = (String::new(), String::new(), None);
        for line in (&mut self.lines).lines() {
            let line = match line {
                Err(error) if error.kind() == std::io::ErrorKind::ConnectionReset => return None,
                line => line.unwrap(),
            };
            match line.split_once(':') {
                Some(("event", text)) => name = text.trim().into(),
                Some(("data", text)) => data = text.into(),
                Some(("id", text)) => id = Some(text.trim().into()),
                _ if line.is_empty() => {
                    self.last_id = id.unwrap_or(self.last_id.clone());
                    return Some((name, serde_json::from_str(&data).unwrap()));
                }
                _ => {}
            }
        }
        None
    }

    /// The next event that is no checkpoint.
    pub fn next(&mut self) -> Option<(String, Value)> {
        let started = Instant::now();
        loop {
            assert!(started.elapsed() < PATIENCE, "only heartbeats came");
            match self.any()? {
                (name, _) if name == "checkpoint" => {}
                event => return Some(event),
            }
        }
    }

    /// Its name, and then whichever it has of resumed, key, value and cause.
    pub fn brief(&mut self) -> String {
        let Some((name, data)) = self.next() else { return "end".into() };
        let parts = ["resumed", "key", "value", "cause"].into_iter().filter_map(|field| data.get(field));
        parts.fold(name, |text, part| format!("{text} {part}").replace('"', ""))
    }

    #[track_caller]
    pub fn expect(&mut self, events: &[&str]) {
        for event in events {
            assert_eq!(self.brief(), *event);
        }
    }

    /// For events of different keys, which may come in any order.
    #[track_caller]
    pub fn expect_all(&mut self, sorted: &[&str]) {
        let mut found: Vec<String> = sorted.iter().map(|_| self.brief()).collect();
        found.sort();
        assert_eq!(found, sorted);
    }

    /// Hangs up at the next checkpoint, and gives its id.
    #[track_caller]
    pub fn leave(mut self) -> String {
        assert_eq!(self.any().unwrap().0, "checkpoint");
        self.last_id
    }
}
