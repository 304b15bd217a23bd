groups:
  - name: druzy-disks
    rules:
      - alert: DruzyDiskFillingUp
        expr: |-
          max by (namespace, druzy_cluster, pod, store) (
            druzy_disk_volume_free_bytes / druzy_disk_volume_bytes < 0.3
            and predict_linear(druzy_disk_volume_free_bytes[6h], 24 * 3600) < 0
          )
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: A volume is set to fill within a day.
          description: The volume of store {{ $labels.store }} on {{ $labels.namespace }}/{{ $labels.pod }} has {{ $value | humanizePercentage }} free, and that is falling.
          runbook: docs/runbooks.md#druzydiskfillingup

      - alert: DruzyDiskWarning
        expr: max by (namespace, druzy_cluster, pod, store) (druzy_disk_warning) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A volume is past its warning level.
          description: The volume of store {{ $labels.store }} on {{ $labels.namespace }}/{{ $labels.pod }} is past diskUsageWarningPercentage.
          runbook: docs/runbooks.md#druzydiskwarning

      - alert: DruzyDiskCritical
        expr: max by (namespace, druzy_cluster, pod, store) (max_over_time(druzy_disk_critical[1m])) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A server refuses puts for lack of disk space.
          description: Puts to the buckets in store {{ $labels.store }} on {{ $labels.namespace }}/{{ $labels.pod }} get DiskAccessException.
          runbook: docs/runbooks.md#druzydiskcritical

      # increase() would miss damage that a server finds as it starts.
      - alert: DruzyDiskDamageFound
        expr: |-
          max by (namespace, druzy_cluster, pod, store) (
            druzy_disk_damage_total > 0 unless druzy_disk_damage_total == druzy_disk_damage_total offset 1h
          )
        labels: {severity: warning}
        annotations:
          summary: A server has found damage on its disk.
          description: Damage was found within the last hour in store {{ $labels.store }} on {{ $labels.namespace }}/{{ $labels.pod }}.
          runbook: docs/runbooks.md#druzydiskdamagefound

      - alert: DruzyDiskDamaged
        expr: max by (namespace, druzy_cluster, pod, store) (druzy_disk_damaged) == 1
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: Damage on a disk is not being repaired.
          description: Damaged logs remain in store {{ $labels.store }} on {{ $labels.namespace }}/{{ $labels.pod }}, which may hold the last copy of some buckets.
          runbook: docs/runbooks.md#druzydiskdamaged
