# Generated from the Rust types by `cargo run -p druzy-crds --example generate`.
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
