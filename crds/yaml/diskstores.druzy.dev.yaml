# Generated from the Rust types by `cargo run -p druzy-crds --example generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: diskstores.druzy.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: druzy.dev
  names:
    categories:
    - druzy
    kind: DiskStore
    plural: diskstores
    singular: diskstore
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.cluster
      name: Cluster
      type: string
    - jsonPath: .spec.storage.size
      name: Volume
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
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
        description: A folder on each server of a CacheCluster, for persistent regions and for values that overflow.
        properties:
          spec:
            description: How each server keeps the files of the regions that name this store.
            properties:
              autoCompact:
                description: Whether logs are compacted in the background. The default is true.
                type: boolean
              cluster:
                description: The CacheCluster that has the store, in the same namespace. Optional outside Kubernetes.
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - message: a CacheCluster's name must be at most 40 lowercase letters, digits and '-', start with a letter and not end with '-', since Services and StatefulSets are named after it
                  rule: self.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')
                - message: cannot change; create another resource for the other cluster
                  rule: self == oldSelf
              compactionThreshold:
                description: Compaction starts when live data is less than this percentage of the logs, from 1 to 90. The default is 50.
                maximum: 90.0
                minimum: 1.0
                type: integer
              diskUsageCriticalPercentage:
                description: Puts are refused while this percentage of the volume is in use. The default is 99.
                maximum: 100.0
                minimum: 1.0
                type: integer
              diskUsageWarningPercentage:
                description: A server warns when this percentage of the volume is in use. The default is 90.
                maximum: 100.0
                minimum: 1.0
                type: integer
              maxOplogSize:
                description: The size at which a log is closed and the next begun, from 1Mi to 2Gi. The default is 128Mi.
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - message: must be a size from 1Mi to 2Gi, with its unit
                  rule: self.matches(r'^[0-9]+(\.[0-9]+)?([KMGT]i|[kMGT])$') && !quantity(self).isLessThan(quantity('1Mi')) && !quantity(self).isGreaterThan(quantity('2Gi'))
              storage:
                description: Gives the store a volume of its own on each server, in Kubernetes. Adding it restarts the servers one at a time, and each moves the store's files there. It cannot be removed.
                properties:
                  size:
                    default: 1Gi
                    description: The size of each volume, such as 10Gi. It can grow, if the StorageClass allows that.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: must be a whole number with a unit (Mi, Gi, Ti, M, G or T), such as 10Gi
                      rule: self.matches('^[1-9][0-9]{0,8}[MGT]i?$')
                    - message: cannot be lowered, since a volume cannot shrink; for smaller volumes, add a RedundancyZone that has them and scale these servers down
                      rule: '!isQuantity(self) || !quantity(self).isLessThan(quantity(oldSelf))'
                  storageClassName:
                    description: The StorageClass of the volumes. The default is the Kubernetes cluster's. It cannot change.
                    maxLength: 253
                    type: string
                type: object
                x-kubernetes-validations:
                - fieldPath: .storageClassName
                  message: cannot change, since a volume keeps its class; for another class, add a RedundancyZone that has it and scale these servers down
                  rule: has(self.storageClassName) == has(oldSelf.storageClassName) && (!has(self.storageClassName) || self.storageClassName == oldSelf.storageClassName)
              sync:
                description: When writes are forced to the disk.
                properties:
                  interval:
                    description: The longest time from a write to its fsync, for the policy Interval. The default is 1s.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration with a unit, from 1ms to 1h, such as 1s
                      rule: self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$') && self.matches('[1-9]')
                  policy:
                    description: Always acknowledges a write after an fsync. Interval acknowledges it once the operating system has it, so a power loss can take the last interval's writes. The default is Always.
                    enum:
                    - Always
                    - Interval
                    - null
                    type: string
                type: object
                x-kubernetes-validations:
                - fieldPath: .interval
                  message: applies only to the policy Interval; set that policy, or remove this
                  rule: '!has(self.interval) || has(self.policy) && self.policy == ''Interval'''
            type: object
            x-kubernetes-validations:
            - fieldPath: .cluster
              message: 'is required: the name of a CacheCluster in this namespace'
              rule: has(self.cluster)
            - fieldPath: .storage
              message: cannot be removed, since the store's files are on those volumes
              rule: has(self.storage) || !has(oldSelf.storage)
            - fieldPath: .diskUsageWarningPercentage
              message: must not be above diskUsageCriticalPercentage, whose default is 99
              rule: '!has(self.diskUsageWarningPercentage) || self.diskUsageWarningPercentage <= (has(self.diskUsageCriticalPercentage) ? self.diskUsageCriticalPercentage : 99)'
          status:
            description: The state of the store in its cluster.
            properties:
              conditions:
                description: Ready and Healthy.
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
            type: object
        required:
        - spec
        title: DiskStore
        type: object
        x-kubernetes-validations:
        - message: the name of a DiskStore with storage must have at most 57 characters and no '.', since a volume is named after it
          rule: '!has(self.spec.storage) || size(self.metadata.name) <= 57 && !self.metadata.name.contains(''.'')'
    served: true
    storage: true
    subresources:
      status: {}
