# Generated from the Rust types by `cargo run -p druzy-crds --example generate`.
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: cacheclusters.druzy.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: druzy.dev
  names:
    categories:
    - druzy
    kind: CacheCluster
    plural: cacheclusters
    singular: cachecluster
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - description: Locators that are up
      jsonPath: .status.locatorsUp
      name: Locators
      type: integer
    - description: Servers that are up, in all zones
      jsonPath: .status.serversUp
      name: Servers
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Redundant")].status
      name: Redundant
      type: string
    - jsonPath: .status.conditions[?(@.type=="UpToDate")].status
      name: Up-to-date
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .status.conditions[?(@.type=="UpToDate")].reason
      name: Activity
      type: string
    - jsonPath: .status.image
      name: Image
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1
    schema:
      openAPIV3Schema:
        description: 'A Druzy cluster: locators that keep its catalog, and servers that hold its regions.'
        properties:
          spec:
            description: The members of the cluster.
            properties:
              autoRebalance:
                description: When the operator rebalances. By default it does so once after servers have come, gone or restarted.
                properties:
                  enabled:
                    description: With false, data moves onto new or emptied servers only when a Rebalance is applied. The default is true.
                    type: boolean
                  schedule:
                    description: A cron schedule in UTC, such as `0 3 * * *`. A rebalance is then due at these times, and at no others.
                    maxLength: 100
                    type: string
                    x-kubernetes-validations:
                    - message: must be a cron schedule of five fields, such as '0 3 * * *' for 03:00 UTC each day, or @hourly, @daily, @weekly, @monthly or @yearly
                      rule: self.matches('^(@(hourly|daily|weekly|monthly|yearly)|(?i)(([0-5]?[0-9])|([*]|([0-5]?[0-9])-([0-5]?[0-9]))(/[1-9][0-9]?)?)(,(([0-5]?[0-9])|([*]|([0-5]?[0-9])-([0-5]?[0-9]))(/[1-9][0-9]?)?))* +(([01]?[0-9]|2[0-3])|([*]|([01]?[0-9]|2[0-3])-([01]?[0-9]|2[0-3]))(/[1-9][0-9]?)?)(,(([01]?[0-9]|2[0-3])|([*]|([01]?[0-9]|2[0-3])-([01]?[0-9]|2[0-3]))(/[1-9][0-9]?)?))* +((0?[1-9]|[12][0-9]|3[01])|([*]|(0?[1-9]|[12][0-9]|3[01])-(0?[1-9]|[12][0-9]|3[01]))(/[1-9][0-9]?)?)(,((0?[1-9]|[12][0-9]|3[01])|([*]|(0?[1-9]|[12][0-9]|3[01])-(0?[1-9]|[12][0-9]|3[01]))(/[1-9][0-9]?)?))* +((0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|([*]|(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)-(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(/[1-9][0-9]?)?)(,((0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|([*]|(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)-(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(/[1-9][0-9]?)?))* +(([0-7]|sun|mon|tue|wed|thu|fri|sat)|([*]|([0-7]|sun|mon|tue|wed|thu|fri|sat)-([0-7]|sun|mon|tue|wed|thu|fri|sat))(/[1-9][0-9]?)?)(,(([0-7]|sun|mon|tue|wed|thu|fri|sat)|([*]|([0-7]|sun|mon|tue|wed|thu|fri|sat)-([0-7]|sun|mon|tue|wed|thu|fri|sat))(/[1-9][0-9]?)?))*)$')
                  thresholdPercent:
                    description: A rebalance that is due is skipped unless a server is at least this far from its share of the data, from 0 to 100. The default is 0.
                    maximum: 100.0
                    minimum: 0.0
                    type: integer
                type: object
                x-kubernetes-validations:
                - fieldPath: .enabled
                  message: is false, so remove schedule and thresholdPercent
                  rule: '!has(self.enabled) || self.enabled || !has(self.schedule) && !has(self.thresholdPercent)'
              backupVolumeClaim:
                description: A PersistentVolumeClaim that every server mounts at /backups, for backups to a folder. It must be ReadWriteMany, unless all servers are on one node.
                maxLength: 253
                minLength: 1
                type: string
              deletionPolicy:
                default: Retain
                description: 'What deleting this object does to the members'' volumes: Retain keeps them for a CacheCluster of the same name, and Delete deletes them.'
                enum:
                - Retain
                - Delete
                type: string
              externalAccess:
                description: Gives each member a Service and a host name of its own, for Geode clients outside Kubernetes.
                properties:
                  annotations:
                    additionalProperties:
                      type: string
                    description: Annotations for each Service. In a value, {pod} stands for the pod's name and {host} for POD.DOMAIN.
                    type: object
                  domain:
                    description: Clients are told to dial POD.DOMAIN, which must resolve to the Service that has the pod's name.
                    maxLength: 189
                    type: string
                    x-kubernetes-validations:
                    - message: must be a DNS domain in lowercase, such as grid.example.com
                      rule: self.matches(r'^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                  loadBalancerSourceRanges:
                    description: The networks that may connect, as in a Service.
                    items:
                      type: string
                    type: array
                  serviceType:
                    default: LoadBalancer
                    description: 'The type of those Services: LoadBalancer, or ClusterIP where Service addresses are routed.'
                    enum:
                    - LoadBalancer
                    - ClusterIP
                    type: string
                required:
                - domain
                type: object
                x-kubernetes-validations:
                - fieldPath: .loadBalancerSourceRanges
                  message: applies only to the serviceType LoadBalancer; remove it
                  rule: self.serviceType == 'LoadBalancer' || !has(self.loadBalancerSourceRanges)
              gatewayReceiver:
                description: Lets the GatewaySenders of other sites deliver here, through the Service CLUSTER-gateway. Adding it, or changing its port, restarts the servers one at a time.
                properties:
                  port:
                    default: 5000
                    description: The port of every server, and of the Service, that other sites' GatewaySenders connect to.
                    maximum: 65535.0
                    minimum: 0.0
                    type: integer
                    x-kubernetes-validations:
                    - message: 'must be from 1024 to 65535, and not one that servers use already: 7070, 40404 or 40405'
                      rule: self >= 1024 && !(self in [7070, 40404, 40405])
                  service:
                    default:
                      type: ClusterIP
                    description: The Service CLUSTER-gateway, which balances over the servers.
                    properties:
                      annotations:
                        additionalProperties:
                          type: string
                        description: Annotations for the Service.
                        type: object
                      loadBalancerSourceRanges:
                        description: The networks that may connect, as in a Service.
                        items:
                          type: string
                        type: array
                      type:
                        default: ClusterIP
                        description: ClusterIP, NodePort or LoadBalancer.
                        enum:
                        - ClusterIP
                        - NodePort
                        - LoadBalancer
                        type: string
                    type: object
                    x-kubernetes-validations:
                    - fieldPath: .loadBalancerSourceRanges
                      message: applies only to the type LoadBalancer; remove it
                      rule: self.type == 'LoadBalancer' || !has(self.loadBalancerSourceRanges)
                type: object
              image:
                description: The container image of every member. Without it, a cluster takes the operator's image and keeps it through upgrades of the operator.
                minLength: 1
                type: string
              locators:
                default:
                  replicas: 3
                  storage:
                    size: 1Gi
                description: The locators, which keep the catalog and tell clients where the servers are.
                properties:
                  pod:
                    description: Additions to the locators' pods.
                    properties:
                      affinity:
                        description: As in a Pod. Replaces the default, which prefers a different node for each pod.
                        properties:
                          nodeAffinity:
                            properties:
                              preferredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    preference:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchFields:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                      type: object
                                    weight:
                                      format: int32
                                      type: integer
                                  required:
                                  - preference
                                  - weight
                                  type: object
                                type: array
                              requiredDuringSchedulingIgnoredDuringExecution:
                                properties:
                                  nodeSelectorTerms:
                                    items:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchFields:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                      type: object
                                    type: array
                                required:
                                - nodeSelectorTerms
                                type: object
                            type: object
                          podAffinity:
                            properties:
                              preferredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    podAffinityTerm:
                                      properties:
                                        labelSelector:
                                          properties:
                                            matchExpressions:
                                              items:
                                                properties:
                                                  key:
                                                    type: string
                                                  operator:
                                                    type: string
                                                  values:
                                                    items:
                                                      type: string
                                                    type: array
                                                required:
                                                - key
                                                - operator
                                                type: object
                                              type: array
                                            matchLabels:
                                              additionalProperties:
                                                type: string
                                              type: object
                                          type: object
                                        matchLabelKeys:
                                          items:
                                            type: string
                                          type: array
                                        mismatchLabelKeys:
                                          items:
                                            type: string
                                          type: array
                                        namespaceSelector:
                                          properties:
                                            matchExpressions:
                                              items:
                                                properties:
                                                  key:
                                                    type: string
                                                  operator:
                                                    type: string
                                                  values:
                                                    items:
                                                      type: string
                                                    type: array
                                                required:
                                                - key
                                                - operator
                                                type: object
                                              type: array
                                            matchLabels:
                                              additionalProperties:
                                                type: string
                                              type: object
                                          type: object
                                        namespaces:
                                          items:
                                            type: string
                                          type: array
                                        topologyKey:
                                          type: string
                                      required:
                                      - topologyKey
                                      type: object
                                    weight:
                                      format: int32
                                      type: integer
                                  required:
                                  - podAffinityTerm
                                  - weight
                                  type: object
                                type: array
                              requiredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    labelSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    matchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    mismatchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    namespaceSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    namespaces:
                                      items:
                                        type: string
                                      type: array
                                    topologyKey:
                                      type: string
                                  required:
                                  - topologyKey
                                  type: object
                                type: array
                            type: object
                          podAntiAffinity:
                            properties:
                              preferredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    podAffinityTerm:
                                      properties:
                                        labelSelector:
                                          properties:
                                            matchExpressions:
                                              items:
                                                properties:
                                                  key:
                                                    type: string
                                                  operator:
                                                    type: string
                                                  values:
                                                    items:
                                                      type: string
                                                    type: array
                                                required:
                                                - key
                                                - operator
                                                type: object
                                              type: array
                                            matchLabels:
                                              additionalProperties:
                                                type: string
                                              type: object
                                          type: object
                                        matchLabelKeys:
                                          items:
                                            type: string
                                          type: array
                                        mismatchLabelKeys:
                                          items:
                                            type: string
                                          type: array
                                        namespaceSelector:
                                          properties:
                                            matchExpressions:
                                              items:
                                                properties:
                                                  key:
                                                    type: string
                                                  operator:
                                                    type: string
                                                  values:
                                                    items:
                                                      type: string
                                                    type: array
                                                required:
                                                - key
                                                - operator
                                                type: object
                                              type: array
                                            matchLabels:
                                              additionalProperties:
                                                type: string
                                              type: object
                                          type: object
                                        namespaces:
                                          items:
                                            type: string
                                          type: array
                                        topologyKey:
                                          type: string
                                      required:
                                      - topologyKey
                                      type: object
                                    weight:
                                      format: int32
                                      type: integer
                                  required:
                                  - podAffinityTerm
                                  - weight
                                  type: object
                                type: array
                              requiredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    labelSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    matchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    mismatchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    namespaceSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    namespaces:
                                      items:
                                        type: string
                                      type: array
                                    topologyKey:
                                      type: string
                                  required:
                                  - topologyKey
                                  type: object
                                type: array
                            type: object
                        type: object
                      annotations:
                        additionalProperties:
                          type: string
                        description: Annotations to add to each pod.
                        type: object
                      env:
                        description: Environment variables to add, as in a container. The operator sets POD_NAME, POD_IP and NODE_NAME, and its flags win over DRUZY_ variables.
                        items:
                          properties:
                            name:
                              type: string
                            value:
                              type: string
                            valueFrom:
                              properties:
                                configMapKeyRef:
                                  properties:
                                    key:
                                      type: string
                                    name:
                                      type: string
                                    optional:
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                                fieldRef:
                                  properties:
                                    apiVersion:
                                      type: string
                                    fieldPath:
                                      type: string
                                  required:
                                  - fieldPath
                                  type: object
                                resourceFieldRef:
                                  properties:
                                    containerName:
                                      type: string
                                    divisor:
                                      x-kubernetes-int-or-string: true
                                    resource:
                                      type: string
                                  required:
                                  - resource
                                  type: object
                                secretKeyRef:
                                  properties:
                                    key:
                                      type: string
                                    name:
                                      type: string
                                    optional:
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                              type: object
                          required:
                          - name
                          type: object
                        type: array
                      imagePullSecrets:
                        description: Secrets for pulling the image, as in a Pod.
                        items:
                          properties:
                            name:
                              type: string
                          required:
                          - name
                          type: object
                        type: array
                      labels:
                        additionalProperties:
                          type: string
                        description: Labels to add to each pod.
                        maxProperties: 64
                        type: object
                        x-kubernetes-validations:
                        - message: labels under druzy.dev/ are set by the operator; use another prefix
                          rule: self.all(key, !key.startsWith('druzy.dev/'))
                      nodeSelector:
                        additionalProperties:
                          type: string
                        description: Labels that a node must have, as in a Pod.
                        type: object
                      priorityClassName:
                        description: The PriorityClass of the pods.
                        type: string
                      serviceAccountName:
                        description: The ServiceAccount of the pods. Its token is not mounted.
                        type: string
                      tolerations:
                        description: Taints that the pods tolerate, as in a Pod.
                        items:
                          properties:
                            effect:
                              type: string
                            key:
                              type: string
                            operator:
                              type: string
                            tolerationSeconds:
                              format: int64
                              type: integer
                            value:
                              type: string
                          type: object
                        type: array
                      topologySpreadConstraints:
                        description: How the pods spread over the Kubernetes cluster, as in a Pod.
                        items:
                          properties:
                            labelSelector:
                              properties:
                                matchExpressions:
                                  items:
                                    properties:
                                      key:
                                        type: string
                                      operator:
                                        type: string
                                      values:
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                matchLabels:
                                  additionalProperties:
                                    type: string
                                  type: object
                              type: object
                            matchLabelKeys:
                              items:
                                type: string
                              type: array
                            maxSkew:
                              format: int32
                              type: integer
                            minDomains:
                              format: int32
                              type: integer
                            nodeAffinityPolicy:
                              type: string
                            nodeTaintsPolicy:
                              type: string
                            topologyKey:
                              type: string
                            whenUnsatisfiable:
                              type: string
                          required:
                          - maxSkew
                          - topologyKey
                          - whenUnsatisfiable
                          type: object
                        type: array
                    type: object
                  replicas:
                    default: 3
                    description: 'The number of locators: 1, 3 or 5.'
                    maximum: 65535.0
                    minimum: 0.0
                    type: integer
                    x-kubernetes-validations:
                    - message: must be 1, 3 or 5, so that the locators have a majority
                      rule: self in [1, 3, 5]
                  resources:
                    description: The CPU and memory of each locator, as in a container. The default requests 50m and 64Mi.
                    properties:
                      claims:
                        items:
                          properties:
                            name:
                              type: string
                            request:
                              type: string
                          required:
                          - name
                          type: object
                        type: array
                      limits:
                        additionalProperties:
                          x-kubernetes-int-or-string: true
                        type: object
                      requests:
                        additionalProperties:
                          x-kubernetes-int-or-string: true
                        type: object
                    type: object
                  storage:
                    default:
                      size: 1Gi
                    description: The volume of each locator, which holds the catalog.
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
                type: object
              restoreFrom:
                description: A backup that a new cluster starts from. Its Regions wait until it is restored.
                properties:
                  endpoint:
                    description: The URL of an S3-compatible service. The default is the servers' AWS_ENDPOINT_URL, else Amazon's.
                    maxLength: 1024
                    type: string
                  name:
                    description: The backup's name in the target, as a Backup's status gives it. The default is the newest complete one.
                    maxLength: 128
                    minLength: 1
                    type: string
                  target:
                    description: 'Where the backup is: s3://BUCKET/PREFIX, or a folder below /backups.'
                    maxLength: 1024
                    type: string
                    x-kubernetes-validations:
                    - message: must be s3://BUCKET/PREFIX with no keys in it, or /backups or a folder below it
                      rule: self.matches('^s3://[A-Za-z0-9][^?@]*$') || self.matches('^/backups(/|$)') && !self.contains('..')
                required:
                - target
                type: object
                x-kubernetes-validations:
                - fieldPath: .endpoint
                  message: must be an http:// or https:// URL, and goes only with an s3:// target
                  rule: '!has(self.endpoint) || self.target.startsWith(''s3://'') && self.endpoint.matches(''^https?://'')'
              servers:
                default:
                  replicas: 0
                  storage:
                    size: 1Gi
                description: The servers that are in no RedundancyZone, and the settings that the zones' servers start from.
                properties:
                  pod:
                    description: Additions to the servers' pods.
                    properties:
                      affinity:
                        description: As in a Pod. Replaces the default, which prefers a different node for each pod.
                        properties:
                          nodeAffinity:
                            properties:
                              preferredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    preference:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchFields:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                      type: object
                                    weight:
                                      format: int32
                                      type: integer
                                  required:
                                  - preference
                                  - weight
                                  type: object
                                type: array
                              requiredDuringSchedulingIgnoredDuringExecution:
                                properties:
                                  nodeSelectorTerms:
                                    items:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchFields:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                      type: object
                                    type: array
                                required:
                                - nodeSelectorTerms
                                type: object
                            type: object
                          podAffinity:
                            properties:
                              preferredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    podAffinityTerm:
                                      properties:
                                        labelSelector:
                                          properties:
                                            matchExpressions:
                                              items:
                                                properties:
                                                  key:
                                                    type: string
                                                  operator:
                                                    type: string
                                                  values:
                                                    items:
                                                      type: string
                                                    type: array
                                                required:
                                                - key
                                                - operator
                                                type: object
                                              type: array
                                            matchLabels:
                                              additionalProperties:
                                                type: string
                                              type: object
                                          type: object
                                        matchLabelKeys:
                                          items:
                                            type: string
                                          type: array
                                        mismatchLabelKeys:
                                          items:
                                            type: string
                                          type: array
                                        namespaceSelector:
                                          properties:
                                            matchExpressions:
                                              items:
                                                properties:
                                                  key:
                                                    type: string
                                                  operator:
                                                    type: string
                                                  values:
                                                    items:
                                                      type: string
                                                    type: array
                                                required:
                                                - key
                                                - operator
                                                type: object
                                              type: array
                                            matchLabels:
                                              additionalProperties:
                                                type: string
                                              type: object
                                          type: object
                                        namespaces:
                                          items:
                                            type: string
                                          type: array
                                        topologyKey:
                                          type: string
                                      required:
                                      - topologyKey
                                      type: object
                                    weight:
                                      format: int32
                                      type: integer
                                  required:
                                  - podAffinityTerm
                                  - weight
                                  type: object
                                type: array
                              requiredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    labelSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    matchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    mismatchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    namespaceSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    namespaces:
                                      items:
                                        type: string
                                      type: array
                                    topologyKey:
                                      type: string
                                  required:
                                  - topologyKey
                                  type: object
                                type: array
                            type: object
                          podAntiAffinity:
                            properties:
                              preferredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    podAffinityTerm:
                                      properties:
                                        labelSelector:
                                          properties:
                                            matchExpressions:
                                              items:
                                                properties:
                                                  key:
                                                    type: string
                                                  operator:
                                                    type: string
                                                  values:
                                                    items:
                                                      type: string
                                                    type: array
                                                required:
                                                - key
                                                - operator
                                                type: object
                                              type: array
                                            matchLabels:
                                              additionalProperties:
                                                type: string
                                              type: object
                                          type: object
                                        matchLabelKeys:
                                          items:
                                            type: string
                                          type: array
                                        mismatchLabelKeys:
                                          items:
                                            type: string
                                          type: array
                                        namespaceSelector:
                                          properties:
                                            matchExpressions:
                                              items:
                                                properties:
                                                  key:
                                                    type: string
                                                  operator:
                                                    type: string
                                                  values:
                                                    items:
                                                      type: string
                                                    type: array
                                                required:
                                                - key
                                                - operator
                                                type: object
                                              type: array
                                            matchLabels:
                                              additionalProperties:
                                                type: string
                                              type: object
                                          type: object
                                        namespaces:
                                          items:
                                            type: string
                                          type: array
                                        topologyKey:
                                          type: string
                                      required:
                                      - topologyKey
                                      type: object
                                    weight:
                                      format: int32
                                      type: integer
                                  required:
                                  - podAffinityTerm
                                  - weight
                                  type: object
                                type: array
                              requiredDuringSchedulingIgnoredDuringExecution:
                                items:
                                  properties:
                                    labelSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    matchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    mismatchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    namespaceSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    namespaces:
                                      items:
                                        type: string
                                      type: array
                                    topologyKey:
                                      type: string
                                  required:
                                  - topologyKey
                                  type: object
                                type: array
                            type: object
                        type: object
                      annotations:
                        additionalProperties:
                          type: string
                        description: Annotations to add to each pod.
                        type: object
                      env:
                        description: Environment variables to add, as in a container. The operator sets POD_NAME, POD_IP and NODE_NAME, and its flags win over DRUZY_ variables.
                        items:
                          properties:
                            name:
                              type: string
                            value:
                              type: string
                            valueFrom:
                              properties:
                                configMapKeyRef:
                                  properties:
                                    key:
                                      type: string
                                    name:
                                      type: string
                                    optional:
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                                fieldRef:
                                  properties:
                                    apiVersion:
                                      type: string
                                    fieldPath:
                                      type: string
                                  required:
                                  - fieldPath
                                  type: object
                                resourceFieldRef:
                                  properties:
                                    containerName:
                                      type: string
                                    divisor:
                                      x-kubernetes-int-or-string: true
                                    resource:
                                      type: string
                                  required:
                                  - resource
                                  type: object
                                secretKeyRef:
                                  properties:
                                    key:
                                      type: string
                                    name:
                                      type: string
                                    optional:
                                      type: boolean
                                  required:
                                  - key
                                  - name
                                  type: object
                              type: object
                          required:
                          - name
                          type: object
                        type: array
                      imagePullSecrets:
                        description: Secrets for pulling the image, as in a Pod.
                        items:
                          properties:
                            name:
                              type: string
                          required:
                          - name
                          type: object
                        type: array
                      labels:
                        additionalProperties:
                          type: string
                        description: Labels to add to each pod.
                        maxProperties: 64
                        type: object
                        x-kubernetes-validations:
                        - message: labels under druzy.dev/ are set by the operator; use another prefix
                          rule: self.all(key, !key.startsWith('druzy.dev/'))
                      nodeSelector:
                        additionalProperties:
                          type: string
                        description: Labels that a node must have, as in a Pod.
                        type: object
                      priorityClassName:
                        description: The PriorityClass of the pods.
                        type: string
                      serviceAccountName:
                        description: The ServiceAccount of the pods. Its token is not mounted.
                        type: string
                      tolerations:
                        description: Taints that the pods tolerate, as in a Pod.
                        items:
                          properties:
                            effect:
                              type: string
                            key:
                              type: string
                            operator:
                              type: string
                            tolerationSeconds:
                              format: int64
                              type: integer
                            value:
                              type: string
                          type: object
                        type: array
                      topologySpreadConstraints:
                        description: How the pods spread over the Kubernetes cluster, as in a Pod.
                        items:
                          properties:
                            labelSelector:
                              properties:
                                matchExpressions:
                                  items:
                                    properties:
                                      key:
                                        type: string
                                      operator:
                                        type: string
                                      values:
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                matchLabels:
                                  additionalProperties:
                                    type: string
                                  type: object
                              type: object
                            matchLabelKeys:
                              items:
                                type: string
                              type: array
                            maxSkew:
                              format: int32
                              type: integer
                            minDomains:
                              format: int32
                              type: integer
                            nodeAffinityPolicy:
                              type: string
                            nodeTaintsPolicy:
                              type: string
                            topologyKey:
                              type: string
                            whenUnsatisfiable:
                              type: string
                          required:
                          - maxSkew
                          - topologyKey
                          - whenUnsatisfiable
                          type: object
                        type: array
                    type: object
                  queries:
                    description: What one query may take. A change restarts the servers, one at a time.
                    properties:
                      memory:
                        description: The most memory that one query may use on a server, such as 256Mi. The default is an eighth of the server's, up to 1Gi.
                        maxLength: 255
                        type: string
                        x-kubernetes-validations:
                        - message: must be a size above zero with a unit, such as 256Mi
                          rule: self.matches(r'^[0-9]+(\.[0-9]+)?(Ki|Mi|Gi|Ti|k|M|G|T)$') && self.matches('[1-9]')
                      timeout:
                        description: How long a query may run, such as 30s. The default is 5m.
                        maxLength: 255
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration with a unit, from 1ms to 36500d, such as 30s or 5m
                          rule: self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$') && self.matches('[1-9]')
                    type: object
                  replicas:
                    default: 0
                    description: The number of servers that are in no zone, up to 1000. A server is drained before it is removed.
                    maximum: 1000.0
                    minimum: 0.0
                    type: integer
                  resources:
                    description: The CPU and memory of each server, as in a container. The default requests 100m and 256Mi.
                    properties:
                      claims:
                        items:
                          properties:
                            name:
                              type: string
                            request:
                              type: string
                          required:
                          - name
                          type: object
                        type: array
                      limits:
                        additionalProperties:
                          x-kubernetes-int-or-string: true
                        type: object
                      requests:
                        additionalProperties:
                          x-kubernetes-int-or-string: true
                        type: object
                    type: object
                  storage:
                    default:
                      size: 1Gi
                    description: The volume of each server, which holds its data directory.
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
                type: object
              siteId:
                default: 0
                description: Tells this cluster's writes from those of other sites, from 0 to 255. Geode's distributed-system-id. It cannot change.
                maximum: 255.0
                minimum: 0.0
                type: integer
                x-kubernetes-validations:
                - message: cannot change, since every entry's version records it; create another CacheCluster
                  rule: self == oldSelf
            type: object
            x-kubernetes-validations:
            - fieldPath: .restoreFrom
              message: applies only to a new cluster; create another CacheCluster, or run `druzy restore`
              rule: '!has(self.restoreFrom) || has(oldSelf.restoreFrom)'
            - fieldPath: .restoreFrom.target
              message: is a folder, so set spec.backupVolumeClaim to the volume that holds it
              rule: '!has(self.restoreFrom) || !self.restoreFrom.target.startsWith(''/'') || has(self.backupVolumeClaim)'
          status:
            description: The state of the cluster, as its locators report it.
            properties:
              autoRebalance:
                description: The operator's record of automatic rebalancing.
                properties:
                  balancedFor:
                    description: Stands for the servers that were up at the last check. Absent while a rebalance is owed.
                    type: string
                  lastCheckTime:
                    description: When a rebalance was last due, whether or not it was needed.
                    format: date-time
                    type: string
                  operationId:
                    description: The last rebalance that the operator started, for `druzy operations show`.
                    type: string
                type: object
              clusterId:
                description: The id that the cluster was given when it was founded.
                type: string
              conditions:
                description: Ready, Redundant and UpToDate.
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
              defaultImage:
                description: The operator's image when spec.image was first found unset. The cluster keeps it until spec.image is set.
                type: string
              image:
                description: The image that the members run, or are being changed to.
                type: string
              locatorsUp:
                description: The number of locators that are up.
                maximum: 65535.0
                minimum: 0.0
                type: integer
              observedGeneration:
                description: The metadata.generation that this status describes.
                format: int64
                type: integer
              recoveredFrom:
                description: Stands for the lost servers whose copies the operator last had made again.
                type: string
              replicas:
                description: The number of server pods that are in no zone, for kubectl scale and autoscalers.
                format: int32
                type: integer
              restore:
                description: How far spec.restoreFrom has come.
                properties:
                  job:
                    description: The job that does the work.
                    properties:
                      id:
                        description: For `druzy backups show`.
                        type: string
                      server:
                        description: The server that runs it.
                        type: string
                    required:
                    - id
                    - server
                    type: object
                  message:
                    description: What was restored, or why not.
                    type: string
                  phase:
                    description: Running, Succeeded, Failed (it is tried again), or Skipped if the cluster had regions already.
                    enum:
                    - Running
                    - Succeeded
                    - Failed
                    - Skipped
                    type: string
                  since:
                    description: When the phase began.
                    format: date-time
                    type: string
                required:
                - phase
                type: object
              selector:
                description: Selects those pods, for autoscalers.
                type: string
              serversUp:
                description: The number of servers that are up, in all zones.
                maximum: 65535.0
                minimum: 0.0
                type: integer
              serversWanted:
                description: The number of servers that this object and its RedundancyZones ask for.
                minimum: 0.0
                type: integer
            type: object
        required:
        - spec
        title: CacheCluster
        type: object
        x-kubernetes-validations:
        - message: a CacheCluster's name must be at most 40 lowercase letters, digits and '-', start with a letter and not end with '-', since Services and StatefulSets are named after it
          rule: self.metadata.name.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')
    served: true
    storage: true
    subresources:
      scale:
        labelSelectorPath: .status.selector
        specReplicasPath: .spec.servers.replicas
        statusReplicasPath: .status.replicas
      status: {}
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: redundancyzones.druzy.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: druzy.dev
  names:
    categories:
    - druzy
    kind: RedundancyZone
    plural: redundancyzones
    shortNames:
    - zone
    - zones
    singular: redundancyzone
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.cluster
      name: Cluster
      type: string
    - jsonPath: .spec.replicas
      name: Wanted
      type: integer
    - jsonPath: .status.serversUp
      name: Up
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="UpToDate")].status
      name: Up-to-date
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
        description: Servers of a CacheCluster that may fail together. No two copies of a bucket are put in one zone.
        properties:
          spec:
            description: The zone's servers.
            properties:
              cluster:
                description: The CacheCluster that has the zone, in the same namespace. Optional outside Kubernetes.
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - message: a CacheCluster's name must be at most 40 lowercase letters, digits and '-', start with a letter and not end with '-', since Services and StatefulSets are named after it
                  rule: self.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')
                - message: cannot change; create another resource for the other cluster
                  rule: self == oldSelf
              nodeSelector:
                additionalProperties:
                  type: string
                description: Labels of the zone's nodes, such as topology.kubernetes.io/zone. They add to those in pod.nodeSelector.
                type: object
              pod:
                description: 'Laid over the CacheCluster''s servers.pod: labels, annotations, env and nodeSelector are merged, and any other field is replaced.'
                properties:
                  affinity:
                    description: As in a Pod. Replaces the default, which prefers a different node for each pod.
                    properties:
                      nodeAffinity:
                        properties:
                          preferredDuringSchedulingIgnoredDuringExecution:
                            items:
                              properties:
                                preference:
                                  properties:
                                    matchExpressions:
                                      items:
                                        properties:
                                          key:
                                            type: string
                                          operator:
                                            type: string
                                          values:
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchFields:
                                      items:
                                        properties:
                                          key:
                                            type: string
                                          operator:
                                            type: string
                                          values:
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                  type: object
                                weight:
                                  format: int32
                                  type: integer
                              required:
                              - preference
                              - weight
                              type: object
                            type: array
                          requiredDuringSchedulingIgnoredDuringExecution:
                            properties:
                              nodeSelectorTerms:
                                items:
                                  properties:
                                    matchExpressions:
                                      items:
                                        properties:
                                          key:
                                            type: string
                                          operator:
                                            type: string
                                          values:
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchFields:
                                      items:
                                        properties:
                                          key:
                                            type: string
                                          operator:
                                            type: string
                                          values:
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                  type: object
                                type: array
                            required:
                            - nodeSelectorTerms
                            type: object
                        type: object
                      podAffinity:
                        properties:
                          preferredDuringSchedulingIgnoredDuringExecution:
                            items:
                              properties:
                                podAffinityTerm:
                                  properties:
                                    labelSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    matchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    mismatchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    namespaceSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    namespaces:
                                      items:
                                        type: string
                                      type: array
                                    topologyKey:
                                      type: string
                                  required:
                                  - topologyKey
                                  type: object
                                weight:
                                  format: int32
                                  type: integer
                              required:
                              - podAffinityTerm
                              - weight
                              type: object
                            type: array
                          requiredDuringSchedulingIgnoredDuringExecution:
                            items:
                              properties:
                                labelSelector:
                                  properties:
                                    matchExpressions:
                                      items:
                                        properties:
                                          key:
                                            type: string
                                          operator:
                                            type: string
                                          values:
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchLabels:
                                      additionalProperties:
                                        type: string
                                      type: object
                                  type: object
                                matchLabelKeys:
                                  items:
                                    type: string
                                  type: array
                                mismatchLabelKeys:
                                  items:
                                    type: string
                                  type: array
                                namespaceSelector:
                                  properties:
                                    matchExpressions:
                                      items:
                                        properties:
                                          key:
                                            type: string
                                          operator:
                                            type: string
                                          values:
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchLabels:
                                      additionalProperties:
                                        type: string
                                      type: object
                                  type: object
                                namespaces:
                                  items:
                                    type: string
                                  type: array
                                topologyKey:
                                  type: string
                              required:
                              - topologyKey
                              type: object
                            type: array
                        type: object
                      podAntiAffinity:
                        properties:
                          preferredDuringSchedulingIgnoredDuringExecution:
                            items:
                              properties:
                                podAffinityTerm:
                                  properties:
                                    labelSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    matchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    mismatchLabelKeys:
                                      items:
                                        type: string
                                      type: array
                                    namespaceSelector:
                                      properties:
                                        matchExpressions:
                                          items:
                                            properties:
                                              key:
                                                type: string
                                              operator:
                                                type: string
                                              values:
                                                items:
                                                  type: string
                                                type: array
                                            required:
                                            - key
                                            - operator
                                            type: object
                                          type: array
                                        matchLabels:
                                          additionalProperties:
                                            type: string
                                          type: object
                                      type: object
                                    namespaces:
                                      items:
                                        type: string
                                      type: array
                                    topologyKey:
                                      type: string
                                  required:
                                  - topologyKey
                                  type: object
                                weight:
                                  format: int32
                                  type: integer
                              required:
                              - podAffinityTerm
                              - weight
                              type: object
                            type: array
                          requiredDuringSchedulingIgnoredDuringExecution:
                            items:
                              properties:
                                labelSelector:
                                  properties:
                                    matchExpressions:
                                      items:
                                        properties:
                                          key:
                                            type: string
                                          operator:
                                            type: string
                                          values:
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchLabels:
                                      additionalProperties:
                                        type: string
                                      type: object
                                  type: object
                                matchLabelKeys:
                                  items:
                                    type: string
                                  type: array
                                mismatchLabelKeys:
                                  items:
                                    type: string
                                  type: array
                                namespaceSelector:
                                  properties:
                                    matchExpressions:
                                      items:
                                        properties:
                                          key:
                                            type: string
                                          operator:
                                            type: string
                                          values:
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchLabels:
                                      additionalProperties:
                                        type: string
                                      type: object
                                  type: object
                                namespaces:
                                  items:
                                    type: string
                                  type: array
                                topologyKey:
                                  type: string
                              required:
                              - topologyKey
                              type: object
                            type: array
                        type: object
                    type: object
                  annotations:
                    additionalProperties:
                      type: string
                    description: Annotations to add to each pod.
                    type: object
                  env:
                    description: Environment variables to add, as in a container. The operator sets POD_NAME, POD_IP and NODE_NAME, and its flags win over DRUZY_ variables.
                    items:
                      properties:
                        name:
                          type: string
                        value:
                          type: string
                        valueFrom:
                          properties:
                            configMapKeyRef:
                              properties:
                                key:
                                  type: string
                                name:
                                  type: string
                                optional:
                                  type: boolean
                              required:
                              - key
                              - name
                              type: object
                            fieldRef:
                              properties:
                                apiVersion:
                                  type: string
                                fieldPath:
                                  type: string
                              required:
                              - fieldPath
                              type: object
                            resourceFieldRef:
                              properties:
                                containerName:
                                  type: string
                                divisor:
                                  x-kubernetes-int-or-string: true
                                resource:
                                  type: string
                              required:
                              - resource
                              type: object
                            secretKeyRef:
                              properties:
                                key:
                                  type: string
                                name:
                                  type: string
                                optional:
                                  type: boolean
                              required:
                              - key
                              - name
                              type: object
                          type: object
                      required:
                      - name
                      type: object
                    type: array
                  imagePullSecrets:
                    description: Secrets for pulling the image, as in a Pod.
                    items:
                      properties:
                        name:
                          type: string
                      required:
                      - name
                      type: object
                    type: array
                  labels:
                    additionalProperties:
                      type: string
                    description: Labels to add to each pod.
                    maxProperties: 64
                    type: object
                    x-kubernetes-validations:
                    - message: labels under druzy.dev/ are set by the operator; use another prefix
                      rule: self.all(key, !key.startsWith('druzy.dev/'))
                  nodeSelector:
                    additionalProperties:
                      type: string
                    description: Labels that a node must have, as in a Pod.
                    type: object
                  priorityClassName:
                    description: The PriorityClass of the pods.
                    type: string
                  serviceAccountName:
                    description: The ServiceAccount of the pods. Its token is not mounted.
                    type: string
                  tolerations:
                    description: Taints that the pods tolerate, as in a Pod.
                    items:
                      properties:
                        effect:
                          type: string
                        key:
                          type: string
                        operator:
                          type: string
                        tolerationSeconds:
                          format: int64
                          type: integer
                        value:
                          type: string
                      type: object
                    type: array
                  topologySpreadConstraints:
                    description: How the pods spread over the Kubernetes cluster, as in a Pod.
                    items:
                      properties:
                        labelSelector:
                          properties:
                            matchExpressions:
                              items:
                                properties:
                                  key:
                                    type: string
                                  operator:
                                    type: string
                                  values:
                                    items:
                                      type: string
                                    type: array
                                required:
                                - key
                                - operator
                                type: object
                              type: array
                            matchLabels:
                              additionalProperties:
                                type: string
                              type: object
                          type: object
                        matchLabelKeys:
                          items:
                            type: string
                          type: array
                        maxSkew:
                          format: int32
                          type: integer
                        minDomains:
                          format: int32
                          type: integer
                        nodeAffinityPolicy:
                          type: string
                        nodeTaintsPolicy:
                          type: string
                        topologyKey:
                          type: string
                        whenUnsatisfiable:
                          type: string
                      required:
                      - maxSkew
                      - topologyKey
                      - whenUnsatisfiable
                      type: object
                    type: array
                type: object
              replicas:
                default: 1
                description: The number of servers, up to 1000. A server is drained before it is removed.
                maximum: 1000.0
                minimum: 0.0
                type: integer
              resources:
                description: Replaces the CacheCluster's servers.resources.
                properties:
                  claims:
                    items:
                      properties:
                        name:
                          type: string
                        request:
                          type: string
                      required:
                      - name
                      type: object
                    type: array
                  limits:
                    additionalProperties:
                      x-kubernetes-int-or-string: true
                    type: object
                  requests:
                    additionalProperties:
                      x-kubernetes-int-or-string: true
                    type: object
                type: object
              storage:
                description: Replaces the CacheCluster's servers.storage. It cannot be added or removed later.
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
            type: object
            x-kubernetes-validations:
            - fieldPath: .cluster
              message: 'is required: the name of a CacheCluster in this namespace'
              rule: has(self.cluster)
            - fieldPath: .storage
              message: cannot be added or removed; to change volumes, add another RedundancyZone and delete this one
              rule: has(self.storage) == has(oldSelf.storage)
          status:
            description: The state of the zone's servers.
            properties:
              conditions:
                description: Ready and UpToDate.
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
              replicas:
                description: The number of the zone's pods, for kubectl scale and autoscalers.
                format: int32
                type: integer
              selector:
                description: Selects those pods, for autoscalers.
                type: string
              serversUp:
                description: The number of the zone's servers that are up.
                maximum: 65535.0
                minimum: 0.0
                type: integer
            type: object
        required:
        - spec
        title: RedundancyZone
        type: object
        x-kubernetes-validations:
        - message: a RedundancyZone's name must be lowercase letters, digits and '-', start with a letter and not end with '-', and have at most 44 characters together with its cluster's, since a StatefulSet is named after both
          rule: self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$') && (!has(self.spec.cluster) || size(self.metadata.name) + size(self.spec.cluster) <= 44)
    served: true
    storage: true
    subresources:
      scale:
        labelSelectorPath: .status.selector
        specReplicasPath: .spec.replicas
        statusReplicasPath: .status.replicas
      status: {}
