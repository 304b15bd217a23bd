groups:
  - name: druzy-regions
    rules:
      - alert: DruzyBucketsUnavailable
        expr: max by (namespace, druzy_cluster, region) (druzy_buckets_unavailable) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Part of a region cannot be read or written.
          description: No current copy is up for {{ $value }} of the buckets of region {{ $labels.region }} in {{ $labels.namespace }}/{{ $labels.druzy_cluster }}.
          runbook: docs/runbooks.md#druzybucketsunavailable

      - alert: DruzyRedundancyMissing
        expr: max by (namespace, druzy_cluster, region) (druzy_buckets_without_redundancy) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A region has fewer copies than it asks for.
          description: Copies are missing for {{ $value }} of the buckets of region {{ $labels.region }} in {{ $labels.namespace }}/{{ $labels.druzy_cluster }}.
          runbook: docs/runbooks.md#druzyredundancymissing

      # increase() would miss a loss that only new pods report. The second half spans an outage of over an hour.
      - alert: DruzyDataLost
        expr: |-
          max by (namespace, druzy_cluster, region) (druzy_buckets_lost_total)
            - min by (namespace, druzy_cluster, region) (min_over_time(druzy_buckets_lost_total[1h])) > 0
          or max by (namespace, druzy_cluster, region) (druzy_buckets_lost_total)
            - max by (namespace, druzy_cluster, region) (last_over_time(druzy_buckets_lost_total[1d] offset 1h)) > 0
        labels: {severity: critical}
        annotations:
          summary: A region has lost entries.
          description: Every current copy was lost for {{ $value }} of the buckets of region {{ $labels.region }} in {{ $labels.namespace }}/{{ $labels.druzy_cluster }}.
          runbook: docs/runbooks.md#druzydatalost

      # Bulk requests are slow by their size, and a percentile of a few requests means little.
      - alert: DruzyRequestsSlow
        expr: |-
          histogram_quantile(0.99, sum by (namespace, druzy_cluster, pod, le) (
            rate(druzy_request_duration_seconds_bucket{op=~"get|put|destroy|invalidate|contains_key|get_entry|rest_(get|put|create|replace|cas)"}[5m])
          )) > 0.1
          and sum by (namespace, druzy_cluster, pod) (
            rate(druzy_request_duration_seconds_count{op=~"get|put|destroy|invalidate|contains_key|get_entry|rest_(get|put|create|replace|cas)"}[5m])
          ) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A server answers slowly.
          description: One in a hundred single-key requests to {{ $labels.namespace }}/{{ $labels.pod }} takes over {{ $value | humanizeDuration }}.
          runbook: docs/runbooks.md#druzyrequestsslow
