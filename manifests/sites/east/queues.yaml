apiVersion: druzy.dev/v1
kind: GatewaySender
metadata:
  name: to-west
spec:
  cluster: shop
  remoteSiteId: 2
  remoteAddress: shop-gateway.west.svc:5000
---
# Posts batches of changes to a service of your own, and keeps them until that answers.
apiVersion: druzy.dev/v1
kind: AsyncEventQueue
metadata:
  name: audit
spec:
  cluster: shop
  batchTimeInterval: 200ms
  listener:
    http:
      url: http://audit.east.svc:8080/events
      bearerTokenEnv: DRUZY_SECRET_AUDIT
