# A small copy of the cluster in manifests/zones, from its newest backup. Its volumes go when it is deleted.
apiVersion: druzy.dev/v1
kind: CacheCluster
metadata:
  name: copy
spec:
  locators: {replicas: 1}
  servers: {replicas: 1}
  backupVolumeClaim: backups
  restoreFrom: {target: /backups/shop}
  deletionPolicy: Delete
