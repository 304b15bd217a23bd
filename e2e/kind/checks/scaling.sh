# shellcheck shell=bash
# The cluster in manifests/zones, with a writer running, as it is scaled and changed.

readonly AGED=({1000..1199})

resources_wait_for_each_other_in_any_order() {
  new_namespace zones
  share_backups
  k apply --filename manifests/zones/regions.yaml --filename manifests/zones/zones.yaml --filename manifests/zones/backups.yaml
  create Rebalance now 'cluster: shop'
  create Region scratch 'cluster: shop, type: PARTITION, deletionPolicy: Delete'
  local object
  for object in zone/a region/orders diskstore/orders backup/nightly rebalance/now; do
    eventually '^False ClusterNotFound' condition "$object" Ready
  done
  # As Argo CD tracks what it applies.
  kubectl label --local --filename manifests/zones/cluster.yaml app.kubernetes.io/instance=argo-app --output yaml |
    kubectl annotate --local --filename - argocd.argoproj.io/tracking-id=argo-app:shop --output yaml | k apply --filename -
  k label zone a app.kubernetes.io/instance=argo-app
  wait_ready cachecluster/shop zone/{a,b,c} diskstore/orders region/{orders,carts,products,scratch} rebalance/now backup/nightly
  expect 'Succeeded 100' field rebalance/now '{.status.phase} {.status.progress.percent}'
  start_writer writer orders carts products
  # Its region has no redundancy, so it stops before a node does.
  start_writer scribbler scratch
  wait_ready pod/writer pod/scribbler
  edit backup/nightly '{"schedule": "* * * * *", "retention": {"keep": 2}}'
  wait_settled shop
  k get druzy
}

tracking_labels_are_not_copied() {
  local children
  children=$(k get statefulsets,services,poddisruptionbudgets,pods,persistentvolumeclaims --selector druzy.dev/cluster --output yaml)
  [[ $children == *shop-server-a-0* && $children != *argo* ]] || fail "a child has Argo CD's label or annotation"
}

# scale ZONE=REPLICAS...: returns once the operator has finished.
scale() {
  local pair
  for pair; do k scale "zone/${pair%=*}" --replicas "${pair#*=}"; done
  k wait --for=condition=UpToDate --timeout=5m redundancyzones --all
  wait_settled shop
}

# Prints the names of the servers that hold copies.
holders() {
  query '[.members[] | select(.copies > 1) | .name | ltrimstr("shop-server-")] | join(" ")' http shop-locator /management/v1/cluster
}

rebalances() {
  query '[.[] | select(.request.kind == "rebalance")] | length' http shop-locator /management/v1/operations
}

scaling_from_3_to_5_to_3_loses_nothing() {
  local before
  before=$(rebalances)
  rest_put_many shop-server orders 1 "${AGED[@]}"
  scale a=2 b=2
  expect 'a-0 a-1 b-0 b-1 c-0' holders
  expect $((before + 1)) rebalances
  old_volume=$(field persistentvolumeclaim/store-orders-shop-server-a-1 '{.spec.volumeName}')

  scale a=1 b=1
  expect 'a-0 b-0 c-0' holders
  expect 3 query '[.members[] | select(.role == "server")] | length' http shop-locator /management/v1/cluster
  expect 6 count_of persistentvolumeclaims --selector druzy.dev/role=server
  writers_are_content writer scribbler
}

a_scheduled_backup_is_taken() {
  eventually '^nightly-' field backup/nightly '{.status.lastBackup.name}'
  # shellcheck disable=SC2034 # A later check sees it pruned.
  early_backup=$(field backup/nightly '{.status.lastBackup.name}')
}

scaling_up_again_serves_nothing_stale() {
  local changed=("${AGED[@]:0:100}") removed=("${AGED[@]:100}")
  rest_put_many shop-server orders 2 "${changed[@]}"
  expect 200 http_status shop-server "/geode/v1/orders/$(commas "${removed[@]}")" --request DELETE
  scale a=2
  expect 'a-0 a-1 b-0 c-0' holders
  [[ $(field persistentvolumeclaim/store-orders-shop-server-a-1 '{.spec.volumeName}') != "${old_volume:?}" ]] || fail "the old volume is back"
  expect 100 count_version pods/shop-server-a-1 orders 2 "${AGED[@]}"
  expect 0 count_version pods/shop-server-a-1 orders 1 "${AGED[@]}"
}

begin_scale_down() {
  k scale zone/a --replicas 1
  k wait persistentvolumeclaim/data-shop-server-a-1 --for='jsonpath={.metadata.annotations.druzy\.dev/out-of-service}' --timeout=3m
}

a_scale_down_can_be_taken_back() {
  begin_scale_down
  scale a=2
  expect 'a-0 a-1 b-0 c-0' holders
}

a_killed_operator_finishes_its_scale_down() {
  local leader container
  leader=$(operator_leader)
  container=$(kubectl --namespace druzy-system get pod "$leader" --output 'jsonpath={.status.containerStatuses[0].containerID}')
  begin_scale_down
  docker exec "$KIND_CLUSTER_NAME-control-plane" crictl stop --timeout 0 "${container#*//}"
  expect 4 query '[.members[] | select(.role == "server")] | length' http shop-locator /management/v1/cluster
  scale a=1
  expect 137 kubectl --namespace druzy-system get pod "$leader" --output 'jsonpath={.status.containerStatuses[0].lastState.terminated.exitCode}'
  expect 'a-0 b-0 c-0' holders
  expect 6 count_of persistentvolumeclaims --selector druzy.dev/role=server
  writers_are_content writer scribbler
}

zones_are_removed_only_if_redundancy_fits() {
  k scale zone/b --replicas 0
  k delete zone c
  eventually '^False ScaleDownRefused.*keeps 2 copies' condition cachecluster/shop UpToDate
  k scale zone/b --replicas 1
  eventually '^$' k get statefulset shop-server-c --output name --ignore-not-found
  wait_settled shop
  expect 'a-0 b-0' holders
  expect 4 count_of persistentvolumeclaims --selector druzy.dev/role=server
  k apply --filename manifests/zones/zones.yaml
  scale c=1
  expect 'a-0 b-0 c-0' holders
}

a_bad_image_stops_at_one_pod_and_a_good_one_reaches_all() {
  local before
  before=$(pod_ids druzy.dev/role=server)
  # No registry is asked for a name that is not valid.
  edit cachecluster/shop '{"image": "Not An Image"}'
  eventually '^False WaitingForLocators.*InvalidImageName' condition cachecluster/shop UpToDate
  expect "$before" pod_ids druzy.dev/role=server
  expect 2 field cachecluster/shop '{.status.locatorsUp}'

  edit cachecluster/shop "{\"image\": \"$NEXT_IMAGE\"}"
  wait_settled shop
  expect "$NEXT_IMAGE" query '[.items[].spec.containers[0].image] | unique | join(" ")' k get pods --selector druzy.dev/cluster --output json
  eventually 'Normal Draining.*shop-server-b-0, which is to be restarted' events shop
  expect 'a-0 b-0 c-0' holders
  writers_are_content writer scribbler
}
