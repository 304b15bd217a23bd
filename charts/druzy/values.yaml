# The operator's image, which is also that of a new CacheCluster that names none.
image:
  repository: druzy
  # Empty means the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent

# For the operator's pod. A CacheCluster names its own.
imagePullSecrets: []

# One works at a time, and the others stand by.
replicas: 1

# The namespaces whose resources the operator runs, and has rights in. Empty means all.
watchNamespaces: []

# Read Nodes, to drain the servers on cordoned ones and to notice lost ones. It takes a ClusterRole.
watchNodes: true

crds:
  # Install and upgrade the CustomResourceDefinitions. Uninstalling keeps them.
  install: true

# error, warn, info, debug or trace.
logLevel: info

resources:
  requests:
    cpu: 20m
    memory: 32Mi
  limits:
    memory: 256Mi

podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""

# See docs/monitoring.md. In each part, an empty namespace means the release's.
monitoring:
  # Has the Prometheus Operator scrape the operator, and the members in the namespaces that it watches.
  podMonitor:
    enabled: false
    namespace: ""
    # What your Prometheus selects PodMonitors by.
    labels: {}
    annotations: {}
    # Empty means Prometheus' own. The alerts need an interval of at most 1m.
    interval: ""
    scrapeTimeout: ""
    # Applied after the chart's own.
    relabelings: []
    metricRelabelings: []

  # The rules in alerts/, for the Prometheus Operator.
  prometheusRule:
    enabled: false
    namespace: ""
    # What your Prometheus selects PrometheusRules by.
    labels: {}
    annotations: {}
    # Added to every alert, for routing.
    alertLabels: {}
    # The names of alerts to leave out.
    disabledAlerts: []
    # Where you publish docs/runbooks.md. Each alert then has a runbook_url that points to its section.
    runbookUrl: ""

  # A ConfigMap for each file in dashboards/, for Grafana's sidecar.
  dashboards:
    enabled: false
    namespace: ""
    # What the sidecar selects ConfigMaps by.
    labels:
      grafana_dashboard: "1"
    annotations: {}