---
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
---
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
---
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
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: asynceventqueues.druzy.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: druzy.dev
  names:
    categories:
    - druzy
    kind: AsyncEventQueue
    plural: asynceventqueues
    singular: asynceventqueue
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.cluster
      name: Cluster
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
        description: A queue that delivers the changes of the Regions that name it to an HTTP endpoint or a PostgreSQL table.
        properties:
          spec:
            description: Where the queue delivers, and how it behaves.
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
              forwardExpirationDestroy:
                default: false
                description: Whether an entry that expiration destroys is delivered as a destroy.
                type: boolean
              listener:
                description: 'What receives the batches: exactly one of http and postgres.'
                properties:
                  http:
                    description: An endpoint that takes each batch as JSON in a POST.
                    properties:
                      bearerTokenEnv:
                        description: The variable of the servers' environment that holds a bearer token. Its name starts with DRUZY_SECRET_.
                        maxLength: 128
                        type: string
                        x-kubernetes-validations:
                        - message: must name a variable of the servers' environment that starts with DRUZY_SECRET_, such as DRUZY_SECRET_AUDIT
                          rule: self.matches(r'^DRUZY_SECRET_\w+$')
                      url:
                        description: An http:// or https:// URL, with no user or password in it.
                        maxLength: 2048
                        type: string
                        x-kubernetes-validations:
                        - message: must be an http:// or https:// URL with no user or password in it; for a token, use bearerTokenEnv
                          rule: self.matches(r'^https?://[^\s/?#@:][^\s/?#@]*([/?#]\S*)?$')
                    required:
                    - url
                    type: object
                  postgres:
                    description: A PostgreSQL table that takes each batch in one transaction.
                    properties:
                      mode:
                        default: Mirror
                        description: Mirror keeps one row for each key, with its latest value, and Log adds one row for each event.
                        enum:
                        - Mirror
                        - Log
                        type: string
                      passwordEnv:
                        description: The variable of the servers' environment that holds the password. Its name starts with DRUZY_SECRET_.
                        maxLength: 128
                        type: string
                        x-kubernetes-validations:
                        - message: must name a variable of the servers' environment that starts with DRUZY_SECRET_, such as DRUZY_SECRET_AUDIT
                          rule: self.matches(r'^DRUZY_SECRET_\w+$')
                      table:
                        description: TABLE or SCHEMA.TABLE.
                        maxLength: 127
                        type: string
                        x-kubernetes-validations:
                        - message: must be TABLE or SCHEMA.TABLE, each of at most 63 letters, digits and _ and not starting with a digit
                          rule: self.matches(r'^[A-Za-z_]\w{0,62}(\.[A-Za-z_]\w{0,62})?$')
                      url:
                        description: Such as postgresql://USER@HOST:5432/DATABASE, with no password in it.
                        maxLength: 2048
                        type: string
                        x-kubernetes-validations:
                        - message: must be a URL such as postgresql://USER@HOST:5432/DATABASE
                          rule: self.matches(r'^postgres(ql)?://\S+$')
                        - message: must not hold a password; put it in a variable of the servers, and name that in passwordEnv
                          rule: '!self.matches(''://[^@]*:[^@]*@|[?&][^=&]*(password|%)'')'
                    required:
                    - table
                    - url
                    type: object
                  timeout:
                    default: 30s
                    description: How long one batch may take before it is sent again, from 1ms to 1h.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration with a unit, from 1ms to 1h, such as 30s
                      rule: self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('1ms') && duration(self) <= duration('1h')
                type: object
                x-kubernetes-validations:
                - message: must have exactly one of http and postgres
                  rule: has(self.http) != has(self.postgres)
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
              projection:
                description: An OQL select list, such as "id, total". Its fields are delivered instead of the whole value.
                maxLength: 4096
                minLength: 1
                type: string
            required:
            - listener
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
        title: AsyncEventQueue
        type: object
        x-kubernetes-validations:
        - message: a queue's name must be at most 63 lowercase letters, digits and '-', with a letter or digit at each end
          rule: self.metadata.name.matches('^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$')
    served: true
    storage: true
    subresources:
      status: {}
