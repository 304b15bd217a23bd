# Spread over the servers, with a second copy of every entry.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: orders
spec:
  cluster: shop
  type: PARTITION_REDUNDANT
---
# Held whole by every server.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: products
spec:
  cluster: shop
  type: REPLICATE
