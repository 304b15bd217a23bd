# One of two sites that send each other their orders. Apply this folder in the namespace east, and ../west in west.
apiVersion: druzy.dev/v1
kind: CacheCluster
metadata:
  name: shop
spec:
  siteId: 1
  gatewayReceiver: {port: 5000}
  locators:
    replicas: 1
  servers:
    replicas: 2
    pod:
      env:
        # First: kubectl --namespace east create secret generic audit --from-literal token=TOKEN
        - name: DRUZY_SECRET_AUDIT
          valueFrom:
            secretKeyRef: {name: audit, key: token}
