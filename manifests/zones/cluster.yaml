# A cluster across three availability zones. It goes on serving when any one of them is lost.
apiVersion: druzy.dev/v1
kind: CacheCluster
metadata:
  name: shop
spec:
  locators:
    pod:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: DoNotSchedule
          labelSelector:
            matchLabels: {druzy.dev/cluster: shop, druzy.dev/role: locator}
  servers:
    resources:
      requests: {cpu: 100m, memory: 512Mi}
      limits: {memory: 512Mi}
  backupVolumeClaim: backups
