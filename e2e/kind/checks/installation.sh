# shellcheck shell=bash
# The operator is upgraded, removed, and installed in other ways, under running clusters.

the_plain_install_is_current() {
  charts/render-install | diff manifests/install/operator.yaml - || fail "run charts/render-install >manifests/install/operator.yaml"
  refused 'colour' helm template charts/druzy --kube-version 1.33.0 --set colour=red
}

# The operator has made a whole pass over each cluster once it has answered an edit.
operator_answers() {
  local cluster
  for cluster in shop small; do
    edit "cachecluster/$cluster" "{\"autoRebalance\": {\"thresholdPercent\": $1}}"
    wait_settled "$cluster"
  done
}

may() {
  kubectl auth can-i --as system:serviceaccount:druzy-system:druzy-operator "$@" || true
}

upgrading_the_operator_restarts_no_pod() {
  local before
  # It has the operator's image, which the upgrade changes.
  create CacheCluster small 'locators: {replicas: 1}, servers: {replicas: 1}'
  wait_settled small
  before=$(pod_ids)
  expect no may get secrets --namespace zones
  expect yes may delete pods --namespace default
  helm upgrade druzy charts/druzy --namespace druzy-system --reuse-values --set "image.tag=${NEXT_IMAGE#*:}" \
    --set 'watchNamespaces={zones}' --wait --timeout 3m
  eventually "^$NEXT_IMAGE\$" query '[.items[].spec.containers[0].image] | unique | join(" ")' \
    kubectl get pods --namespace druzy-system --output json
  expect no may delete pods --namespace default
  operator_answers 1
  expect "$before" pod_ids
}

uninstalling_leaves_clusters_running() {
  local before
  before=$(pod_ids)
  helm uninstall druzy --namespace druzy-system --wait
  expect 3 count_of regions
  writers_are_content writer

  sed "s/druzy:[0-9.]*/$NEXT_IMAGE/" manifests/install/operator.yaml |
    kubectl apply --server-side --force-conflicts --filename manifests/install/definitions.yaml --filename -
  operator_answers 2
  expect "$before" pod_ids
  writers_are_content writer
}
