use std::net::TcpListener;

use rustix::process::Signal;

use crate::process::{Druzy, QUICKSTART, assert_contains, cache_cluster, region};

#[test]
fn the_quickstart_runs_and_an_interrupt_leaves_nothing_behind() {
    let mut dev = Druzy::dev(&["-f", QUICKSTART], "");
    assert_contains(&dev.stdout(), "region.druzy.dev/orders created\n");
    assert_contains(&dev.stdout(), "regions  /orders, /products\n");
    assert!(!dev.stderr().contains("notice"), "{}", dev.stderr());
    dev.http().get("/readyz").expect(200);
    assert_eq!(dev.http().metric("druzy_catalog_servers"), 3.0);
    assert_eq!(dev.temporary_files().len(), 1);
    assert_eq!(dev.stop(Signal::INT).code, Some(0));
    assert!(dev.temporary_files().is_empty());
}

#[test]
fn a_cache_cluster_gives_the_site_id_and_a_notice() {
    let spec = "siteId: 9, image: mine, servers: {replicas: 5, storage: {size: 9Gi}}";
    let dev = Druzy::dev(&["-f", "-", "--servers", "2"], &cache_cluster(spec));
    assert_contains(&dev.stderr(), "only in Kubernetes: spec.image, spec.servers.storage\n");
    assert_eq!(dev.stderr().matches("notice").count(), 1);
    assert_eq!(dev.http().get("/management/v1/cluster").json(200)["siteId"], 9);
    assert_eq!(dev.http().metric("druzy_catalog_servers"), 2.0);
}

#[test]
fn it_restarts_on_its_directory_with_any_number_of_servers() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path().to_str().unwrap();
    let regions = region("plain", "type: PARTITION") + &region("nested", "type: REPLICATE, name: plain/all");
    assert_eq!(
        Druzy::dev(&["--dir", dir, "--servers", "3", "-f", "-"], &regions).stop(Signal::TERM).code,
        Some(0)
    );

    let keys: Vec<String> = (0..300).map(|key| key.to_string()).collect();
    for (servers, signal) in [("3", Signal::KILL), ("1", Signal::INT), ("2", Signal::INT)] {
        let mut dev = Druzy::dev(&["--dir", dir, "--servers", servers], "");
        for region in ["plain", "plain%2Fall"] {
            let path = format!("/geode/v1/{region}");
            assert_eq!(dev.http().call("HEAD", &path, "").header("Resource-Count"), Some("0"));
            let values = format!("[{}]", ["{}"; 300].join(","));
            dev.http().call("PUT", &format!("{path}/{}", keys.join(",")), &values).expect(200);
        }
        Druzy::run(&["dev", "--dir", dir], "").assert_failed(1, "another process is using");
        dev.stop(signal);
    }
    let other_site = cache_cluster("siteId: 2, servers: {replicas: 1}");
    Druzy::run(&["dev", "--dir", dir, "-f", "-"], &other_site).assert_failed(1, "founded with siteId 0");
}

#[test]
fn mistakes_are_reported_before_anything_starts() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path().join("data");
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    let cases = [
        (&["-f", "-"][..], region("a", "type: BIG"), 1, "is not a region type"),
        (&["-f", "-"], cache_cluster("servers: {replicas: 500}"), 2, "pass --servers"),
        (&["--http-port", &port], String::new(), 1, "change --http-port"),
        (&["--server-port", &port], String::new(), 1, "change --server-port"),
        (&["--bind-address", "0.0.0.0"], String::new(), 2, "--hostname-for-clients"),
        (&["--servers", "0"], String::new(), 2, "--servers"),
        (&["--max-memory", "512"], String::new(), 2, "add a unit"),
    ];
    for (flags, input, code, reason) in cases {
        Druzy::run(&[&["dev", "--dir", dir.to_str().unwrap()], flags].concat(), &input)
            .assert_failed(code, reason);
        assert!(!dir.exists());
    }
}

#[test]
fn zones_give_servers_and_the_operators_kinds_are_skipped() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["cluster", "zones", "regions"] {
        std::fs::copy(
            format!("{QUICKSTART}/../zones/{name}.yaml"),
            folder.path().join(format!("{name}.yaml")),
        )
        .unwrap();
    }
    let backup = "{apiVersion: druzy.dev/v1, kind: Backup, metadata: {name: once}, spec: {target: /backups}}";
    let dev = Druzy::dev(&["-f", folder.path().to_str().unwrap(), "-f", "-"], backup);
    let cluster = dev.http().get("/management/v1/cluster").json(200);
    let zones: Vec<_> =
        cluster["members"].as_array().unwrap().iter().filter_map(|member| member["zone"].as_str()).collect();
    assert_eq!(zones, ["a", "b", "c"]);
    assert_contains(&dev.stdout(), "backup.druzy.dev/once skipped\n");
    assert_contains(
        &dev.stderr(),
        "RedundancyZone a: these fields apply only in Kubernetes: spec.nodeSelector",
    );
    assert_contains(&dev.stderr(), "DiskStore orders: spec.storage is for the Kubernetes operator");
    assert_contains(&dev.stderr(), "run `druzy backup`");
}
