# shellcheck shell=bash
# What the API server refuses by itself. Every request here is a dry run.

try() {
  resource "$@" | k apply --dry-run=server --filename -
}

try_edit() {
  edit "$@" --dry-run=server
}

bad_resources_are_refused() {
  local words kind name spec
  while IFS='|' read -r words kind name spec; do
    refused "$words" try "$kind" "$name" "$spec"
  done <<'CASES'
unknown field "spec.colour"|Region|a|cluster: shop, type: PARTITION, colour: red
spec.cluster|Region|a|type: PARTITION
neither persists nor overflows|Region|a|cluster: shop, type: PARTITION, diskStore: fast
applies only to PERSISTENT|Region|a|cluster: shop, type: PARTITION_OVERFLOW, diskSynchronous: false
contradicts the type|Region|a|cluster: shop, type: PARTITION_OVERFLOW, eviction: {algorithm: HeapPercentage, action: Destroy}
above zero for EntryCount|Region|a|cluster: shop, type: PARTITION_OVERFLOW, eviction: {algorithm: EntryCount, maximum: 0}
from 1 to 85|Region|a|cluster: shop, type: PARTITION_OVERFLOW, eviction: {algorithm: HeapPercentage, maximum: 86}
below partition.localMaxMemory|Region|a|cluster: shop, type: PARTITION_OVERFLOW, partition: {localMaxMemory: 1Gi}, eviction: {algorithm: MemorySize, maximum: 1Gi}
apply only to REPLICATE|Region|a|cluster: shop, type: PARTITION, expiration: {regionIdleTime: {timeout: 1h}}
from 1ms|Region|a|cluster: shop, type: PARTITION, expiration: {entryIdleTime: {timeout: 0s}}
use REPLICATE|Region|a|cluster: shop, type: LOCAL
is not a region type|Region|a|cluster: shop, type: partition
applies only to PARTITION|Region|a|cluster: shop, type: REPLICATE, partition: {totalNumBuckets: 7}
less than or equal to 3|Region|a|cluster: shop, type: PARTITION, partition: {redundantCopies: 4}
applies only to REPLICATE|Region|a|cluster: shop, type: PARTITION, scope: GLOBAL
Java class name|Region|a|cluster: shop, type: PARTITION, keyConstraint: java..String
or Never|Region|a|cluster: shop, type: PARTITION, partition: {recoveryDelay: soon}
such as 512Mi|Region|a|cluster: shop, type: PARTITION, partition: {localMaxMemory: 0Mi}
for the type PdxField|Region|a|cluster: shop, type: PARTITION, partition: {resolver: {type: PdxField}}
is the sum|Region|a|cluster: shop, type: PARTITION, partition: {totalNumBuckets: 1, fixedPartitions: [{name: a}]}
such as root/orders|Region|a|cluster: shop, type: PARTITION, name: a//b
such as root/orders|Region|a|cluster: shop, type: PARTITION, name: a/__b
a name of their own|Region|a|cluster: shop, type: PARTITION, indexes: [{name: a, expression: a}, {name: a, expression: b}]
1 to 128 letters|Region|a|cluster: shop, type: PARTITION, indexes: [{name: a/b, expression: a}]
from 1ms|CacheCluster|a|servers: {replicas: 1, queries: {timeout: 0s}}
must be 1, 3 or 5|CacheCluster|a|servers: {replicas: 1}, locators: {replicas: 2}
less than or equal to 255|CacheCluster|a|servers: {replicas: 1}, siteId: 256
such as 10Gi|CacheCluster|a|servers: {replicas: 1, storage: {size: 1GB}}
set by the operator|CacheCluster|a|servers: {replicas: 1, pod: {labels: {druzy.dev/role: x}}}
at most 40|CacheCluster|a-name-that-is-too-long-for-a-stateful-set|servers: {replicas: 1}
remove schedule and thresholdPercent|CacheCluster|new|autoRebalance: {enabled: false, schedule: '@daily'}
five fields|CacheCluster|new|autoRebalance: {schedule: '0 24 * * *'}
DNS domain|CacheCluster|new|externalAccess: {domain: Example.com}
only to the serviceType|CacheCluster|new|externalAccess: {domain: a, serviceType: ClusterIP, loadBalancerSourceRanges: []}
set spec.backupVolumeClaim|CacheCluster|new|restoreFrom: {target: /backups/shop}
at most 44|RedundancyZone|a-name-that-is-too-long-for-a-stateful-set|cluster: shop
start with a letter|RedundancyZone|1a|cluster: shop
spec.cluster|RedundancyZone|new|replicas: 1
a volume is named after it|DiskStore|a.b|cluster: shop, storage: {size: 1Gi}
s3://BUCKET/PREFIX|Backup|new|cluster: shop, target: /tmp
only with an s3|Backup|new|cluster: shop, target: /backups, endpoint: 'http://s3'
only with a schedule|Backup|new|cluster: shop, target: /backups, retention: {keep: 1}
five fields|Backup|new|cluster: shop, target: /backups, schedule: nightly
keep, maxAge or both|Backup|new|cluster: shop, target: /backups, schedule: '@daily', retention: {}
each once|Region|a|cluster: shop, type: PARTITION, gatewaySenders: [b, b]
servers use already|CacheCluster|new|gatewayReceiver: {port: 7070}
HOST:PORT|GatewaySender|a|cluster: shop, remoteSiteId: 1, remoteAddress: east
at least 8Mi|GatewaySender|a|cluster: shop, remoteSiteId: 1, remoteAddress: 'east:5000', maximumQueueMemory: 1Mi
only with parallel: false|GatewaySender|a|cluster: shop, remoteSiteId: 1, remoteAddress: 'east:5000', orderPolicy: Thread
exactly one|AsyncEventQueue|a|cluster: shop, listener: {}
DRUZY_SECRET_|AsyncEventQueue|a|cluster: shop, listener: {http: {url: 'http://audit', bearerTokenEnv: HOME}}
CASES
  try AsyncEventQueue new "cluster: shop, listener: {postgres: {url: 'postgresql://shop@db/shop', table: orders}}"
  try Backup new "cluster: shop, target: 's3://bucket/shop', schedule: '*/15 0-6,22 1 JAN-mar Mon'"
}

