#![allow(clippy::unwrap_used, clippy::panic)]

use druzy_crds::files::read;
use druzy_crds::{CacheCluster, DeletionPolicy, Region, Resource};

fn resource(kind: &str, name: &str, spec: &str) -> Result<Resource, String> {
    let text =
        format!("apiVersion: druzy.dev/v1\nkind: {kind}\nmetadata: {{name: '{name}'}}\nspec: {{{spec}}}");
    read(text.as_bytes()).map(|mut resources| resources.remove(0)).map_err(|error| error.to_string())
}

fn region(spec: &str) -> Region {
    let Resource::Region(region) = resource("Region", "orders", spec).unwrap() else {
        panic!("not a Region")
    };
    region
}

fn cluster(spec: &str) -> CacheCluster {
    let Resource::CacheCluster(cluster) = resource("CacheCluster", "shop", spec).unwrap() else {
        panic!("not a CacheCluster")
    };
    cluster
}

#[test]
fn a_region_has_the_defaults_of_its_type() {
    for (spec, expected) in [
        ("type: PARTITION", ("orders", 113, 0)),
        ("type: PARTITION_REDUNDANT", ("orders", 113, 1)),
        ("type: PARTITION_REDUNDANT, partition: {redundantCopies: 0}", ("orders", 113, 0)),
        ("type: PARTITION, partition: {redundantCopies: 3, totalNumBuckets: 7}", ("orders", 7, 3)),
        ("type: REPLICATE, name: /root/Orders_1", ("root/Orders_1", 1, 0)),
    ] {
        let region = region(spec);
        assert_eq!((region.path(), region.bucket_count(), region.redundant_copies()), expected, "{spec}");
        assert_eq!(region.spec.deletion_policy, DeletionPolicy::Retain);
    }
}

#[test]
fn a_cluster_has_three_locators_by_default() {
    let spec = cluster("servers: {replicas: 2}").spec;
    assert_eq!((spec.locators.replicas, spec.site_id, spec.servers.storage.size.as_str()), (3, 0, "1Gi"));
}

#[test]
fn invalid_regions_are_refused_with_a_reason() {
    for (spec, expected) in [
        ("type: REPLICATE_PERSISTENT_HEAP_LRU", "is not a region type"),
        ("type: LOCAL", "use REPLICATE"),
        ("type: REPLICATE_PROXY", "PROXY region in the client"),
        ("type: partition", "is not a region type"),
        ("type: REPLICATE, partition: {}", "spec.partition: applies only"),
        ("type: PARTITION, partition: {totalNumBuckets: 0}", "must be from 1 to 10000"),
        ("type: PARTITION, partition: {totalNumBuckets: 10001}", "must be from 1 to 10000"),
        ("type: PARTITION, name: ''", "spec.name"),
        ("type: PARTITION, name: a//b", "spec.name"),
        ("type: PARTITION, name: a/", "spec.name"),
        ("type: PARTITION, name: a b", "spec.name"),
        ("type: PARTITION, name: a/__b", "spec.name"),
        ("type: PARTITION, cluster: Shop", "spec.cluster"),
        ("type: PARTITION, deletionPolicy: Keep", "spec.deletionPolicy"),
        ("type: PARTITION, scope: GLOBAL", "spec.scope: applies only"),
        ("type: REPLICATE, scope: LOCAL", "spec.scope"),
        ("type: REPLICATE, keyConstraint: 'java.lang. String'", "spec.keyConstraint"),
        ("type: REPLICATE, valueConstraint: ''", "spec.valueConstraint"),
    ] {
        let message = resource("Region", "orders", spec).unwrap_err();
        assert!(message.contains(expected), "{spec} gave: {message}");
    }
}

