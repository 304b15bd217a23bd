# shellcheck shell=bash
# What the checks are written with. `run` sets $proxy, and each check sets $namespace.

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

k() {
  kubectl --namespace "${namespace:?}" "$@"
}

# Every pod must pass the restricted Pod Security level.
new_namespace() {
  namespace=$1
  kubectl create namespace "$namespace"
  kubectl label namespace "$namespace" pod-security.kubernetes.io/enforce=restricted
}

# resource KIND NAME SPEC
resource() {
  printf 'apiVersion: druzy.dev/v1\nkind: %s\nmetadata: {name: %s}\nspec: {%s}\n' "$@"
}

create() {
  resource "$@" | k apply --filename -
}

# edit OBJECT JSON [KUBECTL ARGUMENTS]
edit() {
  k patch "$1" --type merge --patch "{\"spec\": $2}" "${@:3}"
}

run_checks() {
  local check started
  for check; do
    started=$SECONDS
    echo "=== ${check//_/ }"
    "$check"
    echo "=== passed in $((SECONDS - started)) s: ${check//_/ }"
  done
}

# expect TEXT COMMAND...: the command prints exactly that.
expect() {
  local wanted=$1 got
  shift
  got=$("$@") || fail "$* failed: $got"
  [[ $got == "$wanted" ]] || fail "$* gave '$got', not '$wanted'"
}

# eventually PATTERN COMMAND...: the command's output comes to match the regular expression.
eventually() {
  local pattern=$1 deadline=$((SECONDS + 180)) got
  shift
  until got=$("$@" 2>&1) && [[ $got =~ $pattern ]]; do
    ((SECONDS < deadline)) || fail "$* still gives '$got', which does not match '$pattern'"
    sleep 1
  done
}

# refused WORDS COMMAND...: the command fails, and says why.
refused() {
  local words=$1 got
  shift
  if got=$("$@" 2>&1); then fail "$* was accepted, but should be refused with '$words'"; fi
  [[ $got == *"$words"* ]] || fail "$* was refused with '$got', not '$words'"
}

# field OBJECT JSONPATH [KUBECTL ARGUMENTS]
field() {
  k get "$1" --output "jsonpath=$2" "${@:3}"
}

# query FILTER COMMAND...: jq over the command's output.
query() {
  "${@:2}" | jq --raw-output "$1"
}

count_of() {
  query '.items | length' k get "$@" --output json
}

events() {
  field events '{range .items[*]}{.type} {.reason}: {.message}{"\n"}{end}' --field-selector "involvedObject.name=$1"
}

# condition OBJECT TYPE: prints "STATUS REASON: MESSAGE".
condition() {
  local path=".status.conditions[?(@.type=='$2')]"
  k get "$1" --output "jsonpath={$path.status} {$path.reason}: {$path.message}"
}

wait_ready() {
  k wait --for=condition=Ready --timeout=5m "$@"
}

wait_settled() {
  k wait --for=condition=UpToDate --timeout=5m "cachecluster/$1"
}

# pod_ids [SELECTOR]
pod_ids() {
  field pods '{range .items[*]}{.metadata.uid}/{.status.containerStatuses[0].restartCount} {end}' --selector "${1:-druzy.dev/cluster}"
}

# http SERVICE|pods/POD PATH [CURL ARGUMENTS]: a request to an HTTP port, by way of the API server.
http() {
  local target=services/$1:http
  if [[ $1 == pods/* ]]; then target=$1:7070; fi
  curl --silent --show-error --max-time 30 --noproxy '*' "${@:3}" "${proxy:?}/api/v1/namespaces/$namespace/$target/proxy$2"
}

http_status() {
  http "$@" --output /dev/null --write-out '%{http_code}'
}

# rest_put SERVICE REGION/KEY JSON
rest_put() {
  expect 200 http_status "$1" "/geode/v1/$2" --request PUT --header 'Content-Type: application/json' --data "$3"
}

# rest_get SERVICE REGION/KEY: prints the JSON without its spaces.
rest_get() {
  http "$1" "/geode/v1/$2" | tr -d ' \n'
}

# oql SERVICE QUERY: prints the JSON array of its results.
oql() {
  http "$1" /geode/v1/queries/adhoc --get --data-urlencode "q=$2"
}

commas() {
  local IFS=,
  echo "$*"
}

# rest_put_many SERVICE REGION VERSION KEY...
rest_put_many() {
  rest_put "$1" "$2/$(commas "${@:4}")" "$(jq --null-input --compact-output "[range($# - 3) | {version: $3}]")"
}

# count_version SERVICE REGION VERSION KEY...: how many of the keys have that version.
count_version() {
  query "[.[\"$2\"][] | select(.version == $3)] | length" http "$1" "/geode/v1/$2/$(commas "${@:4}")?ignoreMissingKey=true"
}

# Offers the namespace's claim `backups` the folder that all nodes share.
share_backups() {
  kubectl apply --filename - <<YAML
apiVersion: v1
kind: PersistentVolume
metadata: {name: backups-$namespace}
spec:
  storageClassName: standard
  accessModes: [ReadWriteMany]
  capacity: {storage: 10Gi}
  claimRef: {namespace: $namespace, name: backups}
  hostPath: {path: /shared}
YAML
}

operator_leader() {
  local holder
  holder=$(kubectl --namespace druzy-system get lease druzy-operator --output 'jsonpath={.spec.holderIdentity}')
  echo "${holder%_*}"
}

# operator_metric PREFIX: the sum of the leading operator's samples whose names start with it.
operator_metric() {
  kubectl get --raw "/api/v1/namespaces/druzy-system/pods/$(operator_leader):8080/proxy/metrics" |
    awk -v prefix="$1" 'index($1, prefix) == 1 { sum += $2 } END { print sum + 0 }'
}
