apiVersion: druzy.dev/v1
kind: DiskStore
metadata:
  name: orders
spec:
  cluster: shop
  maxOplogSize: 64Mi
  storage: {size: 1Gi}
---
# On disk in two zones.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: orders
spec:
  cluster: shop
  type: PARTITION_REDUNDANT_PERSISTENT
  diskStore: orders
---
# In memory in two zones.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: carts
spec:
  cluster: shop
  type: PARTITION_REDUNDANT
  indexes:
    - {name: by-customer, expression: customer}
---
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: products
spec:
  cluster: shop
  type: REPLICATE