#[test]
fn invalid_partitioning_is_refused_with_a_reason() {
    for (partition, expected) in [
        ("minCopies: 0", "minCopies: must be from 1 to 4"),
        ("minCopies: 2", "minCopies: must be at most 1"),
        ("recoveryDelay: '-1'", "recoveryDelay: must be a duration"),
        ("startupRecoveryDelay: never", "or Never"),
        ("localMaxMemory: '512'", "localMaxMemory: must be a size"),
        ("localMaxMemory: 0Mi", "--accessor"),
        ("colocatedWith: /orders", "must name another region"),
        ("colocatedWith: a//b", "colocatedWith"),
        ("resolver: {type: PdxField}", "resolver.field: is required"),
        ("resolver: {type: StringPrefix, field: a}", "resolver.field"),
        ("fixedPartitionField: a", "needs fixedPartitions"),
        ("fixedPartitions: []", "must list 1 to 256"),
        ("fixedPartitions: [{name: a}], totalNumBuckets: 1", "is the sum"),
        ("fixedPartitions: [{name: a}], colocatedWith: b", "come from the region"),
        ("fixedPartitions: [{name: a, numBuckets: 0}]", "[0].numBuckets"),
        ("fixedPartitions: [{name: a, numBuckets: 4294967295, values: [x]}, {name: b}]", "buckets in all"),
        ("fixedPartitions: [{name: a, values: [x]}, {name: a}]", "[1].name: is taken"),
        ("fixedPartitions: [{name: a}, {name: b, values: [x]}]", "put that one last"),
        ("fixedPartitions: [{name: a, prefixes: [e]}, {name: b, prefixes: [eu]}]", "can never match"),
        ("fixedPartitions: [{name: a, values: [e]}, {name: b, values: [e]}]", "can never match"),
        ("fixedPartitions: [{name: a, zones: ['']}]", "[0].zones"),
    ] {
        let message = resource("Region", "orders", &format!("type: PARTITION, partition: {{{partition}}}"))
            .unwrap_err();
        assert!(message.contains(expected), "{partition} gave: {message}");
    }
}

#[test]
fn storage_settings_that_cannot_take_effect_are_refused() {
    let evict = |settings: &str| format!("type: PARTITION, eviction: {{{settings}}}");
    let expire = |settings: &str| format!("type: PARTITION, expiration: {{{settings}}}");
    for (spec, expected) in [
        ("type: PARTITION_HEAP_LRU, diskStore: a".into(), "spec.diskStore: has no effect"),
        ("type: PARTITION_PERSISTENT, diskStore: ../a".into(), "spec.diskStore: must be the name"),
        ("type: PARTITION_OVERFLOW, diskSynchronous: false".into(), "applies only to PERSISTENT"),
        (
            "type: REPLICATE_OVERFLOW, eviction: {algorithm: HeapPercentage, action: Destroy}".into(),
            "contradicts",
        ),
        (evict("algorithm: EntryCount, maximum: 5"), "action: is required"),
        (evict("algorithm: EntryCount, maximum: 5, action: LocalDestroy"), "write Destroy"),
        (evict("algorithm: EntryCount, action: Destroy"), "a number of entries"),
        (evict("algorithm: EntryCount, maximum: 0, action: Destroy"), "a number of entries"),
        (evict("algorithm: MemorySize, maximum: 512, action: Destroy"), "with a unit"),
        (evict("algorithm: HeapPercentage, maximum: 86, action: Destroy"), "from 1 to 85"),
        (
            evict("algorithm: MemorySize, maximum: 1Gi, action: Destroy")
                + ", partition: {localMaxMemory: 1Gi}",
            "must be below partition.localMaxMemory",
        ),
        (expire("entryIdleTime: {}"), "timeout: is required"),
        (expire("entryIdleTime: {timeout: 30}"), "with a unit"),
        (expire("entryTimeToLive: {timeout: 0s}"), "for no expiry"),
        (expire("regionIdleTime: {timeout: 1h}"), "only to REPLICATE"),
        ("type: REPLICATE, expiration: {regionIdleTime: {timeoutField: a}}".into(), "applies only to entry"),
    ] {
        let message = resource("Region", "orders", &spec).unwrap_err();
        assert!(message.contains(expected), "{spec} gave: {message}");
    }
}

#[test]
fn invalid_disk_stores_are_refused_with_a_reason() {
    assert!(
        resource("DiskStore", "fast", "maxOplogSize: 1Mi, sync: {policy: Interval, interval: 1h}").is_ok()
    );
    for (spec, expected) in [
        ("maxOplogSize: 1024", "from 1Mi to 2Gi"),
        ("maxOplogSize: 3Gi", "from 1Mi to 2Gi"),
        ("compactionThreshold: 91", "from 1 to 90"),
        ("sync: {interval: 1s}", "only to the policy Interval"),
        ("sync: {policy: Interval, interval: 0s}", "from 1ms to 1h"),
        ("diskUsageWarningPercentage: 100", "must not be above"),
        ("diskUsageCriticalPercentage: 0", "from 1 to 100"),
        ("diskDirs: [a]", "spec.diskDirs: unknown field"),
    ] {
        let message = resource("DiskStore", "fast", spec).unwrap_err();
        assert!(message.contains(expected), "{spec} gave: {message}");
    }
}

