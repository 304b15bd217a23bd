//! An HTTP client that sends exactly what it is given.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

use crate::process::assert_contains;

/// `HOST:PORT`.
#[derive(Clone)]
pub struct Http(pub String);

pub struct Answer {
    pub status: u16,
    head: String,
    pub body: String,
}

impl Http {
    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.0)
    }

    pub fn get(&self, path: &str) -> Answer {
        self.call("GET", path, "")
    }

    pub fn call(&self, method: &str, path: &str, json: &str) -> Answer {
        self.send(method, path, "application/json", json.as_bytes())
    }

    pub fn send(&self, method: &str, path: &str, content_type: &str, body: &[u8]) -> Answer {
        let headers = format!("Content-Type: {content_type}\r\nContent-Length: {}", body.len());
        let mut stream = self.begin(method, path, &headers);
        stream.write_all(body).unwrap();
        Answer::read(stream)
    }

    pub fn begin(&self, method: &str, path: &str, headers: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.0).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(90))).unwrap();
        let head =
            format!("{method} {path} HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n{headers}\r\n\r\n", self.0);
        stream.write_all(head.as_bytes()).unwrap();
        stream
    }

    /// The sum of the samples whose name and labels start with `series`.
    pub fn metric(&self, series: &str) -> f64 {
        let text = self.get("/metrics").body;
        assert_contains(&text, &format!("\n{series}"));
        let samples = text.lines().filter(|line| line.starts_with(series));
        samples.map(|line| line.rsplit_once(' ').unwrap().1.parse::<f64>().unwrap()).sum()
    }
}

impl Answer {
    pub fn read(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Self { status: head[9..12].parse().unwrap(), head: head.into(), body: body.into() }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.body);
        self
    }

    #[track_caller]
    pub fn json(self, status: u16) -> Value {
        let answer = self.expect(status);
        assert_contains(answer.header("Content-Type").unwrap(), "application/json");
        serde_json::from_str(&answer.body).unwrap()
    }

    /// For the error shapes of both REST and management.
    #[track_caller]
    pub fn assert_error(self, status: u16, reason: &str) {
        let error = self.json(status);
        assert_contains(error["cause"].as_str().or(error["statusMessage"].as_str()).unwrap(), reason);
    }
}
