# shellcheck shell=bash
# The checks, in the order that they run. Later ones use the cluster and data of earlier ones.

readonly ENTRIES=2000

# shellcheck disable=SC2034 # `run` reads it.
readonly CHECKS=(
  bad_resources_are_refused
  a_region_waits_for_its_cluster
  the_quickstart_becomes_ready
  java_and_rest_write
  a_deleted_server_pod_loses_nothing
  a_settled_cluster_causes_no_writes
  unsafe_edits_are_refused
  redundancy_changes_live
  a_destroyed_region_is_restored
  a_retained_region_keeps_its_data
  new_settings_wait_for_pods_to_be_deleted
  servers_can_be_added
  every_manifest_becomes_ready
  deletion_finishes
  uninstalling_leaves_clusters_running
)

create() {
  resource "$@" | k apply --filename -
}

edit() {
  k patch "$1" --type merge --patch "{\"spec\": $2}"
}

verify_everything() {
  java_client orders verify "$ENTRIES"
  java_client products verify "$ENTRIES"
  expect '{"item":"lamp"}' rest_get shop-server orders/from-rest
  expect '{"price":25}' rest_get shop-server products/from-rest
}

# Asks the cluster itself, since conditions can lag a deletion.
replace_pod() {
  k delete pod "$1"
  eventually '^True' condition "pod/$1" Ready
  local region
  for region in orders products; do
    eventually '"bucketsWithoutRedundancy": ?0' http shop-locator "/management/v1/resources/regions/$region"
  done
  wait_ready cachecluster/shop
  k wait --for=condition=Redundant --timeout=3m regions --all
}

bad_resources_are_refused() {
  new_namespace quickstart
  local words kind name spec
  while IFS='|' read -r words kind name spec; do
    refused "$words" create "$kind" "$name" "$spec"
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
must be 1, 3 or 5|CacheCluster|a|servers: {replicas: 1}, locators: {replicas: 2}
less than or equal to 255|CacheCluster|a|servers: {replicas: 1}, siteId: 256
such as 10Gi|CacheCluster|a|servers: {replicas: 1, storage: {size: 1GB}}
set by the operator|CacheCluster|a|servers: {replicas: 1, pod: {labels: {druzy.dev/role: x}}}
at most 40|CacheCluster|a-name-that-is-too-long-for-a-stateful-set|servers: {replicas: 1}
CASES
}

a_region_waits_for_its_cluster() {
  k apply --filename manifests/quickstart/regions.yaml
  eventually '^False ClusterNotFound' condition region/orders Ready
}

the_quickstart_becomes_ready() {
  k apply --filename manifests/quickstart
  wait_ready --filename manifests/quickstart
  k wait --for=condition=Redundant --timeout=3m regions --all
  k get druzy
  expect '3 3' k get cachecluster shop --output 'jsonpath={.status.locatorsUp} {.status.serversUp}'
  expect 113 k get region orders --output 'jsonpath={.status.buckets}'
}

java_and_rest_write() {
  k apply --filename e2e/kind/client.yaml
  wait_ready pod/client
  java_client orders write "$ENTRIES"
  java_client products write "$ENTRIES"
  rest_put shop-server orders/from-rest '{"item": "lamp"}'
  rest_put shop-server products/from-rest '{"price": 25}'
  [[ $(rest_get shop-server orders/key-7) == *'"text":"value-7"'* ]] || fail "REST cannot read what Java wrote"
}

a_deleted_server_pod_loses_nothing() {
  k delete pod shop-server-1
  verify_everything
  eventually '^True' condition pod/shop-server-1 Ready
  wait_ready cachecluster/shop
  eventually '"bucketsWithoutRedundancy": ?0' http shop-locator /management/v1/resources/regions/orders
  eventually '"bucketsWithoutRedundancy": ?0' http shop-locator /management/v1/resources/regions/products
  k wait --for=condition=Redundant --timeout=3m regions --all
}

a_settled_cluster_causes_no_writes() {
  local writes passes
  # Lets the statuses catch up with the previous check.
  sleep 12
  writes=$(operator_metric druzy_operator_api_writes_total)
  passes=$(operator_metric druzy_operator_reconcile_duration_seconds_count)
  ((writes > 0)) || fail "the operator counts no writes"
  rest_put shop-server orders/while-settled '{"item": "desk"}'
  sleep 25
  (($(operator_metric druzy_operator_reconcile_duration_seconds_count) > passes)) || fail "the operator has stalled"
  expect "$writes" operator_metric druzy_operator_api_writes_total
}

