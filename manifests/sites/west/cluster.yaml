# The smaller of two sites. Apply this folder in the namespace west, and ../east in east.
apiVersion: druzy.dev/v1
kind: CacheCluster
metadata:
  name: shop
spec:
  siteId: 2
  gatewayReceiver: {port: 5000}
  locators:
    replicas: 1
  servers:
    replicas: 1
