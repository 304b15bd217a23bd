# Generated from the Rust types by `cargo run -p druzy-crds --example generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: regions.druzy.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: druzy.dev
  names:
    categories:
    - druzy
    kind: Region
    plural: regions
    singular: region
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.cluster
      name: Cluster
      type: string
    - jsonPath: .spec.type
      name: Type
      type: string
    - jsonPath: .status.buckets
      name: Buckets
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Redundant")].status
      name: Redundant
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1
    schema:
      openAPIV3Schema:
        description: A named map of keys to values, held by the servers of a CacheCluster.
        properties:
          spec:
            description: What the region is and where it lives.
            properties:
              asyncEventQueues:
                description: The AsyncEventQueues that take the region's changes. One can be taken out only as its detachPolicy allows.
                items:
                  maxLength: 63
                  type: string
                maxItems: 16
                type: array
                x-kubernetes-validations:
                - message: must list at most 16 queues, each once, by its metadata.name
                  rule: self.all(one, one.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$') && self.exists_one(other, other == one))
              cluster:
                description: The CacheCluster that holds the region, in the same namespace. Optional outside Kubernetes.
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - message: a CacheCluster's name must be at most 40 lowercase letters, digits and '-', start with a letter and not end with '-', since Services and StatefulSets are named after it
                  rule: self.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')
                - message: cannot change on a live region; create another Region and copy the entries to it
                  rule: self == oldSelf
              deletionPolicy:
                default: Retain
                description: 'What deleting this object from Kubernetes does: Retain leaves the region and its data in the cluster, and Delete destroys them.'
                enum:
                - Retain
                - Delete
                type: string
              diskStore:
                description: The DiskStore of a region that persists or overflows. The default is the store named default, or for a persistent region that is colocated, that of its root.
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - message: 'must be the name of a DiskStore: at most 253 lowercase letters, digits, ''-'' and ''.'', with a letter or digit at each end'
                  rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
              diskSynchronous:
                description: Whether a write to a persistent region waits for the disk. With false, a crash can take the latest writes. The default is true.
                type: boolean
              eviction:
                description: When entries leave memory. OVERFLOW and HEAP_LRU types evict at 65% of a server's memory unless this is set.
                properties:
                  action:
                    description: OverflowToDisk moves the least recently used values to the disk store, and Destroy removes their entries from every copy. Required unless the type ends in OVERFLOW or HEAP_LRU.
                    enum:
                    - OverflowToDisk
                    - Destroy
                    - null
                    type: string
                  algorithm:
                    description: 'What is measured on each server, backup copies included: the region''s entries in memory (EntryCount), the memory that they take (MemorySize), or the share of the server''s memory in use (HeapPercentage).'
                    enum:
                    - EntryCount
                    - MemorySize
                    - HeapPercentage
                    type: string
                  maximum:
                    description: A count such as 100000, a size such as 512Mi, or a percentage up to 85. The default percentage is 65.
                    x-kubernetes-int-or-string: true
                required:
                - algorithm
                type: object
                x-kubernetes-validations:
                - fieldPath: .maximum
                  message: must be a number of entries above zero for EntryCount, such as 100000
                  rule: self.algorithm != 'EntryCount' || has(self.maximum) && type(self.maximum) == int && self.maximum > 0
                - fieldPath: .maximum
                  message: must be a size above zero with a unit for MemorySize, such as 512Mi
                  rule: self.algorithm != 'MemorySize' || has(self.maximum) && type(self.maximum) == string && self.maximum.matches(r'^[0-9]+(\.[0-9]+)?([KMGT]i|[kMGT])$') && self.maximum.matches('[1-9]')
                - fieldPath: .maximum
                  message: must be a percentage from 1 to 85 for HeapPercentage, such as 65, since writes are refused at 90
                  rule: 'self.algorithm != ''HeapPercentage'' || !has(self.maximum) || (type(self.maximum) == int ? self.maximum > 0 && self.maximum <= 85 : self.maximum.matches(''^([1-9]|[1-7][0-9]|8[0-5])%$''))'
              expiration:
                description: When entries are invalidated or destroyed for their age.
                properties:
                  entryIdleTime:
                    description: An entry expires this long after its last read or write.
                    properties:
                      action:
                        description: Invalidate drops the value and keeps the key, and Destroy removes both. The default is Invalidate.
                        enum:
                        - Invalidate
                        - Destroy
                        - null
                        type: string
                      timeout:
                        description: A duration such as 30s or 1h. Beside timeoutField, it is for the entries that lack that field.
                        maxLength: 255
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration with a unit, from 1ms to 36500d, such as 30s or 1h; for no expiry, remove the setting
                          rule: self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$') && self.matches('[1-9]')
                      timeoutField:
                        description: A field of a PDX or JSON value that gives that entry's own timeout, in seconds.
                        maxLength: 255
                        minLength: 1
                        type: string
                    type: object
                    x-kubernetes-validations:
                    - fieldPath: .timeout
                      message: is required, unless an entry's expiry has a timeoutField
                      rule: has(self.timeout) || has(self.timeoutField)
                  entryTimeToLive:
                    description: An entry expires this long after its last write.
                    properties:
                      action:
                        description: Invalidate drops the value and keeps the key, and Destroy removes both. The default is Invalidate.
                        enum:
                        - Invalidate
                        - Destroy
                        - null
                        type: string
                      timeout:
                        description: A duration such as 30s or 1h. Beside timeoutField, it is for the entries that lack that field.
                        maxLength: 255
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration with a unit, from 1ms to 36500d, such as 30s or 1h; for no expiry, remove the setting
                          rule: self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$') && self.matches('[1-9]')
                      timeoutField:
                        description: A field of a PDX or JSON value that gives that entry's own timeout, in seconds.
                        maxLength: 255
                        minLength: 1
                        type: string
                    type: object
                    x-kubernetes-validations:
                    - fieldPath: .timeout
                      message: is required, unless an entry's expiry has a timeoutField
                      rule: has(self.timeout) || has(self.timeoutField)
                  regionIdleTime:
                    description: All entries expire this long after the region's last read or write. For REPLICATE types.
                    properties:
                      action:
                        description: Invalidate drops the value and keeps the key, and Destroy removes both. The default is Invalidate.
                        enum:
                        - Invalidate
                        - Destroy
                        - null
                        type: string
                      timeout:
                        description: A duration such as 30s or 1h. Beside timeoutField, it is for the entries that lack that field.
                        maxLength: 255
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration with a unit, from 1ms to 36500d, such as 30s or 1h; for no expiry, remove the setting
                          rule: self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$') && self.matches('[1-9]')
                      timeoutField:
                        description: A field of a PDX or JSON value that gives that entry's own timeout, in seconds.
                        maxLength: 255
                        minLength: 1
                        type: string
                    type: object
                    x-kubernetes-validations:
                    - fieldPath: .timeout
                      message: is required, unless an entry's expiry has a timeoutField
                      rule: has(self.timeout) || has(self.timeoutField)
                    - fieldPath: .timeoutField
                      message: applies only to entryTimeToLive and entryIdleTime; remove it
                      rule: '!has(self.timeoutField)'
                  regionTimeToLive:
                    description: All entries expire this long after the region's last write. For REPLICATE types.
                    properties:
                      action:
                        description: Invalidate drops the value and keeps the key, and Destroy removes both. The default is Invalidate.
                        enum:
                        - Invalidate
                        - Destroy
                        - null
                        type: string
                      timeout:
                        description: A duration such as 30s or 1h. Beside timeoutField, it is for the entries that lack that field.
                        maxLength: 255
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration with a unit, from 1ms to 36500d, such as 30s or 1h; for no expiry, remove the setting
                          rule: self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$') && self.matches('[1-9]')
                      timeoutField:
                        description: A field of a PDX or JSON value that gives that entry's own timeout, in seconds.
                        maxLength: 255
                        minLength: 1
                        type: string
                    type: object
                    x-kubernetes-validations:
                    - fieldPath: .timeout
                      message: is required, unless an entry's expiry has a timeoutField
                      rule: has(self.timeout) || has(self.timeoutField)
                    - fieldPath: .timeoutField
                      message: applies only to entryTimeToLive and entryIdleTime; remove it
                      rule: '!has(self.timeoutField)'
                type: object
              gatewaySenders:
                description: The GatewaySenders that take the region's changes to other sites. One can be taken out only as its detachPolicy allows.
                items:
                  maxLength: 63
                  type: string
                maxItems: 16
                type: array
                x-kubernetes-validations:
                - message: must list at most 16 queues, each once, by its metadata.name
                  rule: self.all(one, one.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$') && self.exists_one(other, other == one))
              indexes:
                description: Indexes that queries use, up to 32. They can be added, changed and removed on a live region.
                items:
                  properties:
                    expression:
                      description: The OQL expression to index, such as status or address.city. For a map, positions[*] covers every key, and positions['a','b'] those listed.
                      maxLength: 1024
                      minLength: 1
                      type: string
                    from:
                      description: An OQL FROM clause that starts with this region, such as "/orders o, o.items i". Without it, the expression is about the region's values.
                      maxLength: 1024
                      minLength: 1
                      type: string
                    name:
                      description: Distinct within the region. Hints, plans and metrics use it.
                      maxLength: 128
                      type: string
                      x-kubernetes-validations:
                      - message: must be 1 to 128 letters, digits and _ - . and not start with a dot
                        rule: self.matches(r'^[-\w][-\w.]*$')
                    type:
                      default: Range
                      description: Range serves equality, ranges and order, and Hash serves equality. Key says that the expression equals the entry's key.
                      enum:
                      - Range
                      - Hash
                      - Key
                      type: string
                  required:
                  - expression
                  - name
                  type: object
                maxItems: 32
                type: array
                x-kubernetes-validations:
                - message: must each have a name of their own
                  rule: self.all(one, self.exists_one(other, other.name == one.name))
              keyConstraint:
                description: The Java or PDX class that the key of every put must have, such as java.lang.String.
                maxLength: 255
                type: string
                x-kubernetes-validations:
                - message: must be a Java class name with its package, such as java.lang.String, com.example.Order or byte[]
                  rule: self.matches(r'^[^\s.\[\]]+(\.[^\s.\[\]]+)*(\[\])*$')
              name:
                description: The name that clients use, if it is not metadata.name. May be a path, such as root/orders.
                maxLength: 255
                type: string
                x-kubernetes-validations:
                - message: must be a region name or a path such as root/orders, of at most 255 characters; each part is made of letters, digits and _ - . ^ ` [ ] \ and does not start with two underscores
                  rule: self.matches(r'^/?[-\w.^`\[\]\\]+(/[-\w.^`\[\]\\]+)*$') && !self.matches('(^|/)__')
              partition:
                description: How a partitioned region is spread over the servers.
                properties:
                  colocatedWith:
                    description: The name that clients use for a region whose buckets this one shares. Settings that describe the buckets are inherited from it, and must match where they are given.
                    maxLength: 255
                    minLength: 1
                    type: string
                  enforceUniqueHost:
                    description: Leave a copy unmade sooner than put two of one bucket on the same host. The default is false.
                    type: boolean
                  fixedPartitionField:
                    description: The field of a PDX key that the rules of fixedPartitions look at, instead of the key itself.
                    maxLength: 255
                    minLength: 1
                    type: string
                  fixedPartitions:
                    description: Named groups of buckets. A key belongs to the first whose rule it matches.
                    items:
                      properties:
                        name:
                          description: Distinct within the region.
                          maxLength: 255
                          minLength: 1
                          type: string
                        numBuckets:
                          default: 1
                          description: The number of buckets that its keys are hashed into.
                          maximum: 10000.0
                          minimum: 1.0
                          type: integer
                        prefixes:
                          description: Matches keys that start with one of these.
                          items:
                            type: string
                          type: array
                        servers:
                          description: Servers that may hold it, by name, besides those in its zones.
                          items:
                            type: string
                          type: array
                        values:
                          description: Matches keys that equal one of these. With neither values nor prefixes, the partition takes every key.
                          items:
                            type: string
                          type: array
                        zones:
                          description: Redundancy zones that may hold it. With neither zones nor servers, any server may.
                          items:
                            type: string
                          type: array
                      required:
                      - name
                      type: object
                    maxItems: 256
                    minItems: 1
                    type: array
                  localMaxMemory:
                    description: The most memory that this region's copies may take on one server, such as 512Mi. Past it, puts are refused.
                    maxLength: 255
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size above zero with a unit, such as 512Mi; for a server that stores nothing, start it with --accessor
                      rule: self.matches(r'^[0-9]+(\.[0-9]+)?(Ki|Mi|Gi|Ti|k|M|G|T)$') && self.matches('[1-9]')
                  minCopies:
                    description: Writes to a bucket are refused while it has fewer in-sync copies than this, the primary included. The default is 1.
                    maximum: 4.0
                    minimum: 1.0
                    type: integer
                  recoveryDelay:
                    description: How long after a server goes down its copies are made again on the others, or Never. The default is 2m.
                    maxLength: 255
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration with a unit, such as 0s, 30s or 2m, or Never
                      rule: self.matches(r'^(Never|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$')
                  redundantCopies:
                    description: Extra copies of each bucket, from 0 to 3. The default is 1 for REDUNDANT types, and 0 for the others.
                    maximum: 3.0
                    minimum: 0.0
                    type: integer
                  resolver:
                    description: Picks the bucket by a part of the key, so that related entries are held together.
                    properties:
                      field:
                        description: The field, for PdxField.
                        maxLength: 255
                        minLength: 1
                        type: string
                      type:
                        description: StringPrefix routes by what comes before the first | of a string key, and PdxField by a field of a PDX key.
                        enum:
                        - StringPrefix
                        - PdxField
                        type: string
                    required:
                    - type
                    type: object
                    x-kubernetes-validations:
                    - fieldPath: .field
                      message: is required for the type PdxField, and for no other
                      rule: has(self.field) == (self.type == 'PdxField')
                  startupRecoveryDelay:
                    description: How long after a server comes up missing copies are made again, or Never. The default is 0s.
                    maxLength: 255
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration with a unit, such as 0s, 30s or 2m, or Never
                      rule: self.matches(r'^(Never|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$')
                  totalNumBuckets:
                    description: The number of buckets that keys are hashed into, from 1 to 10000. The default is 113.
                    maximum: 10000.0
                    minimum: 1.0
                    type: integer
                type: object
                x-kubernetes-validations:
                - fieldPath: .totalNumBuckets
                  message: is the sum of the fixed partitions' numBuckets; remove it
                  rule: '!has(self.fixedPartitions) || !has(self.totalNumBuckets)'
                - fieldPath: .fixedPartitions
                  message: come from the region in colocatedWith; remove them here
                  rule: '!has(self.fixedPartitions) || !has(self.colocatedWith)'
                - fieldPath: .fixedPartitionField
                  message: needs fixedPartitions
                  rule: has(self.fixedPartitions) || !has(self.fixedPartitionField)
              scope:
                description: Geode's scope, for a REPLICATE region. In all three, a write returns once every server has it.
                enum:
                - DISTRIBUTED_NO_ACK
                - DISTRIBUTED_ACK
                - GLOBAL
                - null
                type: string
              statisticsEnabled:
                description: Whether each entry counts its hits and misses, and knows its last access. The default is false.
                type: boolean
              type:
                description: 'A Geode region shortcut: PARTITION, PARTITION_REDUNDANT or REPLICATE, alone or followed by _PERSISTENT, _OVERFLOW, _PERSISTENT_OVERFLOW or _HEAP_LRU.'
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: LOCAL regions are not supported, since any server answers for any region; use REPLICATE, or a LOCAL region in the client
                  rule: '!(self in ["LOCAL", "LOCAL_PERSISTENT", "LOCAL_HEAP_LRU", "LOCAL_OVERFLOW", "LOCAL_PERSISTENT_OVERFLOW"])'
                - message: PROXY regions are not needed, since every server forwards requests for data that it lacks; use PARTITION, PARTITION_REDUNDANT or REPLICATE, and a PROXY region in the client
                  rule: '!(self in ["PARTITION_PROXY", "PARTITION_PROXY_REDUNDANT", "REPLICATE_PROXY"])'
                - message: is not a region type; use PARTITION, PARTITION_REDUNDANT or REPLICATE, alone or followed by _PERSISTENT, _OVERFLOW, _PERSISTENT_OVERFLOW or _HEAP_LRU
                  rule: self in ["PARTITION", "PARTITION_PERSISTENT", "PARTITION_OVERFLOW", "PARTITION_PERSISTENT_OVERFLOW", "PARTITION_HEAP_LRU", "PARTITION_REDUNDANT", "PARTITION_REDUNDANT_PERSISTENT", "PARTITION_REDUNDANT_OVERFLOW", "PARTITION_REDUNDANT_PERSISTENT_OVERFLOW", "PARTITION_REDUNDANT_HEAP_LRU", "REPLICATE", "REPLICATE_PERSISTENT", "REPLICATE_OVERFLOW", "REPLICATE_PERSISTENT_OVERFLOW", "REPLICATE_HEAP_LRU", "LOCAL", "LOCAL_PERSISTENT", "LOCAL_HEAP_LRU", "LOCAL_OVERFLOW", "LOCAL_PERSISTENT_OVERFLOW", "PARTITION_PROXY", "PARTITION_PROXY_REDUNDANT", "REPLICATE_PROXY"]
              valueConstraint:
                description: The Java or PDX class that the value of every put must have, such as com.example.Order.
                maxLength: 255
                type: string
                x-kubernetes-validations:
                - message: must be a Java class name with its package, such as java.lang.String, com.example.Order or byte[]
                  rule: self.matches(r'^[^\s.\[\]]+(\.[^\s.\[\]]+)*(\[\])*$')
            required:
            - type
            type: object
            x-kubernetes-validations:
            - fieldPath: .cluster
              message: 'is required: the name of a CacheCluster in this namespace'
              rule: has(self.cluster)
            - fieldPath: .partition
              message: applies only to PARTITION types; remove it, since every server holds all of a REPLICATE region
              rule: '!has(self.partition) || !self.type.startsWith(''REPLICATE'')'
            - fieldPath: .type
              message: cannot change on a live region; create another Region and copy the entries to it
              rule: self.type == oldSelf.type
            - fieldPath: .scope
              message: applies only to REPLICATE regions; remove it
              rule: '!has(self.scope) || self.type.startsWith(''REPLICATE'')'
            - fieldPath: .partition.totalNumBuckets
              message: cannot change on a live region; create another Region and copy the entries to it
              rule: 'has(self.partition) && has(self.partition.colocatedWith) || (has(self.partition) && has(self.partition.totalNumBuckets) ? self.partition.totalNumBuckets : 113) == (has(oldSelf.partition) && has(oldSelf.partition.totalNumBuckets) ? oldSelf.partition.totalNumBuckets : 113)'
            - fieldPath: .partition.colocatedWith
              message: cannot change on a live region; create another Region and copy the entries to it
              rule: '(has(self.partition) && has(self.partition.colocatedWith) ? self.partition.colocatedWith : '''') == (has(oldSelf.partition) && has(oldSelf.partition.colocatedWith) ? oldSelf.partition.colocatedWith : '''')'
            - fieldPath: .partition.fixedPartitionField
              message: cannot change on a live region; create another Region and copy the entries to it
              rule: '(has(self.partition) && has(self.partition.fixedPartitionField) ? self.partition.fixedPartitionField : '''') == (has(oldSelf.partition) && has(oldSelf.partition.fixedPartitionField) ? oldSelf.partition.fixedPartitionField : '''')'
            - fieldPath: .partition.resolver
              message: cannot change on a live region; create another Region and copy the entries to it
              rule: 'has(self.partition) && has(self.partition.resolver) ? (has(oldSelf.partition) && has(oldSelf.partition.resolver) && self.partition.resolver == oldSelf.partition.resolver) : !(has(oldSelf.partition) && has(oldSelf.partition.resolver))'
            - rule: '!has(self.eviction) || (self.type.endsWith(''OVERFLOW'') ? ''OverflowToDisk'' : self.type.endsWith(''HEAP_LRU'') ? ''Destroy'' : has(self.eviction) && has(self.eviction.action) ? self.eviction.action : '''') != '''''
              message: 'is required: OverflowToDisk keeps evicted values on disk, and Destroy removes their entries'
              fieldPath: .eviction.action
            - rule: '!has(self.eviction) || !has(self.eviction.action) || self.eviction.action == (self.type.endsWith(''OVERFLOW'') ? ''OverflowToDisk'' : self.type.endsWith(''HEAP_LRU'') ? ''Destroy'' : has(self.eviction) && has(self.eviction.action) ? self.eviction.action : '''')'
              message: 'contradicts the type: an OVERFLOW type overflows to disk, and a HEAP_LRU type destroys; remove it, or choose another type'
              fieldPath: .eviction.action
            - rule: '!has(self.eviction) || self.eviction.algorithm != ''MemorySize'' || !has(self.eviction.maximum) || type(self.eviction.maximum) != string || !has(self.partition) || !has(self.partition.localMaxMemory) || !isQuantity(self.eviction.maximum) || !isQuantity(self.partition.localMaxMemory) || quantity(self.eviction.maximum).isLessThan(quantity(self.partition.localMaxMemory))'
              message: must be below partition.localMaxMemory, since puts are refused there before anything is evicted
              fieldPath: .eviction.maximum
            - rule: '!has(self.diskStore) || (self.type.contains(''PERSISTENT'') || (self.type.endsWith(''OVERFLOW'') ? ''OverflowToDisk'' : self.type.endsWith(''HEAP_LRU'') ? ''Destroy'' : has(self.eviction) && has(self.eviction.action) ? self.eviction.action : '''') == ''OverflowToDisk'')'
              message: has no effect on a region that neither persists nor overflows; remove it, or choose a PERSISTENT or OVERFLOW type
              fieldPath: .diskStore
            - rule: '!has(self.diskSynchronous) || self.type.contains(''PERSISTENT'')'
              message: applies only to PERSISTENT types; remove it
              fieldPath: .diskSynchronous
            - rule: self.type.startsWith('REPLICATE') || !has(self.expiration) || !has(self.expiration.regionTimeToLive) && !has(self.expiration.regionIdleTime)
              message: regionTimeToLive and regionIdleTime apply only to REPLICATE types; use entryTimeToLive or entryIdleTime
              fieldPath: .expiration
            - rule: '(oldSelf.type.endsWith(''OVERFLOW'') ? ''OverflowToDisk'' : oldSelf.type.endsWith(''HEAP_LRU'') ? ''Destroy'' : has(oldSelf.eviction) && has(oldSelf.eviction.action) ? oldSelf.eviction.action : '''') == '''' || (oldSelf.type.endsWith(''OVERFLOW'') ? ''OverflowToDisk'' : oldSelf.type.endsWith(''HEAP_LRU'') ? ''Destroy'' : has(oldSelf.eviction) && has(oldSelf.eviction.action) ? oldSelf.eviction.action : '''') == (self.type.endsWith(''OVERFLOW'') ? ''OverflowToDisk'' : self.type.endsWith(''HEAP_LRU'') ? ''Destroy'' : has(self.eviction) && has(self.eviction.action) ? self.eviction.action : '''') || (oldSelf.type.endsWith(''OVERFLOW'') ? ''OverflowToDisk'' : oldSelf.type.endsWith(''HEAP_LRU'') ? ''Destroy'' : has(oldSelf.eviction) && has(oldSelf.eviction.action) ? oldSelf.eviction.action : '''') == ''Destroy'' && (self.type.endsWith(''OVERFLOW'') ? ''OverflowToDisk'' : self.type.endsWith(''HEAP_LRU'') ? ''Destroy'' : has(self.eviction) && has(self.eviction.action) ? self.eviction.action : '''') == '''''
              message: cannot change on a live region, and overflow cannot be removed; change the maximum, or create another Region and copy the entries to it
              fieldPath: .eviction.action
            - rule: '(has(self.diskStore) ? self.diskStore : ''default'') == (has(oldSelf.diskStore) ? oldSelf.diskStore : ''default'') || !(oldSelf.type.contains(''PERSISTENT'') || (oldSelf.type.endsWith(''OVERFLOW'') ? ''OverflowToDisk'' : oldSelf.type.endsWith(''HEAP_LRU'') ? ''Destroy'' : has(oldSelf.eviction) && has(oldSelf.eviction.action) ? oldSelf.eviction.action : '''') == ''OverflowToDisk'') || self.type.contains(''PERSISTENT'') && has(self.partition) && has(self.partition.colocatedWith)'
              message: cannot change on a live region; create another Region and copy the entries to it
              fieldPath: .diskStore
          status:
            description: The state of the region in its cluster.
            properties:
              buckets:
                description: The number of buckets. A REPLICATE region has one.
                minimum: 0.0
                type: integer
              bucketsLost:
                description: Buckets that lost every current copy, and were recreated empty or from an older one.
                minimum: 0.0
                type: integer
              bucketsUnavailable:
                description: Buckets that no running server can serve.
                minimum: 0.0
                type: integer
              bucketsWithoutRedundancy:
                description: Buckets with fewer in-sync copies than the region asks for.
                minimum: 0.0
                type: integer
              conditions:
                description: Ready and Redundant.
                items:
                  properties:
                    lastTransitionTime:
                      format: date-time
                      type: string
                    message:
                      type: string
                    observedGeneration:
                      format: int64
                      type: integer
                    reason:
                      type: string
                    status:
                      type: string
                    type:
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              missingMembers:
                description: The servers that unavailable buckets of a persistent region wait for. redundancyShortfall says why.
                items:
                  type: string
                type: array
              observedGeneration:
                description: The metadata.generation that this status describes.
                format: int64
                type: integer
              redundancyShortfall:
                description: Why some buckets have fewer copies than the region asks for.
                type: string
            type: object
        required:
        - spec
        title: Region
        type: object
        x-kubernetes-validations:
        - fieldPath: .spec.name
          message: cannot change on a live region; create another Region and copy the entries to it
          rule: '(!has(self.spec.name) ? ''/'' + self.metadata.name : self.spec.name.startsWith(''/'') ? self.spec.name : ''/'' + self.spec.name) == (!has(oldSelf.spec.name) ? ''/'' + oldSelf.metadata.name : oldSelf.spec.name.startsWith(''/'') ? oldSelf.spec.name : ''/'' + oldSelf.spec.name)'
    served: true
    storage: true
    subresources:
      status: {}
