groups:
  - name: druzy-resources
    rules:
      # These take the resource's namespace, so that alerts are routed to its owners and not to the operator's.
      - record: druzy:condition
        expr: |-
          max by (namespace, kind, name, condition) (
            label_replace(druzy_operator_condition, "namespace", "$1", "resource_namespace", "(.+)")
          )

      - record: druzy:backup_age_seconds
        expr: |-
          time() - max by (namespace, name) (
            label_replace(druzy_operator_backup_last_success_timestamp_seconds, "namespace", "$1", "resource_namespace", "(.+)")
          )

      - record: druzy:backup_overdue_seconds
        expr: |-
          time() - max by (namespace, name) (
            label_replace(druzy_operator_backup_next_timestamp_seconds, "namespace", "$1", "resource_namespace", "(.+)")
          )

      - alert: DruzyResourceNotReady
        expr: druzy:condition{kind!~"Backup|Rebalance", condition="Ready"} == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A resource is not ready.
          description: "{{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} is not Ready."
          runbook: docs/runbooks.md#druzyresourcenotready

      - alert: DruzyRolloutStuck
        expr: druzy:condition{condition="UpToDate"} == 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: A change to a cluster has not finished.
          description: "{{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} has not been UpToDate for two hours."
          runbook: docs/runbooks.md#druzyrolloutstuck

      - alert: DruzyRebalanceUnfinished
        expr: druzy:condition{kind="Rebalance", condition="Ready"} == 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: A rebalance has not succeeded.
          description: Rebalance {{ $labels.namespace }}/{{ $labels.name }} has failed, was cancelled, or has taken over two hours.
          runbook: docs/runbooks.md#druzyrebalanceunfinished

      - alert: DruzyBackupFailing
        expr: druzy:condition{kind="Backup", condition="Ready"} == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: A backup is failing.
          description: Backup {{ $labels.namespace }}/{{ $labels.name }} has failed for an hour, or its first run has taken that long.
          runbook: docs/runbooks.md#druzybackupfailing

      - alert: DruzyBackupOverdue
        expr: druzy:backup_overdue_seconds > 2 * 3600
        labels: {severity: warning}
        annotations:
          summary: A scheduled backup is late.
          description: Backup {{ $labels.namespace }}/{{ $labels.name }} was due {{ $value | humanizeDuration }} ago, and has not succeeded.
          runbook: docs/runbooks.md#druzybackupoverdue

      # Age alone would blame a weekly schedule that is on time.
      - alert: DruzyBackupTooOld
        expr: |-
          druzy:backup_age_seconds > 24 * 3600
          and on (namespace, name) (druzy:backup_overdue_seconds > 0 or druzy:condition{kind="Backup", condition="Ready"} == 0)
        for: 3h
        labels: {severity: critical}
        annotations:
          summary: The newest backup is old, and the next has not come.
          description: Backup {{ $labels.namespace }}/{{ $labels.name }} last succeeded {{ $value | humanizeDuration }} ago.
          runbook: docs/runbooks.md#druzybackuptooold
