# Clients know this region as "Accounts", which is not a valid Kubernetes name.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: accounts
spec:
  cluster: ledger
  name: Accounts
  type: REPLICATE
  keyConstraint: java.lang.String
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
    minCopies: 2
    recoveryDelay: 5m
  indexes:
    - {name: by-amount, expression: amount}
    - {name: by-payee, type: Hash, expression: payee.iban}
    - {name: by-tag, expression: "tags['project', 'team']"}
    - {name: by-fee, expression: f.kind, from: "/Accounts/transfers t, t.fees f"}
  deletionPolicy: Delete
---
# The receipt "t7|pdf" is held with the transfer "t7", and moves with it.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: receipts
spec:
  cluster: ledger
  type: PARTITION_REDUNDANT
  partition:
    colocatedWith: Accounts/transfers
    resolver: {type: StringPrefix}
    localMaxMemory: 128Mi
---
# Keys that start with "eu-" stay on one server, and all others may be on any.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: sessions
spec:
  cluster: ledger
  type: PARTITION
  partition:
    fixedPartitions:
      - {name: europe, prefixes: [eu-], numBuckets: 7, servers: [ledger-server-0]}
      - {name: rest, numBuckets: 13}
---
# Survives a restart of every server, and keeps at most 64Mi of itself in each one's memory.
apiVersion: druzy.dev/v1
kind: Region
metadata:
  name: statements
spec:
  cluster: ledger
  type: PARTITION_REDUNDANT_PERSISTENT_OVERFLOW
  eviction: {algorithm: MemorySize, maximum: 64Mi}
  expiration:
    entryTimeToLive: {timeout: 400d, action: Destroy}
