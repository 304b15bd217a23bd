# shellcheck shell=bash
# The chart's dashboards and alerts, against a Prometheus that scrapes the real pods.

prometheus_api() {
  namespace=monitoring http prometheus "/api/v1/$1" --fail "${@:2}"
}

# prometheus_value QUERY
prometheus_value() {
  query '.data.result[].value[1]' prometheus_api query --get --data-urlencode "query=$1"
}

# count_rules HEALTH: how many of the rules that Prometheus has loaded are in that health.
count_rules() {
  prometheus_api rules | jq --arg health "$1" '[.data.groups[].rules[] | select(.health == $health)] | length'
}

# Pending ones count, since most would need longer to fire than the suite waits.
critical_alerts() {
  prometheus_api alerts | jq --compact-output '[.data.alerts[].labels | select(.severity == "critical")]'
}

# metrics_are_well_formed NAMESPACE SELECTOR
metrics_are_well_formed() {
  local pods pod port metrics
  pods=$(kubectl --namespace "$1" get pods --selector "$2" --field-selector status.phase=Running --output json |
    jq --raw-output '.items[] | "\(.metadata.name) \(.spec.containers[].ports[]? | select(.name == "http").containerPort)"')
  [[ -n $pods ]] || fail "no pod in $1 matches $2"
  while read -r pod port; do
    metrics=$(kubectl get --raw "/api/v1/namespaces/$1/pods/$pod:$port/proxy/metrics")
    [[ $metrics == *druzy_* ]] || fail "$pod exports no metrics"
    promtool check metrics <<<"$metrics" || fail "promtool refuses the metrics of $pod"
  done <<<"$pods"
}

# targets SELECTOR NAMESPACE...: the pods as Kubernetes discovery would give them. Debian's Prometheus is built without it.
targets() {
  kubectl get pods --all-namespaces --selector "$1" --output json | jq '[.items[]
    | select(.metadata.namespace | IN($ARGS.positional[])) | . as $pod | .spec.containers[].ports[] | {
    targets: ["\($pod.status.podIP):\(.containerPort)"],
    labels: ({namespace: $pod.metadata.namespace, pod_name: $pod.metadata.name, pod_phase: $pod.status.phase, pod_container_port_name: .name}
      + ($pod.metadata.labels | with_entries(.key |= "pod_label_" + gsub("[^A-Za-z0-9]"; "_")))
      | with_entries(.key |= "__meta_kubernetes_" + .))}]' --args "${@:2}"
}

# write_targets NAMESPACE...: the operator, and the members that are there now.
write_targets() {
  kubectl --namespace monitoring create configmap druzy --from-file charts/druzy/alerts \
    --from-literal "members.json=$(targets 'druzy.dev/role in (locator, server)' "$@")" \
    --from-literal "operator.json=$(targets app.kubernetes.io/name=druzy-operator druzy-system)" \
    --dry-run=client --output yaml | kubectl apply --filename -
}

# scrape NAMESPACE...: gives the running Prometheus new targets.
scrape() {
  write_targets "$@"
  # The kubelet refreshes a pod's volumes when the pod changes, and otherwise only once a minute.
  kubectl --namespace monitoring annotate pods --all --overwrite "scraped=$(date +%s)"
}

# start_prometheus NAMESPACE...
start_prometheus() {
  sed '/^---/,$d' e2e/kind/prometheus.yaml | kubectl apply --filename -
  write_targets "$@"
  kubectl apply --filename e2e/kind/prometheus.yaml
  kubectl --namespace monitoring rollout status deployment/prometheus --timeout=3m
  eventually "^$(cat charts/druzy/alerts/*.yaml | grep -cE -- '- (alert|record):')\$" count_rules ok
}

# queries_have_data NAMESPACE DASHBOARD...
queries_have_data() {
  # Rates need two scrapes with requests between them.
  eventually '^All [0-9]+ queries have data' e2e/monitoring/check-queries \
    "${proxy:?}/api/v1/namespaces/monitoring/services/prometheus:http/proxy" "$1" shop druzy-system "${@:2}"
}

prometheus_answers_every_dashboard_query() {
  local queues=charts/druzy/dashboards/queues.json others
  mapfile -t others < <(find charts/druzy/dashboards -name '*.json' ! -path "$queues")
  queries_have_data "${namespace:?}" "${others[@]}"
  queries_have_data east "$queues"
  metrics_are_well_formed east druzy.dev/role=server
  metrics_are_well_formed "$namespace" druzy.dev/cluster=shop,druzy.dev/role=server
  metrics_are_well_formed "$namespace" druzy.dev/cluster=shop,druzy.dev/role=locator
  metrics_are_well_formed druzy-system app.kubernetes.io/name=druzy-operator
  expect 0 count_rules err
  eventually '^\[\]$' critical_alerts
}

alerts_and_dashboards_pass_their_own_checks() {
  e2e/run monitoring
}
