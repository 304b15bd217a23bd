//! Damaged files, wrong requests, and regions that are in use.

use std::fs;

use super::*;
use crate::process::{assert_contains, region};

fn flipped(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    *bytes.iter_mut().nth_back(30).unwrap() ^= 1;
    bytes
}

#[test]
fn damage_is_refused_before_anything_changes() {
    let (root, path) = folder();
    let (old, new) = (dev(&(region("a", "type: REPLICATE") + &region("b", "type: REPLICATE"))), dev(""));
    fill(&old, "a", &orders(0..10, 0));
    fill(&old, "b", &orders(0..600, 0));
    for name in ["one", "two"] {
        succeed(&old, &format!("backup {name} --target {path}"));
    }
    let restore = format!("restore one --target {path}");
    for name in ["region-0001-000000.druzy", "definitions.druzy", "manifest.druzy"] {
        let file = root.path().join("one").join(name);
        let sound = fs::read(&file).unwrap();
        let refuses = |bytes: &[u8], reason: &str| {
            fs::write(&file, bytes).unwrap();
            run(&new, &restore).assert_failed(1, &format!("{path}/one/{name} {reason}"));
        };
        refuses(&flipped(&sound), "is damaged at offset ");
        refuses(&sound[..sound.len() - 13], &format!("is cut short at offset {}", sound.len() - 13));
        if name == "manifest.druzy" {
            refuses(b"DRUZYBAK\x02\0\0\0\xbf\xea\x0d\xfd", "has format 2");
            assert_eq!(listed(&new, &path), ["one unreadable", "two complete"]);
        } else {
            refuses(&fs::read(root.path().join("two").join(name)).unwrap(), "belongs to another backup");
        }
        fs::remove_file(&file).unwrap();
        run(&new, &restore)
            .assert_failed(1, if name == "manifest.druzy" { "is unfinished" } else { "is missing" });
        fs::write(&file, sound).unwrap();
    }
    assert_eq!(succeed(&new, &format!("{restore} --dry-run"))["progress"]["entriesDone"], 610);
    assert_eq!(resources(&new), [Value::Null; 0]);

    assert_eq!(new.apply(&region("b", "type: PARTITION")).code, Some(0));
    succeed(&old, &format!("export data --region b --file {path}/export"));
    let sound = fs::read(root.path().join("export")).unwrap();
    let manifest = fs::read(root.path().join("one/manifest.druzy")).unwrap();
    for (bytes, reason) in [
        (flipped(&sound), "is damaged at offset "),
        (sound[..sound.len() - 13].into(), "is cut short at offset "),
        (Vec::new(), "is cut short at offset 0"),
        (vec![b'x'; 8 << 20], "is not a Druzy backup or export"),
        (manifest, "use `druzy restore`"),
    ] {
        fs::write(root.path().join("bad"), bytes).unwrap();
        let ended = run(&new, &format!("import data --region b --file {path}/bad"));
        ended.assert_failed(1, reason);
        ended.assert_failed(1, &format!("nothing of {path}/bad was imported"));
    }
    assert_eq!(
        succeed(&new, &format!("import data --region b --file {path}/export --dry-run"))["entries"],
        600
    );
    assert_eq!(values(&new, "b"), [Value::Null; 0]);
}

#[test]
fn entries_that_are_there_are_replaced_only_when_asked() {
    let (_root, path) = folder();
    let old = dev(&[
        region("customers", "type: PARTITION, partition: {totalNumBuckets: 7}"),
        region("orders", "type: PARTITION, partition: {colocatedWith: customers}"),
        region("other", "type: REPLICATE"),
    ]
    .concat());
    for region in ["customers", "orders", "other"] {
        fill(&old, region, &orders(0..5, 1));
    }
    let name = succeed(&old, &format!("backup --target {path} --exclude-region /other"))["name"].take();
    let restore = format!("restore {} --target {path}", name.as_str().unwrap());

    let new = dev("");
    run(&new, &format!("{restore} --include-region other"))
        .assert_failed(1, "the backup has no region /other");
    succeed(&new, &format!("{restore} --include-region orders"));
    assert_eq!(resources(&new), resources(&old)[..2]);
    assert_eq!([values(&new, "customers"), values(&new, "orders")], [Vec::new(), orders(0..5, 1)]);

    let used = dev(&region("another-name", "type: REPLICATE, name: orders"));
    fill(&used, "orders", &orders(3..8, 2));
    run(&used, &restore).assert_failed(1, "region /orders holds entries already");
    assert_eq!((resources(&used).len(), values(&used, "orders")), (1, orders(3..8, 2)));
    succeed(&used, &format!("{restore} --merge"));
    assert_eq!(values(&used, "orders"), [orders(0..5, 1), orders(5..8, 2)].concat());
    succeed(&used, &format!("{restore} --overwrite"));
    assert_eq!([values(&used, "customers"), values(&used, "orders")], [orders(0..5, 1), orders(0..5, 1)]);
}