---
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
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: backups.druzy.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: druzy.dev
  names:
    categories:
    - druzy
    kind: Backup
    plural: backups
    singular: backup
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.cluster
      name: Cluster
      type: string
    - jsonPath: .spec.schedule
      name: Schedule
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .status.lastBackup.name
      name: Last backup
      type: string
    - jsonPath: .status.lastBackup.entries
      name: Entries
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1
    schema:
      openAPIV3Schema:
        description: Backs up a CacheCluster, once or on a schedule. Deleting it deletes no backup.
        properties:
          spec:
            description: What to back up, where and when.
            properties:
              cluster:
                description: The CacheCluster, in the same namespace.
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - message: a CacheCluster's name must be at most 40 lowercase letters, digits and '-', start with a letter and not end with '-', since Services and StatefulSets are named after it
                  rule: self.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')
                - message: cannot change; create another resource for the other cluster
                  rule: self == oldSelf
              endpoint:
                description: The URL of an S3-compatible service. The default is the servers' AWS_ENDPOINT_URL, else Amazon's.
                maxLength: 1024
                type: string
              excludeRegions:
                description: Regions whose entries are left out.
                items:
                  type: string
                type: array
              includeRegions:
                description: The regions whose entries are saved, by the names that clients use. Empty means all.
                items:
                  type: string
                type: array
              retention:
                description: Which of this schedule's backups are deleted after each new one. Without it, all are kept.
                properties:
                  keep:
                    description: The most backups to keep.
                    maximum: 10000.0
                    minimum: 1.0
                    type: integer
                  maxAge:
                    description: Backups older than this, such as 30d, are deleted. The newest is always kept.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration with a unit, such as 30d
                      rule: self.matches(r'^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$') && self.matches('[1-9]')
                type: object
                x-kubernetes-validations:
                - message: needs keep, maxAge or both
                  rule: has(self.keep) || has(self.maxAge)
              schedule:
                description: A cron schedule in UTC, such as `0 3 * * *`. Without one, the backup is taken once, when the cluster is Ready.
                maxLength: 100
                type: string
                x-kubernetes-validations:
                - message: must be a cron schedule of five fields, such as '0 3 * * *' for 03:00 UTC each day, or @hourly, @daily, @weekly, @monthly or @yearly
                  rule: self.matches('^(@(hourly|daily|weekly|monthly|yearly)|(?i)(([0-5]?[0-9])|([*]|([0-5]?[0-9])-([0-5]?[0-9]))(/[1-9][0-9]?)?)(,(([0-5]?[0-9])|([*]|([0-5]?[0-9])-([0-5]?[0-9]))(/[1-9][0-9]?)?))* +(([01]?[0-9]|2[0-3])|([*]|([01]?[0-9]|2[0-3])-([01]?[0-9]|2[0-3]))(/[1-9][0-9]?)?)(,(([01]?[0-9]|2[0-3])|([*]|([01]?[0-9]|2[0-3])-([01]?[0-9]|2[0-3]))(/[1-9][0-9]?)?))* +((0?[1-9]|[12][0-9]|3[01])|([*]|(0?[1-9]|[12][0-9]|3[01])-(0?[1-9]|[12][0-9]|3[01]))(/[1-9][0-9]?)?)(,((0?[1-9]|[12][0-9]|3[01])|([*]|(0?[1-9]|[12][0-9]|3[01])-(0?[1-9]|[12][0-9]|3[01]))(/[1-9][0-9]?)?))* +((0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|([*]|(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)-(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(/[1-9][0-9]?)?)(,((0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|([*]|(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)-(0?[1-9]|1[0-2]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(/[1-9][0-9]?)?))* +(([0-7]|sun|mon|tue|wed|thu|fri|sat)|([*]|([0-7]|sun|mon|tue|wed|thu|fri|sat)-([0-7]|sun|mon|tue|wed|thu|fri|sat))(/[1-9][0-9]?)?)(,(([0-7]|sun|mon|tue|wed|thu|fri|sat)|([*]|([0-7]|sun|mon|tue|wed|thu|fri|sat)-([0-7]|sun|mon|tue|wed|thu|fri|sat))(/[1-9][0-9]?)?))*)$')
              suspend:
                default: false
                description: Start no more scheduled backups.
                type: boolean
              target:
                description: s3://BUCKET/PREFIX, with credentials in the servers' pod.env, or a folder below /backups, which is the CacheCluster's backupVolumeClaim.
                maxLength: 1024
                type: string
                x-kubernetes-validations:
                - message: must be s3://BUCKET/PREFIX with no keys in it, or /backups or a folder below it
                  rule: self.matches('^s3://[A-Za-z0-9][^?@]*$') || self.matches('^/backups(/|$)') && !self.contains('..')
            required:
            - target
            type: object
            x-kubernetes-validations:
            - fieldPath: .cluster
              message: 'is required: the name of a CacheCluster in this namespace'
              rule: has(self.cluster)
            - fieldPath: .endpoint
              message: must be an http:// or https:// URL, and goes only with an s3:// target
              rule: '!has(self.endpoint) || self.target.startsWith(''s3://'') && self.endpoint.matches(''^https?://'')'
            - fieldPath: .schedule
              message: cannot be added or removed; create another Backup, or set suspend
              rule: has(self.schedule) == has(oldSelf.schedule)
            - fieldPath: .retention
              message: applies only with a schedule; add one, or remove this
              rule: '!has(self.retention) || has(self.schedule)'
            - fieldPath: .suspend
              message: applies only with a schedule; add one, or remove this
              rule: '!self.suspend || has(self.schedule)'
          status:
            description: The runs so far.
            properties:
              active:
                description: The backup that is being taken.
                properties:
                  entriesDone:
                    description: The entries that have been saved.
                    minimum: 0.0
                    type: integer
                  entriesTotal:
                    description: The entries that there were at the start.
                    minimum: 0.0
                    type: integer
                  job:
                    description: The job that does the work.
                    properties:
                      id:
                        description: For `druzy backups show`.
                        type: string
                      server:
                        description: The server that runs it.
                        type: string
                    required:
                    - id
                    - server
                    type: object
                  name:
                    description: Its name in the target.
                    type: string
                  startTime:
                    description: When it was started.
                    format: date-time
                    type: string
                required:
                - entriesDone
                - entriesTotal
                - name
                - startTime
                type: object
              conditions:
                description: Ready, which is true once a single backup is complete, or while a schedule's last run has not failed.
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
              lastBackup:
                description: The newest backup that is complete.
                properties:
                  bytes:
                    description: The size of its keys and values.
                    minimum: 0.0
                    type: integer
                  endTime:
                    description: When it was complete.
                    format: date-time
                    type: string
                  entries:
                    description: The number of its entries.
                    minimum: 0.0
                    type: integer
                  name:
                    description: Its name in the target, for a CacheCluster's restoreFrom.
                    type: string
                  startTime:
                    description: It has every write that was acknowledged before this time.
                    format: date-time
                    type: string
                required:
                - bytes
                - endTime
                - entries
                - name
                - startTime
                type: object
              lastFailure:
                description: The last failure, unless a backup has succeeded since.
                properties:
                  count:
                    description: Failures in a row. The wait before the next try doubles with each, from 15 seconds to an hour.
                    minimum: 0.0
                    type: integer
                  message:
                    description: Why.
                    type: string
                  time:
                    description: When it failed.
                    format: date-time
                    type: string
                required:
                - count
                - message
                - time
                type: object
              nextTime:
                description: When the next backup is due.
                format: date-time
                type: string
              observedGeneration:
                description: The metadata.generation that this status describes.
                format: int64
                type: integer
              prunedAfter:
                description: The newest backup after which retention was applied.
                type: string
            type: object
        required:
        - spec
        title: Backup
        type: object
        x-kubernetes-validations:
        - message: a Backup's name must have at most 100 characters, since its backups are named after it
          rule: size(self.metadata.name) <= 100
    served: true
    storage: true
    subresources:
      status: {}
