# shellcheck shell=bash
# The two clusters in manifests/sites, and their queues.

readonly FROM_EAST=({100..149}) FROM_WEST=({200..249}) WHILE_APART=({300..399})

east() {
  namespace=east "$@"
}

west() {
  namespace=west "$@"
}

# The sites keep to the control plane, since the workers are drained and stopped meanwhile.
start_site() {
  local role=node-role.kubernetes.io/control-plane pod
  pod="{\"pod\": {\"nodeSelector\": {\"$role\": \"\"}, \"tolerations\": [{\"key\": \"$role\", \"operator\": \"Exists\"}]}}"
  kubectl patch --local --filename "manifests/sites/${namespace:?}/cluster.yaml" --type merge --output yaml \
    --patch "{\"spec\": {\"locators\": $pod, \"servers\": $pod}}" | k apply --filename -
}

# queue_status OBJECT: prints "CONNECTION EVENTS PARKED".
queue_status() {
  field "$1" '{.status.connection} {.status.events} {.status.parkedEvents}'
}

# sender_metric NAME: its sum over the servers of the east, as Prometheus has it.
sender_metric() {
  prometheus_value "sum($1{namespace=\"east\", kind=\"gateway\", queue=\"to-west\"})"
}

# orders VERSION KEY...
orders() {
  count_version shop-server orders "$@"
}

delete_orders() {
  expect 200 http_status shop-server "/geode/v1/orders/$(commas "$@")" --request DELETE
}

two_sites_start_in_any_order() {
  west new_namespace west
  west k apply --filename manifests/sites/west/queues.yaml
  west eventually '^False ClusterNotFound' condition gatewaysender/to-east Ready
  west start_site
  west k apply --filename manifests/sites/west/regions.yaml

  new_namespace east
  k create secret generic audit --from-literal token=for-the-suite
  start_site
  k apply --filename manifests/sites/east/regions.yaml
  eventually '^False WaitingForQueue.*to-west' condition region/orders Ready
  k apply --filename manifests/sites/east/queues.yaml
  wait_ready --filename manifests/sites/east
  west wait_ready --filename manifests/sites/west
  start_prometheus east
  k wait --for=condition=Connected --timeout=3m gatewaysender/to-west
  west k wait --for=condition=Connected --timeout=3m gatewaysender/to-east
  k get druzy
}

stream_during_a_put_in_the_west() {
  (sleep 1 && west rest_put shop-server orders/streamed '{"version": 0}') &
  # It ends only by its deadline.
  http shop-server /events/v1/regions/orders --no-buffer --max-time 3 || wait $!
}

two_sites_replicate_both_ways() {
  east rest_put_many shop-server orders 1 "${FROM_EAST[@]}"
  west rest_put_many shop-server orders 1 "${FROM_WEST[@]}"
  east eventually '^50$' orders 1 "${FROM_WEST[@]}"
  west eventually '^50$' orders 1 "${FROM_EAST[@]}"
  east delete_orders "${FROM_WEST[@]:0:10}"
  west delete_orders "${FROM_EAST[@]:0:10}"
  east eventually '^40$' orders 1 "${FROM_EAST[@]}"
  west eventually '^40$' orders 1 "${FROM_WEST[@]}"
  east eventually 'data:.*streamed' stream_during_a_put_in_the_west
}

a_paused_sender_keeps_its_events() {
  edit gatewaysender/to-west '{"paused": true}'
  eventually '^Paused 0 0$' queue_status gatewaysender/to-west
  rest_put shop-server orders/held '{"version": 1}'
  eventually '^Paused 1 0$' queue_status gatewaysender/to-west
  west expect 404 http_status shop-server /geode/v1/orders/held
  edit gatewaysender/to-west '{"paused": false}'
  west eventually '^200$' http_status shop-server /geode/v1/orders/held
}

# The listener is a region's REST route, which stores each batch. Nothing is sent unless the Secret gives the token.
an_async_queue_waits_for_its_listener() {
  west create Region batches 'cluster: shop, type: REPLICATE_PERSISTENT'
  eventually '^Failing [1-9][0-9]+ 0$' queue_status asynceventqueue/audit
  west wait_ready region/batches
  edit asynceventqueue/audit '{"listener": {"http": {"url": "http://shop-server.west.svc:7070/geode/v1/batches"}}}'
  west eventually '"held"' http shop-server '/geode/v1/batches?limit=ALL'
}

a_queue_outlasts_the_other_site_and_its_own_pods() {
  # The operator refuses to scale data away. This stops every pod, and keeps the volumes.
  west k delete cachecluster shop --timeout=1m
  west eventually '^0$' count_of pods
  eventually '^0$' sender_metric druzy_queue_events
  rest_put_many shop-server orders 2 "${WHILE_APART[@]}"
  eventually '^100$' sender_metric druzy_queue_events
  delete_orders "${FROM_EAST[@]:10:20}"
  eventually '^120$' sender_metric druzy_queue_events
  eventually '^Failing 120 0$' queue_status gatewaysender/to-west
  eventually '^[1-9]' field gatewaysender/to-west '{.status.oldestEventSeconds}'

  local restarted
  k delete pods --selector druzy.dev/cluster --grace-period 1
  eventually '^3$' count_of pods --selector druzy.dev/cluster
  wait_ready pods --selector druzy.dev/cluster
  restarted=$(date +%s)
  scrape east
  eventually '^120$' prometheus_value \
    "sum(druzy_queue_events{namespace=\"east\", queue=\"to-west\"} and timestamp(druzy_queue_events) > $restarted)"

  west start_site
  west eventually '^100$' orders 2 "${WHILE_APART[@]}"
  west eventually '^20$' orders 1 "${FROM_EAST[@]}"
  eventually '^0$' sender_metric druzy_queue_events
  eventually '^Connected 0 0$' queue_status gatewaysender/to-west
  eventually '^Connected 0 0$' queue_status asynceventqueue/audit
  west eventually '^Connected 0 0$' queue_status gatewaysender/to-east
  # A later check demands that no status changes.
  west k wait --for=condition=Redundant --timeout=3m regions --all
  k wait --for=condition=Redundant --timeout=3m regions --all
  west wait_settled shop
  wait_settled shop
}

queues_are_deleted_in_any_order() {
  local live=(http_status shop-locator /management/v1/resources/asynceventqueues/audit)
  namespace=east
  k delete asynceventqueue audit --wait=false
  eventually '^False WaitingToDelete.*orders' condition asynceventqueue/audit Ready
  expect 200 "${live[@]}"
  edit region/orders '{"asyncEventQueues": null}'
  eventually '^0$' count_of asynceventqueues
  expect 404 "${live[@]}"

  # A region that outlives its Region keeps its sender.
  k delete region/orders gatewaysender/to-west --timeout=1m
  eventually 'Warning Retained' events to-west
  expect 200 http_status shop-locator /management/v1/resources/gatewaysenders/to-west

  west edit cachecluster/shop '{"gatewayReceiver": null}'
  west eventually '^$' k get service shop-gateway --output name --ignore-not-found
  kubectl delete namespace east west --timeout=3m
}