#[test]
fn a_live_regions_rules_are_checked_first_and_a_saved_regions_are_not_in_the_way() {
    let (_root, path) = folder();
    let old = dev(&region("orders", "type: PARTITION"));
    fill(&old, "orders", &orders(0..5, 0));
    assert_eq!(old.apply(&region("orders", "type: PARTITION, valueConstraint: shop.Order")).code, Some(0));
    succeed(&old, &format!("backup one --target {path}"));
    let new = dev("");
    succeed(&new, &format!("restore one --target {path}"));
    assert_eq!(values(&new, "orders"), orders(0..5, 0));

    for (spec, reason) in [
        ("valueConstraint: shop.Other", "does not satisfy the valueConstraint"),
        ("partition: {resolver: {type: StringPrefix}}", "the key has no bucket"),
    ] {
        let strict = dev(&region("orders", &format!("type: PARTITION, {spec}")));
        let ended = run(&strict, &format!("restore one --target {path} --overwrite"));
        ended.assert_failed(1, reason);
        ended.assert_failed(1, "No entry was changed");
    }
}

#[test]
fn wrong_requests_say_what_to_do() {
    let (root, path) = folder();
    let dev = dev(&region("orders", "type: REPLICATE"));
    succeed(&dev, &format!("backup one --target {path}"));
    let manifest = fs::read(root.path().join("one/manifest.druzy")).unwrap();
    fs::create_dir(root.path().join("mine")).unwrap();
    for file in ["mine/notes", "one/notes"] {
        fs::write(root.path().join(file), "keep").unwrap();
    }
    for (command, reason) in [
        ("backup one --target @", "exists already"),
        ("backup mine --target @", "exists already"),
        ("backup ../up --target @", "a backup's name has"),
        ("backup --target relative", "an absolute folder on the server"),
        ("backup --target @/mine/notes", "the server cannot use"),
        ("backup --target @ --endpoint http://127.0.0.1:1", "only with an s3:// target"),
        ("backup --target @ --include-region order", "the cluster has no region /order"),
        ("backup --target @ --server nobody", "there is no server nobody"),
        ("restore two --target @", "there is no backup"),
        ("restore one --target @/nowhere", "the server has no folder"),
        ("backups list --target @/nowhere", "the server has no folder"),
        ("backups delete mine --target @", "there is no backup"),
        ("backups show nonsense", "there is no job"),
        ("export data --region order --file @/export", "region /order does not exist"),
        ("export data --region orders --file @/mine/notes", "exists already"),
        ("export data --region orders --file @/nowhere/export", "cannot write"),
        ("import data --region order --file @/mine/notes", "region /order does not exist"),
        ("import data --region orders --file @/nowhere", "cannot read"),
        ("import data --region orders --file @", "a plain file"),
    ] {
        run(&dev, &command.replace('@', &path)).assert_failed(1, reason);
    }
    run(&dev, &format!("restore one --target {path} --merge --overwrite"))
        .assert_failed(2, "cannot be used with");
    assert_eq!(files_in(root.path()), ["mine", "one"]);
    assert_eq!(fs::read(root.path().join("one/manifest.druzy")).unwrap(), manifest);

    let http = dev.http();
    for (mut body, reason) in [
        (json!({"kind": "backup", "dryRun": true}), "only with a restore"),
        (json!({"kind": "backup", "compress": true}), "unknown field `compress`"),
        (json!({"kind": "backup", "patience": "long"}), "patience"),
        (json!({"kind": "restore"}), "needs the name of a backup"),
        (json!({"kind": "delete", "name": "one", "includeRegions": ["orders"]}), "deleted whole"),
    ] {
        body["target"] = path.as_str().into();
        http.call("POST", JOBS, &body.to_string()).assert_error(400, reason);
    }
    http.get("/management/v1/backups").assert_error(400, "target");
    http.get("/management/v1/regions/orders/export?gzip=1").assert_error(400, "gzip");
    http.call("PUT", JOBS, "").assert_error(405, "does not take PUT");

    assert_contains(&run(&dev, &format!("backups list --target {path}")).stdout, "\none   complete  20");
    succeed(&dev, &format!("backups delete one --target {path}"));
    assert_eq!([files_in(root.path().join("one")), listed(&dev, &path)].concat(), ["notes"]);
}
