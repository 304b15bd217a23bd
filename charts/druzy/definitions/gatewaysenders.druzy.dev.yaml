# Generated from the Rust types by `cargo run -p druzy-crds --example generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: gatewaysenders.druzy.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: druzy.dev
  names:
    categories:
    - druzy
    kind: GatewaySender
    plural: gatewaysenders
    singular: gatewaysender
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.cluster
      name: Cluster
      type: string
    - jsonPath: .spec.remoteSiteId
      name: Site
      type: integer
    - jsonPath: .spec.remoteAddress
      name: Address
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.connection
      name: Connection
      type: string
    - jsonPath: .status.events
      name: Events
      type: integer
    - description: The age of the oldest event, in seconds
      jsonPath: .status.oldestEventSeconds
      name: Lag
      type: integer
    - jsonPath: .status.parkedEvents
      name: Parked
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1
    schema:
      openAPIV3Schema:
        description: A queue that sends the creates, updates and destroys of the Regions that name it to another site.
        properties:
          spec:
            description: Where the sender delivers, and how its queue behaves.
            properties:
              batchSize:
                default: 100
                description: The most events in one batch, from 1 to 100000.
                maximum: 100000.0
                minimum: 1.0
                type: integer
              batchTimeInterval:
                default: 5ms
                description: How long a batch waits to fill, from 0ms to 1m.
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - message: must be a duration with a unit, from 0ms to 1m, such as 5ms
                  rule: self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m))+$') && duration(self) <= duration('1m')
              cluster:
                description: The CacheCluster that has the queue, in the same namespace. Optional outside Kubernetes.
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - message: a CacheCluster's name must be at most 40 lowercase letters, digits and '-', start with a letter and not end with '-', since Services and StatefulSets are named after it
                  rule: self.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')
                - message: cannot change; create another resource for the other cluster
                  rule: self == oldSelf
              detachPolicy:
                default: WhenDrained
                description: 'What taking the queue out of a Region, or destroying that Region, does while the queue has undelivered or parked events: with WhenDrained it is refused, and with Discard the Region''s events are dropped.'
                enum:
                - WhenDrained
                - Discard
                type: string
              diskStore:
                default: default
                description: The DiskStore that events overflow to and persist in. Those of a persistent region use that region's. It cannot change.
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - message: 'must be the name of a DiskStore: at most 253 lowercase letters, digits, ''-'' and ''.'', with a letter or digit at each end'
                  rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                - message: cannot change; create another queue, and let this one drain
                  rule: self == oldSelf
              diskSynchronous:
                default: true
                description: With enablePersistence, whether a write waits until its event is on the disk. For a persistent region, that region's setting counts instead.
                type: boolean
              dispatcherThreads:
                default: 5
                description: The batches that one server may have in flight, from 1 to 64.
                maximum: 64.0
                minimum: 1.0
                type: integer
              enableBatchConflation:
                default: false
                description: Whether only the last of a key's updates in a batch is delivered.
                type: boolean
              enablePersistence:
                default: false
                description: Whether the events of a region that is not persistent survive a restart of every server. Those of a persistent region always do. It cannot change.
                type: boolean
                x-kubernetes-validations:
                - message: cannot change; create another queue, and let this one drain
                  rule: self == oldSelf
              filter:
                description: An OQL condition on the value, such as status = 'open'. A create or update that does not meet it is not delivered.
                maxLength: 4096
                minLength: 1
                type: string
              maximumQueueMemory:
                default: 100Mi
                description: The memory that the queue may take on each server, at least 8Mi. Further events go to its disk store.
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - message: must be a size of at least 8Mi, with its unit
                  rule: self.matches(r'^[0-9]+(\.[0-9]+)?([KMGT]i|[kMGT])$') && !quantity(self).isLessThan(quantity('8Mi'))
              orderPolicy:
                default: Key
                description: 'Which events keep their order across batches: those of one Key, of one client Thread, or of one bucket (Partition). Thread needs parallel: false.'
                enum:
                - Key
                - Thread
                - Partition
                type: string
              parallel:
                default: true
                description: With true, each server delivers the events of its own primary buckets. With false, one server delivers all.
                type: boolean
              paused:
                default: false
                description: A paused queue keeps taking events, and delivers none.
                type: boolean
              remoteAddress:
                description: 'HOST:PORT of that cluster''s gateway receiver: any of its servers, or a load balancer before them.'
                maxLength: 261
                type: string
                x-kubernetes-validations:
                - message: must be HOST:PORT or [IPV6]:PORT, such as east-gateway.east:5000
                  rule: self.matches(r'^([-\w.]+|\[[0-9A-Fa-f:.]+\]):[1-9][0-9]{0,4}$') && int(self.substring(self.lastIndexOf(':') + 1)) <= 65535
              remoteSiteId:
                description: The siteId of the cluster that receives, from 0 to 255. It cannot change.
                maximum: 255.0
                minimum: 0.0
                type: integer
                x-kubernetes-validations:
                - message: cannot change; create another queue, and let this one drain
                  rule: self == oldSelf
            required:
            - remoteAddress
            - remoteSiteId
            type: object
            x-kubernetes-validations:
            - fieldPath: .cluster
              message: 'is required: the name of a CacheCluster in this namespace'
              rule: has(self.cluster)
            - fieldPath: .orderPolicy
              message: 'can be Thread only with parallel: false, since a thread''s writes go to many servers'
              rule: self.orderPolicy != 'Thread' || !self.parallel
            - fieldPath: .diskSynchronous
              message: 'can be false only with enablePersistence: true; the queue of a persistent region follows that region''s diskSynchronous'
              rule: self.diskSynchronous || self.enablePersistence
          status:
            description: The state of the queue in its cluster.
            properties:
              conditions:
                description: Ready says whether the spec is in force.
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
              connection:
                description: Connected, Connecting, Failing if any server's last delivery failed, Paused, or Unused if no Region names the queue.
                enum:
                - Connected
                - Connecting
                - Failing
                - Paused
                - Unused
                - null
                type: string
              events:
                description: The events that wait to be delivered, over all servers and regions.
                minimum: 0.0
                type: integer
              message:
                description: Why deliveries fail, or why the counts are incomplete.
                type: string
              observedGeneration:
                description: The metadata.generation that this status describes.
                format: int64
                type: integer
              oldestEventSeconds:
                description: How long the oldest of them has waited.
                minimum: 0.0
                type: integer
              parkedEvents:
                description: The events that were refused for good, and wait to be replayed or discarded.
                minimum: 0.0
                type: integer
            type: object
        required:
        - spec
        title: GatewaySender
        type: object
        x-kubernetes-validations:
        - message: a queue's name must be at most 63 lowercase letters, digits and '-', with a letter or digit at each end
          rule: self.metadata.name.matches('^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$')
    served: true
    storage: true
    subresources:
      status: {}
