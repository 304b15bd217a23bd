use druzy_peer::Address;
use druzy_peer::catalog::{
    Consumer, DiskStoreConfig, EvictionLimit, QueueConfig, RegionConfig, RegionId, RemoteSite, TableId,
};

use crate::catalog::testing::{colocated, partitioned, persistent};
use crate::catalog::{Catalog, Command};

fn sender(site_id: u8) -> QueueConfig {
    QueueConfig::new("east", Consumer::Site(RemoteSite { site_id, address: Address::new("east", 5000) }))
}

fn persistent_in(store: &str) -> QueueConfig {
    let mut queue = sender(2);
    (queue.disk.persistent, queue.disk.store) = (true, store.into());
    queue
}

fn sending(region: RegionConfig) -> RegionConfig {
    RegionConfig { queues: vec![sender(2).id()], ..region }
}

/// A refusal must leave the catalog as it was.
fn apply(catalog: &mut Catalog, queues: Vec<QueueConfig>, regions: Vec<RegionConfig>) -> Result<(), String> {
    let (before, disk_stores) = (catalog.clone(), vec![DiskStoreConfig::new("fast")]);
    let result = catalog.run(Command::ApplyWithQueues { disk_stores, queues, regions });
    assert!(result.is_ok() || *catalog == before);
    result.map(drop).map_err(|refusal| refusal.to_string())
}

fn hidden(catalog: &Catalog) -> Vec<&RegionConfig> {
    catalog
        .view
        .regions
        .values()
        .map(|region| &region.config)
        .filter(|config| config.hidden.is_some())
        .collect()
}

#[test]
fn backlogs_follow_their_regions() {
    let mut catalog = Catalog::with_servers(1);
    let limits = |catalog: &Catalog| -> Vec<_> {
        hidden(catalog).iter().filter_map(|config| Some(config.eviction?.limit)).collect()
    };
    let queue = QueueConfig { max_memory: 2000, ..sender(2) };
    apply(&mut catalog, vec![queue], ["a", "b"].map(|path| sending(partitioned(path, 7, 0))).into()).unwrap();
    assert_eq!(limits(&catalog), [EvictionLimit::Bytes(750); 2]);
    assert_eq!(catalog.view.declared_regions().count(), 2);
    catalog.run(Command::DestroyRegion(RegionId(2))).unwrap();
    assert_eq!(limits(&catalog), [EvictionLimit::Bytes(1500)]);

    for _ in 0..2 {
        catalog.run(Command::EnableSubscriptions(RegionId(1))).unwrap();
    }
    let ids: Vec<_> = catalog.view.regions.keys().copied().collect();
    let more_copies = partitioned("a", 7, 2);
    catalog.run(Command::ApplyRegions(vec![sending(more_copies.clone())])).unwrap();
    assert!(catalog.view.regions.keys().eq(&ids) && ids.len() == 5);
    assert!(hidden(&catalog).iter().all(|config| config.layout == more_copies.layout));

    let delete = || Command::DeleteQueue(sender(2).id());
    assert!(catalog.run(delete()).unwrap_err().to_string().contains("Region `a` names it"));
    apply(&mut catalog, vec![], vec![more_copies]).unwrap();
    catalog.run(delete()).unwrap();
    assert_eq!((hidden(&catalog).len(), catalog.view.queues.len()), (2, 0));
    assert_eq!(catalog.reloaded(), catalog);
}

#[test]
fn a_backlog_persists_with_its_region() {
    let mut catalog = Catalog::with_servers(1);
    apply(&mut catalog, vec![sender(2)], vec![sending(persistent(partitioned("a", 7, 0)))]).unwrap();
    catalog.run(Command::EnableSubscriptions(RegionId(1))).unwrap();
    let stores: Vec<_> = hidden(&catalog).iter().map(|config| config.persistent_in()).collect();
    assert_eq!(stores, [Some("default"); 4]);
}

#[test]
fn buckets_that_a_queue_made_persistent_stay_so() {
    let mut catalog = Catalog::with_servers(1);
    let regions = vec![partitioned("a", 7, 0), sending(colocated("b", "a", 0))];
    apply(&mut catalog, vec![persistent_in("fast")], regions).unwrap();
    catalog.run(Command::DestroyRegion(RegionId(2))).unwrap();
    assert_eq!(catalog.view.store_of(TableId(1)), Some("fast"));
    apply(&mut catalog, vec![], vec![sending(partitioned("a", 7, 0))]).unwrap();
    catalog.run(Command::DestroyRegion(RegionId(1))).unwrap();
    assert!(catalog.view.regions.is_empty() && catalog.view.tables.is_empty());
}

#[test]
fn what_cannot_work_is_refused() {
    let (plain, stored) = (partitioned("a", 7, 0), persistent(partitioned("b", 7, 0)));
    for (queues, regions, reason) in [
        (vec![], vec![sending(plain.clone())], "GatewaySender `east`, which does not exist"),
        (vec![sender(3)], vec![], "this cluster's own id"),
        (vec![sender(2), sender(4)], vec![], "given twice"),
        (vec![persistent_in("slow")], vec![], "`slow`, which does not exist"),
        (vec![persistent_in("fast")], vec![sending(plain.clone())], "is in memory only"),
        (vec![persistent_in("fast")], vec![sending(stored.clone())], "persists in the disk store `default`"),
    ] {
        let mut catalog = Catalog::with_servers(1);
        apply(&mut catalog, vec![], vec![plain.clone(), stored.clone()]).unwrap();
        let refusal = apply(&mut catalog, queues, regions).unwrap_err();
        assert!(refusal.contains(reason), "{refusal}");
    }
    let mut catalog = Catalog::with_servers(1);
    apply(&mut catalog, vec![sender(2)], vec![]).unwrap();
    for changed in [sender(4), persistent_in("default")] {
        assert!(apply(&mut catalog, vec![changed], vec![]).unwrap_err().contains("cannot change"));
    }
}