unsafe_edits_are_refused() {
  refused 'cannot be lowered' edit cachecluster/shop '{"servers": {"replicas": 2}}'
  refused 'number of locators cannot change' edit cachecluster/shop '{"locators": {"replicas": 5}}'
  refused 'spec.siteId' edit cachecluster/shop '{"siteId": 1}'
  refused 'spec.servers.storage' edit cachecluster/shop '{"servers": {"storage": {"size": "2Gi"}}}'
  refused 'spec.cluster' edit region/orders '{"cluster": "other"}'
  refused 'spec.type' edit region/orders '{"type": "REPLICATE"}'
  refused 'spec.name' edit region/orders '{"name": "other"}'
  refused 'spec.partition.colocatedWith' edit region/orders '{"partition": {"colocatedWith": "other"}}'
  refused 'spec.partition.resolver' edit region/orders '{"partition": {"resolver": {"type": "StringPrefix"}}}'
  refused 'spec.partition.totalNumBuckets' edit region/orders '{"partition": {"totalNumBuckets": 7}}'
  # Spelling out the defaults is not a change.
  edit region/orders '{"name": "/orders", "partition": {"redundantCopies": 1, "totalNumBuckets": 113}}'
  eventually '^2 True$' k get region orders --output \
    "jsonpath={.status.observedGeneration} {.status.conditions[?(@.type=='Ready')].status}"
}

redundancy_changes_live() {
  edit region/orders '{"partition": {"redundantCopies": 3}}'
  eventually '^False CopiesMissing.*4 copies' condition region/orders Redundant
  edit region/orders '{"partition": {"redundantCopies": 1}}'
  eventually '^True' condition region/orders Redundant
}

a_destroyed_region_is_restored() {
  create Region carts 'cluster: shop, type: PARTITION_REDUNDANT'
  wait_ready region/carts
  rest_put shop-server carts/1 '{"items": 1}'
  expect 200 http_status shop-locator /management/v1/resources/regions/carts --request DELETE
  eventually '^200$' http_status shop-locator /management/v1/resources/regions/carts
  eventually '^200$' http_status shop-server /geode/v1/carts/keys
  expect 404 http_status shop-server /geode/v1/carts/1
  rest_put shop-server carts/2 '{"items": 2}'
}

a_retained_region_keeps_its_data() {
  k delete region carts --timeout=1m
  create Region carts 'cluster: shop, type: REPLICATE, deletionPolicy: Delete'
  eventually '^False Conflict' condition region/carts Ready
  k delete region carts --timeout=1m
  create Region carts 'cluster: shop, type: PARTITION_REDUNDANT, deletionPolicy: Delete'
  wait_ready region/carts
  expect '{"items":2}' rest_get shop-server carts/2
  k delete region carts --timeout=1m
  expect 404 http_status shop-locator /management/v1/resources/regions/carts
}

new_settings_wait_for_pods_to_be_deleted() {
  local before pod settings='{"pod": {"annotations": {"example.com/edited": "yes"}}}'
  before=$(pod_ids)
  edit cachecluster/shop "{\"locators\": $settings, \"servers\": $settings}"
  eventually '^False PodsOutdated.*shop-locator-0.*shop-server-2' condition cachecluster/shop UpToDate
  expect "$before" pod_ids
  for pod in shop-locator-{0,1,2} shop-server-{0,1,2}; do
    replace_pod "$pod"
  done
  eventually '^True' condition cachecluster/shop UpToDate
  verify_everything
}

servers_can_be_added() {
  edit cachecluster/shop '{"servers": {"replicas": 4}}'
  eventually '^4$' k get cachecluster shop --output 'jsonpath={.status.serversUp}'
  k exec shop-locator-0 -- druzy rebalance
  [[ $(http shop-locator /management/v1/regions/orders/buckets) == *shop-server-3* ]] || fail "the new server got no bucket"
  verify_everything
}

every_manifest_becomes_ready() {
  local path
  for path in manifests/*; do
    if [[ $path == manifests/quickstart ]]; then continue; fi
    new_namespace "$(basename "$path" .yaml)"
    k apply --recursive --filename "$path"
    wait_ready --recursive --filename "$path"
  done
}

# shellcheck disable=SC2034 # The helpers read $namespace.
deletion_finishes() {
  namespace=tuned
  expect '["druzy.dev/destroy-region"]' k get region transfers --output 'jsonpath={.metadata.finalizers}'
  rest_put ledger-server statements/1 '{"balance": 7}'
  k delete cachecluster ledger --timeout=1m
  k delete region transfers --timeout=1m
  eventually '^$' k get pods,statefulsets,services --output name
  expect 'data-ledger-locator-0 data-ledger-server-0 data-ledger-server-1' \
    k get persistentvolumeclaims --output 'jsonpath={.items[*].metadata.name}'

  # The cluster comes back on its old volumes, and then goes with its namespace.
  k apply --filename manifests/tuned
  wait_ready --filename manifests/tuned
  expect '{"balance":7}' rest_get ledger-server statements/1
  kubectl delete namespace tuned --timeout=3m
}

# shellcheck disable=SC2034
uninstalling_leaves_clusters_running() {
  namespace=quickstart
  local before
  before=$(pod_ids)
  helm uninstall druzy --namespace druzy-system --wait
  expect 'orders products' k get regions --output 'jsonpath={.items[*].metadata.name}'
  verify_everything
  expect "$before" pod_ids
}
