# The operator's image, which is also the default image of locators and servers.
image:
  repository: druzy
  # Empty means the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent

# For the operator's pod. A CacheCluster names its own.
imagePullSecrets: []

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
