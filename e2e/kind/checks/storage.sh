# shellcheck shell=bash
# Locators, volumes and deletion, on the small cluster in manifests/tuned.

readonly STATEMENTS=({100..199})

statements_are_whole() {
  eventually "^${#STATEMENTS[@]}\$" count_version ledger-server statements 1 "${STATEMENTS[@]}"
}

the_tuned_cluster_becomes_ready() {
  new_namespace tuned
  k apply --filename manifests/tuned
  wait_ready --filename manifests/tuned
  [[ $(condition rebalance/preview Ready) == *'would move'* ]] || fail "the Rebalance did not simulate"
  rest_put_many ledger-server statements 1 "${STATEMENTS[@]}"
}

locators_go_from_1_to_3_to_5_and_back() {
  local count before
  before=$(pod_ids druzy.dev/role=server)
  for count in 3 5 3 1; do
    edit cachecluster/ledger "{\"locators\": {\"replicas\": $count}}"
    wait_settled ledger
    expect "$count true" query '"\(.voters | length) \(.settled)"' http ledger-locator /management/v1/locators
    expect "$count" count_of persistentvolumeclaims --selector druzy.dev/role=locator
  done
  expect "$before" pod_ids druzy.dev/role=server
  statements_are_whole
}

a_restart_that_would_lose_data_is_refused() {
  local before
  before=$(pod_ids druzy.dev/role=server)
  edit cachecluster/ledger '{"servers": {"pod": {"annotations": {"example.com/edited": "yes"}}}}'
  eventually '^False RestartRefused' condition cachecluster/ledger UpToDate
  expect "$before" pod_ids druzy.dev/role=server
  edit cachecluster/ledger '{"servers": {"pod": {"annotations": null}}}'
  wait_settled ledger
  # Two servers cannot cover for each other while one region needs both, and another is pinned to one.
  edit region/transfers '{"partition": {"minCopies": 1}}'
  rest_put_many ledger-server sessions 1 "${STATEMENTS[@]}"
  edit region/sessions '{"partition": {"fixedPartitions":
    [{"name": "europe", "prefixes": ["eu-"], "numBuckets": 7}, {"name": "rest", "numBuckets": 13}]}}'
}

a_running_cluster_gets_a_store_volume_and_outside_addresses() {
  edit cachecluster/ledger '{"externalAccess": {"domain": "tuned.svc", "annotations": {"example.com/host": "{host}"}}}'
  # There is no load balancer here.
  eventually '^False WaitingForLoadBalancer' condition cachecluster/ledger UpToDate
  expect 'LoadBalancer ledger-server-1.tuned.svc' field service/ledger-server-1 '{.spec.type} {.metadata.annotations.example\.com/host}'
  create DiskStore default 'cluster: ledger, storage: {size: 1Gi}'
  eventually '^False WaitingForVolumes' condition diskstore/default Ready
  edit cachecluster/ledger '{"externalAccess": {"serviceType": "ClusterIP"}}'
  wait_ready diskstore/default
  wait_settled ledger

  expect 'Bound Bound' field persistentvolumeclaims '{.items[?(@.spec.resources.requests.storage=="1Gi")].status.phase}'
  expect ledger-server-1.tuned.svc:40404 query '.members[-1].clientAddress' http ledger-locator /management/v1/cluster
  statements_are_whole
  # It has no redundancy, and neither server could be drained whole.
  expect "${#STATEMENTS[@]}" count_version ledger-server sessions 1 "${STATEMENTS[@]}"
  java_client ledger-locator-0.tuned.svc statements write 200
}

volumes_grow_where_their_class_allows() {
  edit cachecluster/ledger '{"servers": {"storage": {"size": "3Gi"}}}'
  eventually '^False VolumeGrowthRefused' condition cachecluster/ledger UpToDate
  # kind's volumes cannot really grow, so this shows only what the operator asks for.
  kubectl patch storageclass standard --patch '{"allowVolumeExpansion": true}'
  eventually '^3Gi$' field persistentvolumeclaim/data-ledger-server-1 '{.spec.resources.requests.storage}'
  expect 3Gi field statefulset/ledger-server '{.spec.volumeClaimTemplates[0].spec.resources.requests.storage}'
}

a_cluster_deleted_before_its_regions_comes_back_with_its_data() {
  expect '["druzy.dev/destroy-region"]' field region/transfers '{.metadata.finalizers}'
  k delete cachecluster ledger --timeout=1m
  k delete region/transfers diskstore/default --timeout=1m
  eventually '^$' k get pods,statefulsets,services,poddisruptionbudgets --selector druzy.dev/cluster --output name --ignore-not-found
  expect 5 count_of persistentvolumeclaims

  # The store's volumes are found without their DiskStore.
  k apply --filename manifests/tuned
  wait_ready cachecluster/ledger region/statements
  statements_are_whole
  java_client ledger-locator.tuned.svc statements verify 200
  kubectl delete namespace tuned --timeout=3m
}
