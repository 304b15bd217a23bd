# Clients know this region as "Accounts", which is not a valid Kubernetes name.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: accounts
spec:
  cluster: ledger
  name: Accounts
  type: REPLICATE
---
# A subregion. Deleting this object destroys its entries.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: transfers
spec:
  cluster: ledger
  name: Accounts/transfers
  type: PARTITION_REDUNDANT
  partition:
    redundantCopies: 1
    totalNumBuckets: 31
  deletionPolicy: Delete
