//! An HTTP endpoint that keeps what it is sent, and answers as a test tells it to.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use serde_json::Value;

use crate::process::eventually;

/// Gives a batch's status, or `None` to leave it unanswered.
type Rule = Box<dyn Fn(&[Value]) -> Option<u16> + Send>;

#[derive(Clone)]
pub struct Post {
    pub head: String,
    pub body: Value,
    pub status: Option<u16>,
    pub at: Instant,
}

struct State {
    rule: Rule,
    posts: Vec<Post>,
}

pub struct Endpoint {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Post {
    pub fn events(&self) -> &[Value] {
        self.body["events"].as_array().unwrap()
    }
}

impl Endpoint {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/events", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new(State { rule: Box::new(|_| Some(204)), posts: Vec::new() }));
        let shared = state.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming() {
                let (mut stream, state) = (BufReader::new(stream.unwrap()), shared.clone());
                std::thread::spawn(move || while answer(&mut stream, &state).is_some() {});
            }
        });
        Self { url, state }
    }

    pub fn answers(&self, rule: impl Fn(&[Value]) -> Option<u16> + Send + 'static) {
        self.state.lock().unwrap().rule = Box::new(rule);
    }

    pub fn posts(&self) -> Vec<Post> {
        self.state.lock().unwrap().posts.clone()
    }

    pub fn await_posts(&self, count: usize) -> Vec<Post> {
        eventually("batches", || Some(self.posts()).filter(|posts| posts.len() >= count))
    }

    pub fn acknowledged(&self) -> Vec<Value> {
        let posts = self.posts();
        let taken = posts.iter().filter(|post| post.status.is_some_and(|status| status < 300));
        taken.flat_map(Post::events).cloned().collect()
    }

    pub fn await_acknowledged(&self, count: usize) -> Vec<Value> {
        eventually("events", || Some(self.acknowledged()).filter(|events| events.len() >= count))
    }
}

/// `None` once the connection has ended. A failure quotes the request's head, as a careless endpoint might.
fn answer(stream: &mut BufReader<TcpStream>, state: &Mutex<State>) -> Option<()> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        stream.read_line(&mut head).ok().filter(|&bytes| bytes > 0)?;
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: "))?;
    let mut body = vec![0; length.parse().unwrap()];
    stream.read_exact(&mut body).ok()?;
    let mut post =
        Post { head, body: serde_json::from_slice(&body).unwrap(), status: None, at: Instant::now() };
    {
        let mut state = state.lock().unwrap();
        post.status = (state.rule)(post.events());
        state.posts.push(post.clone());
    }
    let Some(status) = post.status else { return Some(()) };
    let text = if status < 300 { "" } else { &post.head };
    let answer =
        format!("HTTP/1.1 {status} \r\nLocation: /moved\r\nContent-Length: {}\r\n\r\n{text}", text.len());
    stream.get_mut().write_all(answer.as_bytes()).ok()
}
