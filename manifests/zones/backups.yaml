# Every server mounts it, so give it a class that can be shared, such as one on NFS.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: backups
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: druzy.dev/v1
kind: Backup
metadata:
  name: nightly
spec:
  cluster: shop
  target: /backups/shop
  schedule: 0 3 * * *
  retention: {keep: 14}
