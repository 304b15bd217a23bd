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

# condition OBJECT TYPE: prints "STATUS REASON: MESSAGE".
condition() {
  local path=".status.conditions[?(@.type=='$2')]"
  k get "$1" --output "jsonpath={$path.status} {$path.reason}: {$path.message}"
}

wait_ready() {
  k wait --for=condition=Ready --timeout=5m "$@"
}

pod_ids() {
  k get pods --selector druzy.dev/cluster --output 'jsonpath={.items[*].metadata.uid}'
}

# http SERVICE PATH [CURL ARGUMENTS]: a request to a Service's HTTP port, by way of the API server.
http() {
  curl --silent --show-error --max-time 30 --noproxy '*' "${@:3}" \
    "${proxy:?}/api/v1/namespaces/$namespace/services/$1:http/proxy$2"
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

# java_client REGION write|verify COUNT
java_client() {
  k exec client -- java -Xmx256m -classpath '/client/classes:/client/lib/*' \
    dev.druzy.e2e.kind.KindClient shop-locator 10334 "$@"
}

# operator_metric PREFIX: the sum of the operator's samples whose names start with it.
operator_metric() {
  local pod
  pod=$(kubectl --namespace druzy-system get pods --output 'jsonpath={.items[0].metadata.name}')
  kubectl get --raw "/api/v1/namespaces/druzy-system/pods/$pod:8080/proxy/metrics" |
    awk -v prefix="$1" 'index($1, prefix) == 1 { sum += $2 } END { print sum + 0 }'
}
