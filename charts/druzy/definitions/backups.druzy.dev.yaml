# Generated from the Rust types by `cargo run -p druzy-crds --example generate`.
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
