# It is persistent, so what its queues hold for it is too.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: orders
spec:
  cluster: shop
  type: PARTITION_REDUNDANT_PERSISTENT
  partition: {totalNumBuckets: 13}
  gatewaySenders: [to-west]
  asyncEventQueues: [audit]
