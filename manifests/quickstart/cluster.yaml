apiVersion: druzy.dev/v1
kind: CacheCluster
metadata:
  name: shop
spec:
  servers:
    replicas: 3
