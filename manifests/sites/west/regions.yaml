# Sites need not agree on redundancy or on the number of buckets.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: orders
spec:
  cluster: shop
  type: PARTITION_PERSISTENT
  partition: {totalNumBuckets: 7}
  gatewaySenders: [to-east]
