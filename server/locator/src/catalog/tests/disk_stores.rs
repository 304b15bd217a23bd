use druzy_peer::catalog::{
    Answer, ApplyOutcome, DiskStoreConfig, DiskUse, Eviction, EvictionAction, EvictionLimit, RegionConfig,
    RegionId,
};

use crate::catalog::testing::{colocated, partitioned, persistent};
use crate::catalog::{Catalog, Command};
use crate::limits::check_disk_store_name;

fn in_store(store: &str, config: RegionConfig) -> RegionConfig {
    RegionConfig {
        disk: Some(DiskUse { store: store.into(), persistent: true, synchronous: true }),
        ..config
    }
}

fn evicting(action: EvictionAction, entries: u64) -> RegionConfig {
    let disk = DiskUse { store: "default".into(), persistent: false, synchronous: true };
    RegionConfig {
        eviction: Some(Eviction { limit: EvictionLimit::Entries(entries), action }),
        disk: (action == EvictionAction::Overflow).then_some(disk),
        ..partitioned("a", 7, 0)
    }
}

fn apply(catalog: &mut Catalog, regions: Vec<RegionConfig>) -> Result<Answer, String> {
    let disk_stores = vec![DiskStoreConfig::new("fast")];
    catalog.run(Command::Apply { disk_stores, regions }).map_err(|refusal| refusal.to_string())
}

#[test]
fn a_store_comes_with_its_regions_and_outlasts_them() {
    let mut catalog = Catalog::with_servers(1);
    let refusal = apply(&mut catalog, vec![in_store("slow", partitioned("a", 7, 0))]).unwrap_err();
    assert!(refusal.contains("`slow`, which does not exist") && catalog.view.disk_stores.is_empty());
    for outcome in [ApplyOutcome::Created, ApplyOutcome::Unchanged] {
        let answer = apply(&mut catalog, vec![in_store("fast", partitioned("a", 7, 0))]);
        assert_eq!(answer, Ok(Answer::Applied(vec![outcome; 2])));
    }
    let delete = || Command::DeleteDiskStore("fast".into());
    assert!(catalog.run(delete()).unwrap_err().to_string().contains("Region `a` uses it"));
    catalog.run(Command::DestroyRegion(RegionId(1))).unwrap();
    catalog.run(delete()).unwrap();
    assert!(catalog.view.disk_stores.is_empty());
}

#[test]
fn a_persistent_region_needs_a_root_in_the_same_store() {
    let (root, child) = (partitioned("a", 7, 0), colocated("b", "a", 0));
    for (regions, is_accepted) in [
        (vec![persistent(root.clone()), child.clone(), persistent(colocated("c", "b", 0))], true),
        (vec![root.clone(), persistent(child.clone())], false),
        (vec![in_store("fast", root), persistent(child)], false),
    ] {
        assert_eq!(apply(&mut Catalog::with_servers(1), regions).is_ok(), is_accepted);
    }
}

#[test]
fn a_live_region_keeps_what_its_files_depend_on() {
    use EvictionAction::{Destroy, Overflow};
    let plain = partitioned("a", 7, 0);
    for (old, new, refusal) in [
        (plain.clone(), evicting(Overflow, 5), None),
        (evicting(Overflow, 5), evicting(Overflow, 9), None),
        (evicting(Destroy, 5), plain.clone(), None),
        (evicting(Destroy, 5), evicting(Overflow, 5), Some("eviction action")),
        (evicting(Overflow, 5), plain.clone(), Some("overflow to disk")),
        (plain.clone(), persistent(plain.clone()), Some("persistence")),
        (persistent(plain.clone()), in_store("fast", plain.clone()), Some("disk store")),
    ] {
        let mut catalog = Catalog::with_servers(1);
        apply(&mut catalog, vec![old]).unwrap();
        let result = apply(&mut catalog, vec![new]);
        assert!(
            refusal.map_or(result.is_ok(), |words| result.as_ref().is_err_and(|text| text.contains(words)))
        );
    }
}

#[test]
fn a_stores_name_is_one_plain_folder() {
    assert_eq!(check_disk_store_name("fast-1.a"), Ok(()));
    for name in ["", ".", "..", "a/b", "a\\b", "Fast", "-a", "a b", &"a".repeat(256)] {
        assert!(check_disk_store_name(name).is_err(), "{name}");
    }
}
