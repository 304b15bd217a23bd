rule_files: [../../../charts/druzy/alerts/memory.yaml]
tests:
  - name: one server is above 85%
    interval: 1m
    input_series:
      - series: druzy_memory_limit_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 1000x40
      - series: druzy_memory_limit_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1"}
        values: 1000x40
      - series: druzy_memory_used_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 870x20
      - series: druzy_memory_used_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1"}
        values: 840x20
    alert_rule_test:
      - {alertname: DruzyMemoryHigh, eval_time: 9m, exp_alerts: []}
      - alertname: DruzyMemoryHigh
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0}
            exp_annotations:
              summary: A server is close to its memory limit.
              description: prod/shop-server-0 uses 87% of its memory. It takes no new copies, and refuses puts from 90%.
              runbook: docs/runbooks.md#druzymemoryhigh

  - name: one server hovers at the limit, and one touches it once
    interval: 1m
    input_series:
      - series: druzy_memory_low{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 1 0 1 0 1 0 1
      - series: druzy_memory_low{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1"}
        values: 1 0x6
    alert_rule_test:
      - {alertname: DruzyMemoryExhausted, eval_time: 2m, exp_alerts: []}
      - alertname: DruzyMemoryExhausted
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop, pod: shop-server-0}
            exp_annotations:
              summary: A server refuses puts for lack of memory.
              description: Puts to the buckets on prod/shop-server-0 get LowMemoryException.
              runbook: docs/runbooks.md#druzymemoryexhausted

  - name: the tombstones of two regions add up on one server
    interval: 1m
    input_series:
      - series: druzy_memory_limit_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 1000x40
      - series: druzy_memory_limit_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1"}
        values: 1000x40
      - series: druzy_tombstone_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: 150x40
      - series: druzy_tombstone_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="carts"}
        values: 150x40
      - series: druzy_tombstone_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", region="orders"}
        values: 150x40
    alert_rule_test:
      - {alertname: DruzyTombstonesFillMemory, eval_time: 29m, exp_alerts: []}
      - alertname: DruzyTombstonesFillMemory
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0}
            exp_annotations:
              summary: Tombstones take much of a server's memory.
              description: Tombstones take 30% of the memory limit of prod/shop-server-0.
              runbook: docs/runbooks.md#druzytombstonesfillmemory

  - name: expired tombstones pile up in one cluster, and are collected in another
    interval: 1m
    input_series:
      - series: druzy_tombstones_expired{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: 250000x40
      - series: druzy_tombstone_gc_threshold{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 100000x40
      - series: druzy_tombstone_gc_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: 5x40
      - series: druzy_tombstones_expired{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", region="orders"}
        values: 150000x40
      - series: druzy_tombstone_gc_threshold{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1"}
        values: 100000x40
      - series: druzy_tombstones_expired{namespace="test", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: 250000x40
      - series: druzy_tombstone_gc_threshold{namespace="test", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 100000x40
      - series: druzy_tombstone_gc_total{namespace="test", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", region="orders"}
        values: 0+250000x40
    alert_rule_test:
      - {alertname: DruzyTombstonesNotCollected, eval_time: 29m, exp_alerts: []}
      - alertname: DruzyTombstonesNotCollected
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0}
            exp_annotations:
              summary: Expired tombstones are not being collected.
              description: prod/shop-server-0 holds 250k expired tombstones, and its cluster collects none.
              runbook: docs/runbooks.md#druzytombstonesnotcollected
