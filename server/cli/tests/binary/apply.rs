use std::fs;

use crate::process::{Druzy, QUICKSTART, assert_contains, cache_cluster, region};

#[test]
fn it_prints_what_changed() {
    let dev = Druzy::dev(&[], "");
    let url = dev.http().url("");
    let lines = |outcome| {
        format!(
            "cachecluster.druzy.dev/shop unchanged\nregion.druzy.dev/orders {outcome}\nregion.druzy.dev/products {outcome}\n"
        )
    };
    for outcome in ["created", "unchanged"] {
        let ended = Druzy::run(&["apply", "-f", QUICKSTART, "--url", &url], "");
        assert_eq!((ended.code, ended.stdout), (Some(0), lines(outcome)));
        assert_contains(&ended.stderr, "notice: CacheCluster shop: only siteId was checked");
    }
    let changed = dev.apply(&region("orders", "type: PARTITION_REDUNDANT, deletionPolicy: Delete"));
    assert_eq!(
        (changed.stdout.as_str(), changed.stderr.as_str()),
        ("region.druzy.dev/orders configured\n", "")
    );
}

#[test]
fn one_refusal_applies_nothing() {
    let dev = Druzy::dev(&["-f", "-"], &region("old", "type: REPLICATE"));
    let cases = [
        (region("old", "type: PARTITION"), "Region old: spec.type: cannot change"),
        (cache_cluster("siteId: 4, servers: {replicas: 1}"), "founded with 0"),
        (region("new", "type: PARTITION"), "Region new is given twice"),
        (region("other", "type: PARTITION, name: /new"), "both have the name /new"),
        (region("other", "type: PARTITION, cluster: depot"), "one cluster at a time"),
        (region("other", "tpye: PARTITION"), "standard input: document 2, line 9: spec.tpye: unknown field"),
    ];
    for (bad, reason) in cases {
        dev.apply(&(region("new", "type: REPLICATE, cluster: shop") + &bad)).assert_failed(1, reason);
    }
    dev.http().get("/geode/v1/new").expect(404);
}

#[test]
fn bad_files_and_bad_urls_have_their_own_exit_codes() {
    let dev = Druzy::dev(&[], "");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_str().unwrap();
    let apply = |file: &str, url: &str| Druzy::run(&["apply", "-f", file, "--url", url], "");
    let url = dev.http().url("");

    fs::write(folder.path().join("notes.txt"), ": not YAML").unwrap();
    fs::write(folder.path().join("._a.yaml"), [0, 5, 22, 7]).unwrap();
    apply(path, &url).assert_failed(1, "holds no resources");
    apply("-", &url).assert_failed(1, "standard input holds no resources");
    apply(&format!("{path}/missing.yaml"), &url).assert_failed(1, "missing.yaml: No such file");
    fs::write(folder.path().join("a.yaml"), "kind: [").unwrap();
    fs::write(folder.path().join("b.yml"), region("b", "type: LOCAL")).unwrap();
    for file in ["a.yaml: document 1", "b.yml: document 1, line 4"] {
        apply(path, &url).assert_failed(1, file);
    }

    apply(QUICKSTART, "https://127.0.0.1").assert_failed(2, "TLS");
    apply(QUICKSTART, &format!("{url}/elsewhere")).assert_failed(1, "404");
    apply(QUICKSTART, &dev.address("locator ")).assert_failed(3, "--http-port");
}