#[test]
fn a_live_region_keeps_its_store_and_its_overflow() {
    let with = |settings: &str| region(&format!("type: PARTITION_PERSISTENT, {settings}"));
    let live = with("eviction: {algorithm: EntryCount, maximum: 5, action: OverflowToDisk}");
    for (settings, refused) in [
        ("eviction: {algorithm: HeapPercentage, action: OverflowToDisk}, diskSynchronous: false", None),
        (
            "eviction: {algorithm: HeapPercentage, action: OverflowToDisk}, diskStore: b",
            Some("spec.diskStore"),
        ),
        ("eviction: {algorithm: HeapPercentage, action: Destroy}", Some("spec.eviction.action")),
        ("", Some("spec.eviction.action")),
    ] {
        let field = with(settings).validate_update(&live).err().map(|invalid| invalid.field);
        assert_eq!(field.as_deref(), refused, "{settings}");
    }
}

#[test]
fn fixed_partitions_can_be_pinned_elsewhere_but_keep_their_rules() {
    let fixed = |one: &str| {
        region(&format!("type: PARTITION, partition: {{fixedPartitions: [{{name: eu, {one}}}]}}"))
    };
    let live = fixed("values: [de, fr], zones: [a]");
    assert_eq!(fixed("values: [fr, de], numBuckets: 1, servers: [b]").validate_update(&live), Ok(()));
    for edit in ["values: [de]", "values: [de, fr], numBuckets: 2", "values: [de, fr], prefixes: [x]"] {
        assert_eq!(fixed(edit).validate_update(&live).unwrap_err().field, "spec.partition.fixedPartitions");
    }
}

#[test]
fn invalid_clusters_are_refused_with_a_reason() {
    for (spec, expected) in [
        ("servers: {replicas: 1001}", "spec.servers.replicas"),
        ("autoRebalance: {enabled: false, thresholdPercent: 5}", "spec.autoRebalance.enabled"),
        ("autoRebalance: {schedule: nightly}", "spec.autoRebalance.schedule"),
        ("autoRebalance: {thresholdPercent: 101}", "spec.autoRebalance.thresholdPercent"),
        ("externalAccess: {domain: 'a b'}", "spec.externalAccess.domain"),
        (
            "externalAccess: {domain: a, serviceType: ClusterIP, loadBalancerSourceRanges: []}",
            "only to the serviceType",
        ),
        ("restoreFrom: {target: /tmp}", "spec.restoreFrom.target: must be s3://"),
        ("restoreFrom: {target: /backups/shop}", "set spec.backupVolumeClaim"),
        ("servers: {replicas: 1}, locators: {replicas: 2}", "must be 1, 3 or 5"),
        ("servers: {replicas: 1}, siteId: 256", "spec.siteId"),
        ("servers: {replicas: 1}, image: ''", "spec.image"),
        ("servers: {replicas: 1, storage: {size: 1GB}}", "spec.servers.storage.size"),
        ("servers: {replicas: 1, pod: {labels: {druzy.dev/role: x}}}", "spec.servers.pod.labels"),
        ("servers: {replicas: 1, resources: {limit: {}}}", "spec.servers.resources.limit: unknown field"),
        ("servers: {replicas: 1, pod: {tolerations: [{kee: a}]}}", "pod.tolerations[0].kee: unknown field"),
    ] {
        let message = resource("CacheCluster", "shop", spec).unwrap_err();
        assert!(message.contains(expected), "{spec} gave: {message}");
    }
    for name in ["", "1shop", "shop-", "sh.op", &"a".repeat(41)] {
        assert!(
            resource("CacheCluster", name, "servers: {replicas: 1}").unwrap_err().contains("metadata.name")
        );
    }
}

#[test]
fn quantities_may_be_numbers_as_in_kubernetes() {
    let servers =
        cluster("servers: {replicas: 1, resources: {limits: {cpu: 2}, requests: {cpu: 500m}}}").spec.servers;
    assert_eq!(servers.resources.unwrap().limits.unwrap()["cpu"].0, "2");
}

