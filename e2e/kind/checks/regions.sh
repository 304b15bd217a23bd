# shellcheck shell=bash
# Regions, on the quickstart's cluster.

the_quickstart_becomes_ready() {
  new_namespace quickstart
  k apply --filename manifests/quickstart/regions.yaml
  eventually '^False ClusterNotFound' condition region/orders Ready
  k apply --filename manifests/quickstart
  wait_ready --filename manifests/quickstart
  k wait --for=condition=Redundant --timeout=3m regions --all
  k get druzy
  expect '3 3' field cachecluster/shop '{.status.locatorsUp} {.status.serversUp}'
  expect 113 field region/orders '{.status.buckets}'
  rest_put shop-server orders/1 '{"item": "lamp"}'
}

a_deleted_server_pod_loses_nothing() {
  local keys=({100..199})
  rest_put_many shop-server orders 1 "${keys[@]}"
  k delete pod shop-server-1
  expect "${#keys[@]}" count_version shop-server orders 1 "${keys[@]}"
  eventually '^True' condition pod/shop-server-1 Ready
}

region_edits_apply_live() {
  # Spelling out the defaults is not a change.
  edit region/orders '{"name": "/orders", "partition": {"redundantCopies": 3, "totalNumBuckets": 113}}'
  eventually '^False CopiesMissing.*4 copies' condition region/orders Redundant
  eventually '^0$' field pdb/shop-server '{.spec.maxUnavailable}'
  edit region/orders '{"partition": {"redundantCopies": 1}}'
  k wait --for=condition=Redundant --timeout=3m region/orders
  expect 3 field region/orders '{.status.observedGeneration}'
  eventually '^1$' field pdb/shop-server '{.status.disruptionsAllowed}'
}

an_index_is_added_to_a_live_region() {
  local lamps="SELECT * FROM /orders o WHERE o.item = 'lamp'"
  edit region/orders '{"indexes": [{"name": "by_item", "expression": "item +"}]}'
  eventually '^False Refused.*by_item' condition region/orders Ready
  edit region/orders '{"indexes": [{"name": "by_item", "expression": "item"}]}'
  eventually 'index by_item' oql shop-server "EXPLAIN $lamps"
  expect lamp query '.[].item' oql shop-server "$lamps"
  eventually '^True' condition region/orders Ready
}

a_destroyed_region_is_restored_and_the_clis_is_left_alone() {
  resource Region by-hand 'type: PARTITION_REDUNDANT' | k exec --stdin shop-locator-0 -- druzy apply -f -
  rest_put shop-server by-hand/1 '{"mine": true}'
  create Region carts 'cluster: shop, type: PARTITION_REDUNDANT'
  wait_ready region/carts
  rest_put shop-server carts/1 '{"items": 1}'
  expect 200 http_status shop-locator /management/v1/resources/regions/carts --request DELETE
  eventually 'Warning Recreated' events carts
  eventually '^200$' http_status shop-server /geode/v1/carts/keys
  expect 404 http_status shop-server /geode/v1/carts/1
  rest_put shop-server carts/2 '{"items": 2}'
  expect '{"mine":true}' rest_get shop-server by-hand/1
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

# As when the definitions are a newer release's.
an_undecodable_resource_stops_no_other() {
  local kind path=/spec/versions/0/schema/openAPIV3Schema/properties/spec/properties/novelty
  for kind in regions cacheclusters; do
    kubectl patch crd "$kind.druzy.dev" --type json --patch "[{\"op\": \"add\", \"path\": \"$path\", \"value\": {\"type\": \"string\"}}]"
  done
  eventually created create Region odd 'cluster: shop, type: REPLICATE, novelty: x'
  eventually created create CacheCluster odd 'novelty: x'
  eventually '^False Invalid.*novelty' condition region/odd Ready
  eventually '^False Invalid.*novelty' condition cachecluster/odd Ready
  create Region plain 'cluster: shop, type: REPLICATE, deletionPolicy: Delete'
  wait_ready region/plain
  k delete region/odd cachecluster/odd --timeout=1m
  for kind in regions cacheclusters; do
    kubectl patch crd "$kind.druzy.dev" --type json --patch "[{\"op\": \"remove\", \"path\": \"$path\"}]"
  done
}

a_cluster_scales_as_an_autoscaler_would_have_it() {
  local scale=/apis/druzy.dev/v1/namespaces/quickstart/cacheclusters/shop/scale
  expect '3 3' query '"\(.spec.replicas) \(.status.replicas)"' kubectl get --raw "$scale"
  expect 'shop-server-0 shop-server-1 shop-server-2' \
    field pods '{.items[*].metadata.name}' --selector "$(query .status.selector kubectl get --raw "$scale")"
  # With no metrics to read, it still holds the count within its bounds.
  k autoscale cachecluster shop --min 1 --max 2
  eventually '^2$' field cachecluster/shop '{.status.replicas}'
  wait_settled shop
  expect '{"item":"lamp"}' rest_get shop-server orders/1
}

deleting_a_namespace_leaves_no_stuck_finalizer() {
  edit cachecluster/shop '{"deletionPolicy": "Delete"}'
  eventually 'delete-volumes' field cachecluster/shop '{.metadata.finalizers}'
  expect '["druzy.dev/destroy-region"]' field region/plain '{.metadata.finalizers}'
  kubectl delete namespace quickstart --timeout=3m
}
