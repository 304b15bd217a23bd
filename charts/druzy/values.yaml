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
