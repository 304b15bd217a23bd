# A small cluster with its resources, volumes and placement spelled out.
apiVersion: druzy.dev/v1
kind: CacheCluster
metadata:
  name: ledger
spec:
  siteId: 2
  autoRebalance:
    schedule: 0 3 * * sun
    thresholdPercent: 10
  locators:
    replicas: 1
    storage:
      size: 512Mi
  servers:
    replicas: 2
    resources:
      requests: {cpu: 100m, memory: 512Mi}
      limits: {memory: 512Mi}
    storage:
      size: 2Gi
    queries: {timeout: 30s, memory: 32Mi}
    pod:
      labels:
        team: payments
      env:
        - {name: DRUZY_TRANSFER_RATE, value: 50Mi}
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - {key: dedicated, value: cache, effect: NoSchedule}
