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
                description: How a PARTITION or PARTITION_REDUNDANT region is spread over the servers.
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
                    description: Extra copies of each bucket, from 0 to 3. The default is 1 for PARTITION_REDUNDANT and 0 for PARTITION.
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
              type:
                description: 'A Geode region shortcut: PARTITION, PARTITION_REDUNDANT or REPLICATE.'
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: persistent regions are not built yet; PARTITION_REDUNDANT and REPLICATE keep copies in memory
                  rule: '!(self in ["PARTITION_PERSISTENT", "PARTITION_REDUNDANT_PERSISTENT", "PARTITION_PERSISTENT_OVERFLOW", "PARTITION_REDUNDANT_PERSISTENT_OVERFLOW", "REPLICATE_PERSISTENT", "REPLICATE_PERSISTENT_OVERFLOW"])'
                - message: eviction and overflow are not built yet; use PARTITION, PARTITION_REDUNDANT or REPLICATE
                  rule: '!(self in ["PARTITION_OVERFLOW", "PARTITION_REDUNDANT_OVERFLOW", "PARTITION_HEAP_LRU", "PARTITION_REDUNDANT_HEAP_LRU", "REPLICATE_OVERFLOW", "REPLICATE_HEAP_LRU"])'
                - message: LOCAL regions are not supported, since any server answers for any region; use REPLICATE, or a LOCAL region in the client
                  rule: '!(self in ["LOCAL", "LOCAL_PERSISTENT", "LOCAL_HEAP_LRU", "LOCAL_OVERFLOW", "LOCAL_PERSISTENT_OVERFLOW"])'
                - message: PROXY regions are not needed, since every server forwards requests for data that it lacks; use PARTITION, PARTITION_REDUNDANT or REPLICATE, and a PROXY region in the client
                  rule: '!(self in ["PARTITION_PROXY", "PARTITION_PROXY_REDUNDANT", "REPLICATE_PROXY"])'
                - message: is not a region type; use PARTITION, PARTITION_REDUNDANT or REPLICATE
                  rule: self in ["PARTITION", "PARTITION_REDUNDANT", "REPLICATE", "PARTITION_PERSISTENT", "PARTITION_REDUNDANT_PERSISTENT", "PARTITION_PERSISTENT_OVERFLOW", "PARTITION_REDUNDANT_PERSISTENT_OVERFLOW", "REPLICATE_PERSISTENT", "REPLICATE_PERSISTENT_OVERFLOW", "PARTITION_OVERFLOW", "PARTITION_REDUNDANT_OVERFLOW", "PARTITION_HEAP_LRU", "PARTITION_REDUNDANT_HEAP_LRU", "REPLICATE_OVERFLOW", "REPLICATE_HEAP_LRU", "LOCAL", "LOCAL_PERSISTENT", "LOCAL_HEAP_LRU", "LOCAL_OVERFLOW", "LOCAL_PERSISTENT_OVERFLOW", "PARTITION_PROXY", "PARTITION_PROXY_REDUNDANT", "REPLICATE_PROXY"]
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
          status:
            description: The state of the region in its cluster.
            properties:
              buckets:
                description: The number of buckets. A REPLICATE region has one.
                minimum: 0.0
                type: integer
              bucketsLost:
                description: Buckets that lost every copy and were recreated empty.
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
