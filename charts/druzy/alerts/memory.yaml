groups:
  - name: druzy-memory
    rules:
      - alert: DruzyMemoryHigh
        expr: max by (namespace, druzy_cluster, pod) (druzy_memory_used_bytes / druzy_memory_limit_bytes) > 0.85
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A server is close to its memory limit.
          description: "{{ $labels.namespace }}/{{ $labels.pod }} uses {{ $value | humanizePercentage }} of its memory. It takes no new copies, and refuses puts from 90%."
          runbook: docs/runbooks.md#druzymemoryhigh

      # The window bridges the gaps of a server that hovers at the limit.
      - alert: DruzyMemoryExhausted
        expr: max by (namespace, druzy_cluster, pod) (max_over_time(druzy_memory_low[2m])) == 1
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: A server refuses puts for lack of memory.
          description: Puts to the buckets on {{ $labels.namespace }}/{{ $labels.pod }} get LowMemoryException.
          runbook: docs/runbooks.md#druzymemoryexhausted

      - alert: DruzyTombstonesFillMemory
        expr: |-
          sum by (namespace, druzy_cluster, pod) (druzy_tombstone_bytes)
            / max by (namespace, druzy_cluster, pod) (druzy_memory_limit_bytes) > 0.2
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Tombstones take much of a server's memory.
          description: Tombstones take {{ $value | humanizePercentage }} of the memory limit of {{ $labels.namespace }}/{{ $labels.pod }}.
          runbook: docs/runbooks.md#druzytombstonesfillmemory

      # Primaries collect for their backups, so collection on any server counts.
      - alert: DruzyTombstonesNotCollected
        expr: |-
          sum by (namespace, druzy_cluster, pod) (druzy_tombstones_expired)
            > 2 * max by (namespace, druzy_cluster, pod) (druzy_tombstone_gc_threshold)
          unless on (namespace, druzy_cluster) sum by (namespace, druzy_cluster) (rate(druzy_tombstone_gc_total[10m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Expired tombstones are not being collected.
          description: "{{ $labels.namespace }}/{{ $labels.pod }} holds {{ $value | humanize }} expired tombstones, and its cluster collects none."
          runbook: docs/runbooks.md#druzytombstonesnotcollected
