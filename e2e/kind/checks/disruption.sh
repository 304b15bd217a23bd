# shellcheck shell=bash
# The same cluster, as its nodes and pods are taken away.

node_of_zone() {
  kubectl get nodes --selector "topology.kubernetes.io/zone=$1" --output 'jsonpath={.items[0].metadata.name}'
}

evict() {
  printf '{"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": "%s"}}' "$1" |
    kubectl create --raw "/api/v1/namespaces/${namespace:?}/pods/$1/eviction" --filename -
}

a_node_drain_finishes_and_loses_nothing() {
  local node
  node=$(node_of_zone b)
  # Each server has the only copy of a third of the region scratch.
  refused 'disruption budget' evict shop-server-b-0
  kubectl drain "$node" --ignore-daemonsets --timeout=3m
  expect 'a-0 c-0' holders
  refused 'disruption budget' evict shop-server-a-0
  writers_are_content scribbler
  kubectl uncordon "$node"
  eventually '^a-0 b-0 c-0$' holders
  wait_settled shop
  writers_are_content writer scribbler
  k delete pod/scribbler region/scratch --timeout=1m
}

a_stopped_zone_is_recovered_from_and_rebalanced_onto() {
  local node
  node=$(node_of_zone c)
  docker stop --time 0 "$node"
  eventually 'Normal RestoringRedundancy' events shop
  eventually '^True' condition cachecluster/shop Redundant
  [[ $(condition zone/c Ready) == *'its node is not ready'* ]] || fail "the zone does not say why it is not ready"
  docker start "$node"
  eventually '^a-0 b-0 c-0$' holders
  wait_settled shop
  writers_are_content writer
}

scheduled_backups_are_pruned_and_start_a_new_cluster() {
  local name list=(http shop-locator '/management/v1/backups?target=/backups/shop')
  eventually '^false$' query "any(.backups[]; .name == \"${early_backup:?}\")" "${list[@]}"
  # A date that is half a year away.
  edit backup/nightly "{\"schedule\": \"0 0 1 $(((10#$(date -u +%m) + 5) % 12 + 1)) *\"}"
  wait_ready backup/nightly
  eventually '^true$' query '.status | .active == null and .prunedAfter == .lastBackup.name' k get backup nightly --output json
  expect 'complete complete' query '[.backups[].state] | join(" ")' "${list[@]}"

  rest_put shop-server carts/late '{"in": "the last backup"}'
  create Backup once 'cluster: shop, target: /backups/shop'
  wait_ready backup/once
  name=$(field backup/once '{.status.lastBackup.name}')
  k apply --filename manifests/restore
  wait_ready --filename manifests/restore
  expect "$(field backup/once '{.status.lastBackup.entries}') entries of $name" field cachecluster/copy '{.status.restore.message}'
  expect '{"in":"thelastbackup"}' rest_get copy-server carts/late
  expect 100 count_version copy-server orders 2 "${AGED[@]}"
  k delete --filename manifests/restore --timeout=1m
  eventually '^0$' count_of persistentvolumeclaims --selector druzy.dev/cluster=copy
}

# The API server's own count of writes to the kinds that the operator can write, apart from its Lease.
# Events are counted by their reporter, since the scheduler repeats its own for as long as a pod waits for a node.
api_writes() {
  local events
  events=$(kubectl get events.events.k8s.io --all-namespaces --output json |
    jq '[.items[] | select(.reportingController == "druzy-operator") | .series.count // 1] | add // 0')
  ((events > 0)) || fail "the operator's events are not being counted"
  kubectl get --raw /metrics | awk -v sum="$events" '/^apiserver_request_total.*dry_run="".*verb="(POST|PUT|PATCH|APPLY|DELETE)"/ &&
    /group="druzy.dev"|resource="(statefulsets|services|poddisruptionbudgets|persistentvolumeclaims)"/ { sum += $2 }
    END { print sum + 0 }'
}

# Checks that write nothing fill the two minutes.
a_settled_cluster_causes_no_writes() {
  local own seen passes end
  wait_settled shop
  scrape zones east
  wait_ready regions --all
  k wait --for=condition=Redundant --timeout=1m regions --all
  own=$(operator_metric druzy_operator_api_writes_total) seen=$(api_writes) end=$((SECONDS + 121))
  passes=$(operator_metric druzy_operator_reconcile_duration_seconds_count)
  ((own > 0 && seen > 0)) || fail "writes are not being counted"
  run_checks bad_resources_are_refused unsafe_edits_are_refused tracking_labels_are_not_copied \
    prometheus_answers_every_dashboard_query the_plain_install_is_current alerts_and_dashboards_pass_their_own_checks
  sleep $((end > SECONDS ? end - SECONDS : 0))
  (($(operator_metric druzy_operator_reconcile_duration_seconds_count) > passes + 20)) || fail "the operator has stalled"
  expect "$own" operator_metric druzy_operator_api_writes_total
  expect "$seen" api_writes
  kubectl delete namespace monitoring --wait=false
}

all_pods_deleted_at_once_come_back() {
  local addresses=(field pods '{.items[*].status.podIP}' --selector druzy.dev/cluster) address before
  before=$("${addresses[@]}")
  writers_are_content writer
  writer writer /pause
  k delete pods --selector druzy.dev/cluster --grace-period 1
  eventually '^6$' count_of pods --selector druzy.dev/cluster
  wait_ready pods --selector druzy.dev/cluster
  eventually '^0$' query '.status.bucketsWithoutRedundancy' http shop-locator /management/v1/resources/regions/orders
  for address in $("${addresses[@]}"); do
    [[ " $before " != *" $address "* ]] || fail "a pod has the address $address again"
  done
  eventually '^True ServingAfterLoss' condition region/carts Ready
  writer writer '/forget?region=carts'
  writer writer '/forget?region=products'
  # kind drops what is sent to an old address, and the client would wait 59 s for each dial.
  for address in $before; do
    docker exec "$KIND_CLUSTER_NAME-control-plane" ip route add unreachable "$address/32"
  done
  writer writer /resume
  writers_are_content writer
  wait_settled shop
}
