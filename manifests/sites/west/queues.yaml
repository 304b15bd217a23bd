apiVersion: druzy.dev/v1
kind: GatewaySender
metadata:
  name: to-east
spec:
  cluster: shop
  remoteSiteId: 1
  remoteAddress: shop-gateway.east.svc:5000
