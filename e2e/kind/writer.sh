# shellcheck shell=bash
# The stock Geode client, in pods on the control plane, which the suite neither drains nor stops.

readonly JAVA=(java -Xmx64m -Xss256k -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -classpath '/client/classes:/client/lib/*')

# start_writer POD REGION...: it writes and reads until its pod is deleted.
start_writer() {
  local command=("${JAVA[@]}" -Dwriter.bind=0.0.0.0 dev.druzy.e2e.kind.KindWriter shop-locator 10334 7070 "${@:2}")
  k apply --filename - <<YAML
apiVersion: v1
kind: Pod
metadata: {name: $1}
spec:
  restartPolicy: Never
  terminationGracePeriodSeconds: 0
  nodeName: $KIND_CLUSTER_NAME-control-plane
  securityContext:
    runAsNonRoot: true
    seccompProfile: {type: RuntimeDefault}
  containers:
    - name: client
      image: druzy-e2e-client:dev
      imagePullPolicy: Never
      command: $(printf '%s\n' "${command[@]}" | jq --raw-input . | jq --slurp --compact-output)
      readinessProbe: {httpGet: {path: /ready, port: 7070}, periodSeconds: 2, timeoutSeconds: 5}
      securityContext:
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
YAML
}

# writer POD PATH
writer() {
  http "pods/$1" "$2" --fail --max-time 300
}

# Each has met no error, finds every write that was acknowledged, and has written since it was last asked.
writers_are_content() {
  local pod report count
  for pod; do
    report=$(writer "$pod" /verify)
    echo "$pod: $report"
    [[ $report =~ ^acknowledged=([0-9]+)\ errors=0\ wrong=0\  ]] || fail "$pod lost a write or met an error"
    count=${BASH_REMATCH[1]}
    ((count > $(cat "${work:?}/$pod" 2>/dev/null || echo 0))) || fail "$pod has stopped writing"
    echo "$count" >"$work/$pod"
  done
}

# java_client LOCATOR REGION write|verify COUNT
java_client() {
  kubectl --namespace zones exec writer -- "${JAVA[@]}" dev.druzy.e2e.kind.KindClient "$1" 10334 "${@:2}"
}