unsafe_edits_are_refused() {
  local words object spec
  while IFS='|' read -r words object spec; do
    refused "$words" try_edit "$object" "$spec"
  done <<'CASES'
spec.siteId|cachecluster/shop|{"siteId": 1}
cannot shrink|cachecluster/shop|{"servers": {"storage": {"size": "512Mi"}}}
keeps its class|cachecluster/shop|{"locators": {"storage": {"storageClassName": "other"}}}
only to a new cluster|cachecluster/shop|{"restoreFrom": {"target": "/backups"}}
spec.cluster|zone/a|{"cluster": "other"}
cannot be added or removed|zone/a|{"storage": {"size": "2Gi"}}
cannot be removed|diskstore/orders|{"storage": null}
cannot shrink|diskstore/orders|{"storage": {"size": "1G"}}
cannot be added or removed|backup/nightly|{"schedule": null, "retention": null}
one run|rebalance/now|{"simulate": true}
spec.cluster|region/orders|{"cluster": "other"}
spec.type|region/carts|{"type": "REPLICATE"}
spec.name|region/orders|{"name": "other"}
spec.partition.colocatedWith|region/orders|{"partition": {"colocatedWith": "other"}}
spec.partition.resolver|region/orders|{"partition": {"resolver": {"type": "StringPrefix"}}}
spec.partition.totalNumBuckets|region/orders|{"partition": {"totalNumBuckets": 7}}
CASES
  east refused spec.remoteSiteId try_edit gatewaysender/to-west '{"remoteSiteId": 3}'
  east refused spec.enablePersistence try_edit asynceventqueue/audit '{"enablePersistence": true}'
}
