apiVersion: druzy.dev/v1
kind: RedundancyZone
metadata:
  name: a
spec:
  cluster: shop
  replicas: 1
  nodeSelector: {topology.kubernetes.io/zone: a}
---
apiVersion: druzy.dev/v1
kind: RedundancyZone
metadata:
  name: b
spec:
  cluster: shop
  replicas: 1
  nodeSelector: {topology.kubernetes.io/zone: b}
---
apiVersion: druzy.dev/v1
kind: RedundancyZone
metadata:
  name: c
spec:
  cluster: shop
  replicas: 1
  nodeSelector: {topology.kubernetes.io/zone: c}
