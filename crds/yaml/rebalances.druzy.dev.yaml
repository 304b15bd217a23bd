# Generated from the Rust types by `cargo run -p druzy-crds --example generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: rebalances.druzy.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: druzy.dev
  names:
    categories:
    - druzy
    kind: Rebalance
    plural: rebalances
    singular: rebalance
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.cluster
      name: Cluster
      type: string
    - jsonPath: .spec.simulate
      name: Simulate
      type: boolean
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.progress.percent
      name: Percent
      type: integer
    - description: Bucket copies that moved
      jsonPath: .status.result.bucketTransfers
      name: Moved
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
        description: One run that restores redundancy, and then evens out a CacheCluster's data and primaries.
        properties:
          spec:
            description: What to rebalance.
            properties:
              cancel:
                default: false
                description: Set it to stop the run. What has moved stays moved. Deleting the object does not stop it.
                type: boolean
              cluster:
                description: The CacheCluster, in the same namespace.
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - message: a CacheCluster's name must be at most 40 lowercase letters, digits and '-', start with a letter and not end with '-', since Services and StatefulSets are named after it
                  rule: self.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')
                - message: cannot change; create another resource for the other cluster
                  rule: self == oldSelf
              excludeRegions:
                default: []
                description: Regions to leave as they are, with those that are colocated with them.
                items:
                  maxLength: 255
                  minLength: 1
                  type: string
                maxItems: 1000
                type: array
              includeRegions:
                default: []
                description: The regions to rebalance, by the names that clients use. Empty means every partitioned region.
                items:
                  maxLength: 255
                  minLength: 1
                  type: string
                maxItems: 1000
                type: array
              simulate:
                default: false
                description: Move nothing, and give as the result what would have moved.
                type: boolean
            type: object
            x-kubernetes-validations:
            - fieldPath: .cluster
              message: 'is required: the name of a CacheCluster in this namespace'
              rule: has(self.cluster)
            - message: a Rebalance is one run, so only cancel can be set later; create another Rebalance
              rule: self.simulate == oldSelf.simulate && self.includeRegions == oldSelf.includeRegions && self.excludeRegions == oldSelf.excludeRegions && (self.cancel || !oldSelf.cancel)
          status:
            description: The run's progress and result.
            properties:
              conditions:
                description: Ready, which is true once the run has succeeded.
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
              endTime:
                description: When it ended.
                format: date-time
                type: string
              observedGeneration:
                description: The metadata.generation that this status describes.
                format: int64
                type: integer
              operationId:
                description: The operation, for `druzy operations show`.
                type: string
              phase:
                description: Waiting, Running, Succeeded, Failed or Cancelled.
                enum:
                - Waiting
                - Running
                - Succeeded
                - Failed
                - Cancelled
                - null
                type: string
              progress:
                description: How much has been sent.
                properties:
                  bytesDone:
                    description: Bytes that have been sent.
                    minimum: 0.0
                    type: integer
                  bytesRemaining:
                    description: Bytes that are still to send.
                    minimum: 0.0
                    type: integer
                  percent:
                    description: Of the bucket copies to send.
                    maximum: 255.0
                    minimum: 0.0
                    type: integer
                  transfersDone:
                    description: Bucket copies that have been sent.
                    minimum: 0.0
                    type: integer
                  transfersRemaining:
                    description: Bucket copies that are still to send.
                    minimum: 0.0
                    type: integer
                required:
                - bytesDone
                - bytesRemaining
                - percent
                - transfersDone
                - transfersRemaining
                type: object
              result:
                description: What the run did, or for a simulation what it would do.
                properties:
                  bucketCreates:
                    description: Missing copies that were made.
                    minimum: 0.0
                    type: integer
                  bucketTransferBytes:
                    description: The size of the copies that moved.
                    minimum: 0.0
                    type: integer
                  bucketTransfers:
                    description: Copies that moved.
                    minimum: 0.0
                    type: integer
                  primaryTransfers:
                    description: Primaries that were handed to another copy.
                    minimum: 0.0
                    type: integer
                  servers:
                    description: What each server held of the run's regions.
                    items:
                      properties:
                        bytesAfter:
                          description: Its bytes at the end.
                          minimum: 0.0
                          type: integer
                        bytesBefore:
                          description: Its bytes at the start.
                          minimum: 0.0
                          type: integer
                        copiesAfter:
                          description: Its bucket copies at the end.
                          minimum: 0.0
                          type: integer
                        copiesBefore:
                          description: Its bucket copies at the start.
                          minimum: 0.0
                          type: integer
                        name:
                          description: The server's pod.
                          type: string
                      required:
                      - bytesAfter
                      - bytesBefore
                      - copiesAfter
                      - copiesBefore
                      - name
                      type: object
                    type: array
                required:
                - bucketCreates
                - bucketTransferBytes
                - bucketTransfers
                - primaryTransfers
                - servers
                type: object
              startTime:
                description: When the run started.
                format: date-time
                type: string
            type: object
        required:
        - spec
        title: Rebalance
        type: object
    served: true
    storage: true
    subresources:
      status: {}
