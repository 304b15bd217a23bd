//! Backups in S3-compatible storage, on loopback and with static keys.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

use super::*;
use crate::http::Http;
use crate::process::region;

const SECRETS: [(&str, &str); 3] = [
    ("AWS_ACCESS_KEY_ID", "test-key-id"),
    ("AWS_SECRET_ACCESS_KEY", "test-secret"),
    ("AWS_SESSION_TOKEN", "test-token"),
];

fn dev_with_keys(endpoint: &str) -> Druzy {
    let variables = [&SECRETS[..], &[("AWS_ENDPOINT_URL", endpoint), ("DRUZY_LOG", "info")]].concat();
    let mut dev = Druzy::start_with(&["dev"], "", &variables);
    dev.await_output("Druzy is ready");
    dev
}

struct Moto(Child);

impl Drop for Moto {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
#[ignore = "needs DRUZY_TEST_MOTO_SERVER, the path of moto_server; .ci/run installs it and runs this"]
fn a_backup_goes_through_s3() {
    let program = std::env::var("DRUZY_TEST_MOTO_SERVER").expect("DRUZY_TEST_MOTO_SERVER is not set");
    let (root, _) = folder();
    let log = root.path().join("log");
    let mut moto = Command::new(program);
    moto.args(["-H", "127.0.0.1", "-p", "0"])
        .stdout(Stdio::null())
        .stderr(std::fs::File::create(&log).unwrap());
    let _moto = Moto(moto.spawn().unwrap());
    let s3 = eventually("moto", || {
        let text = std::fs::read_to_string(&log).unwrap();
        Some(Http(text.split_once("Running on http://")?.1.split_once('\n')?.0.into()))
    });
    s3.call("PUT", "/bucket", "").expect(200);

    let (old, target) = (dev_with_keys(&s3.url("")), "s3://bucket/some/prefix");
    assert_eq!(old.apply(&region("orders", "type: PARTITION")).code, Some(0));
    let saved = orders(0..100, 50_000);
    fill(&old, "orders", &saved);
    for name in ["one", "one-more"] {
        succeed(&old, &format!("backup {name} --target {target}"));
    }
    run(&old, &format!("backup one --target {target}")).assert_failed(1, "exists already");
    run(&old, "backup one --target s3://missing").assert_failed(1, "NoSuchBucket");
    assert_eq!(listed(&old, target), ["one complete", "one-more complete"]);
    succeed(&old, &format!("backups delete one --target {target}"));
    assert_eq!(listed(&old, target), ["one-more complete"]);
    let objects = s3.get("/bucket?list-type=2").expect(200).body;
    assert!(objects.contains("some/prefix/one-more/region-0000-000001.druzy") && !objects.contains("/one/"));

    let new = dev_with_keys("http://127.0.0.1:1");
    succeed(&new, &format!("restore one-more --target {target} --endpoint {}", s3.url("")));
    assert!(values(&new, "orders") == saved);
}

#[test]
fn a_refusal_by_s3_is_reported_without_secrets() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let dev = dev_with_keys(&format!("http://{}", listener.local_addr().unwrap()));
    let mut backup = start(&dev, "backup one --target s3://bucket --patience 1s");
    listener.set_nonblocking(true).unwrap();
    let (mut stream, _) = eventually("a request", || listener.accept().ok());
    stream.set_nonblocking(false).unwrap();
    let lines = BufReader::new(&stream).lines().map(Result::unwrap);
    let request: String = lines.take_while(|line| !line.is_empty()).collect();
    assert!(request.contains("test-key-id") && request.contains("test-token"), "{request}");
    let body =
        format!("<Error><Code>AccessDenied</Code><Message>test-key-id</Message><Request>{request}</Request>");
    write!(stream, "HTTP/1.1 403 Forbidden\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    let denied = backup.end();
    denied.assert_failed(1, "AccessDenied");

    drop((stream, listener));
    let unreachable = run(&dev, "backup one --target s3://bucket --patience 1s");
    unreachable.assert_failed(1, "Connection refused");
    let with_keys = run(&dev, "backup one --target s3://test-key-id:test-secret@bucket");
    with_keys.assert_failed(1, "with no keys");
    let shown =
        [denied, unreachable, with_keys].map(|ended| ended.stdout + &ended.stderr).concat() + &dev.stderr();
    assert!(SECRETS.iter().all(|(_, secret)| !shown.contains(secret)), "{shown}");
}