#[test]
fn a_live_region_keeps_its_shape() {
    let live = region("type: PARTITION_REDUNDANT, cluster: shop");
    for (spec, refused) in [
        ("type: PARTITION_REDUNDANT, deletionPolicy: Delete", None),
        (
            "type: PARTITION_REDUNDANT, name: /orders, partition: {redundantCopies: 1, totalNumBuckets: 113}",
            None,
        ),
        ("type: PARTITION_REDUNDANT, cluster: other", Some("spec.cluster")),
        ("type: REPLICATE", Some("spec.type")),
        ("type: PARTITION_REDUNDANT, name: other", Some("spec.name")),
        (
            "type: PARTITION_REDUNDANT, partition: {redundantCopies: 2, minCopies: 2, recoveryDelay: Never}",
            None,
        ),
        ("type: PARTITION_REDUNDANT, partition: {colocatedWith: a}", Some("spec.partition.colocatedWith")),
        (
            "type: PARTITION_REDUNDANT, partition: {resolver: {type: StringPrefix}}",
            Some("spec.partition.resolver"),
        ),
        (
            "type: PARTITION_REDUNDANT, partition: {totalNumBuckets: 7}",
            Some("spec.partition.totalNumBuckets"),
        ),
    ] {
        let field = region(spec).validate_update(&live).err().map(|invalid| invalid.field);
        assert_eq!(field.as_deref(), refused, "{spec}");
    }
}

#[test]
fn a_live_cluster_keeps_its_site_and_its_volumes() {
    let live = cluster("servers: {replicas: 3}");
    for (spec, refused) in [
        ("servers: {replicas: 4}, image: other", None),
        ("servers: {replicas: 2}", None),
        ("servers: {replicas: 3}, siteId: 1", Some("spec.siteId")),
        ("servers: {replicas: 3}, locators: {replicas: 5}", None),
        ("servers: {replicas: 3, storage: {size: 2Gi}}", None),
        ("servers: {storage: {size: 1G}}", Some("spec.servers.storage.size")),
        ("locators: {storage: {storageClassName: fast}}", Some("spec.locators.storage.storageClassName")),
        ("restoreFrom: {target: 's3://bucket'}", Some("spec.restoreFrom")),
    ] {
        let field = cluster(spec).validate_update(&live).err().map(|invalid| invalid.field);
        assert_eq!(field.as_deref(), refused, "{spec}");
    }
}

#[test]
fn the_operators_kinds_are_validated() {
    let long = "z".repeat(41);
    for (kind, name, spec, refusal) in [
        ("RedundancyZone", "a", "", None),
        ("RedundancyZone", &long[1..], "cluster: shop", None),
        ("RedundancyZone", &long, "cluster: shop", Some("at most 44")),
        ("RedundancyZone", "1", "", Some("start with a letter")),
        ("RedundancyZone", "a", "storage: {size: 1}", Some("spec.storage.size")),
        ("DiskStore", "a.b", "", None),
        ("DiskStore", "a.b", "storage: {}", Some("a volume is named after it")),
        ("Rebalance", "a", "includeRegions: [/root/orders], simulate: true", None),
        ("Rebalance", "a", "excludeRegions: ['a b']", Some("spec.excludeRegions")),
        ("Backup", "a", "target: /backups, schedule: '@daily', retention: {keep: 7, maxAge: 30d}", None),
        ("Backup", "a", "target: 's3://bucket/shop', endpoint: 'http://s3'", None),
        ("Backup", "a", "target: /backups-old", Some("spec.target")),
        ("Backup", "a", "target: /backups/../etc", Some("spec.target")),
        ("Backup", "a", "target: 's3://key:secret@bucket'", Some("no keys")),
        ("Backup", "a", "target: /backups, endpoint: 'http://s3'", Some("spec.endpoint")),
        ("Backup", "a", "target: /backups, retention: {keep: 1}", Some("only with a schedule")),
        ("Backup", "a", "target: /backups, suspend: true", Some("only with a schedule")),
        ("Backup", "a", "target: /backups, schedule: '@daily', retention: {}", Some("keep, maxAge or both")),
        ("Backup", "a", "target: /backups, schedule: '@daily', retention: {keep: 0}", Some("at least 1")),
        ("Backup", "a", "target: /backups, schedule: '@daily', retention: {maxAge: 30}", Some("such as 30d")),
    ] {
        match (resource(kind, name, spec), refusal) {
            (Ok(_), None) => {}
            (Err(message), Some(words)) if message.contains(words) => {}
            (outcome, _) => panic!("{kind} {name} with {spec} gave {outcome:?}"),
        }
    }
}
