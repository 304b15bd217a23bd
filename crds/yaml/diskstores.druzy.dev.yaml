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
                - message: cannot change; create another DiskStore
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
            - fieldPath: .diskUsageWarningPercentage
              message: must not be above diskUsageCriticalPercentage, whose default is 99
              rule: '!has(self.diskUsageWarningPercentage) || self.diskUsageWarningPercentage <= (has(self.diskUsageCriticalPercentage) ? self.diskUsageCriticalPercentage : 99)'
        required:
        - spec
        title: DiskStore
        type: object
    served: true
    storage: true
