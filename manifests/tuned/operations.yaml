# Shows what a rebalance would move. See `kubectl describe rebalance preview`.
apiVersion: druzy.dev/v1
kind: Rebalance
metadata:
  name: preview
spec:
  cluster: ledger
  simulate: true
