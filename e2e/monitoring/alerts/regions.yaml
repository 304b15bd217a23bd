rule_files: [../../../charts/druzy/alerts/regions.yaml]
tests:
  - name: every server reports the same unavailable buckets
    interval: 1m
    input_series:
      - series: druzy_buckets_unavailable{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: 0 7 0 0 7x5
      - series: druzy_buckets_unavailable{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", region="orders"}
        values: 0 7 0 0 7x5
      - series: druzy_buckets_unavailable{namespace="test", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: "0x9"
    alert_rule_test:
      - {alertname: DruzyBucketsUnavailable, eval_time: 1m, exp_alerts: []}
      - alertname: DruzyBucketsUnavailable
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop, region: orders}
            exp_annotations:
              summary: Part of a region cannot be read or written.
              description: No current copy is up for 7 of the buckets of region orders in prod/shop.
              runbook: docs/runbooks.md#druzybucketsunavailable

  - name: copies stay missing in one region, and are made again in another
    interval: 1m
    input_series:
      - series: druzy_buckets_without_redundancy{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: 38x20
      - series: druzy_buckets_without_redundancy{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", region="orders"}
        values: 38x20
      - series: druzy_buckets_without_redundancy{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="carts"}
        values: 38x5 0x15
    alert_rule_test:
      - {alertname: DruzyRedundancyMissing, eval_time: 14m, exp_alerts: []}
      - alertname: DruzyRedundancyMissing
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, region: orders}
            exp_annotations:
              summary: A region has fewer copies than it asks for.
              description: Copies are missing for 38 of the buckets of region orders in prod/shop.
              runbook: docs/runbooks.md#druzyredundancymissing

  - name: a loss is reported for an hour
    interval: 1m
    input_series:
      - series: druzy_buckets_lost_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: 2x9 7x90
      - series: druzy_buckets_lost_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", region="orders"}
        values: 2x9 7x90
    alert_rule_test:
      - {alertname: DruzyDataLost, eval_time: 9m, exp_alerts: []}
      - alertname: DruzyDataLost
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop, region: orders}
            exp_annotations:
              summary: A region has lost entries.
              description: Every current copy was lost for 5 of the buckets of region orders in prod/shop.
              runbook: docs/runbooks.md#druzydatalost
      - {alertname: DruzyDataLost, eval_time: 75m, exp_alerts: []}

  - name: only a new pod reports the loss
    interval: 1m
    input_series:
      - series: druzy_buckets_lost_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders", instance="old"}
        values: "0x4 stale"
      - series: druzy_buckets_lost_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders", instance="new"}
        values: _x7 113x9
    alert_rule_test:
      - alertname: DruzyDataLost
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop, region: orders}
            exp_annotations:
              summary: A region has lost entries.
              description: Every current copy was lost for 113 of the buckets of region orders in prod/shop.
              runbook: docs/runbooks.md#druzydatalost

  - name: the loss shows after an outage of three hours
    interval: 1m
    input_series:
      - series: druzy_buckets_lost_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: "0x4 stale _x180 113x9"
    alert_rule_test:
      - alertname: DruzyDataLost
        eval_time: 190m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop, region: orders}
            exp_annotations:
              summary: A region has lost entries.
              description: Every current copy was lost for 113 of the buckets of region orders in prod/shop.
              runbook: docs/runbooks.md#druzydatalost

  - name: a new server repeats an old loss, and a region is created again
    interval: 1m
    input_series:
      - series: druzy_buckets_lost_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="orders"}
        values: 4x99
      - series: druzy_buckets_lost_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", region="orders"}
        values: _x80 4x19
      - series: druzy_buckets_lost_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", region="carts"}
        values: 4x79 0x20
    alert_rule_test:
      - {alertname: DruzyDataLost, eval_time: 85m, exp_alerts: []}

  - name: one server is slow, one is slow only in bulk, and one is nearly idle
    interval: 1m
    input_series:
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", op="put", le="0.1"}
        values: 0+980x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", op="put", le="0.5"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", op="put", le="+Inf"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_count{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", op="put"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", op="get", le="0.1"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", op="get", le="0.5"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", op="get", le="+Inf"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_count{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", op="get"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", op="put_all", le="0.1"}
        values: 0+0x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", op="put_all", le="0.5"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", op="put_all", le="+Inf"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_count{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", op="put_all"}
        values: 0+1000x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-2", op="get", le="0.1"}
        values: 0+0x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-2", op="get", le="0.5"}
        values: 0+5x30
      - series: druzy_request_duration_seconds_bucket{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-2", op="get", le="+Inf"}
        values: 0+5x30
      - series: druzy_request_duration_seconds_count{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-2", op="get"}
        values: 0+5x30
    alert_rule_test:
      - {alertname: DruzyRequestsSlow, eval_time: 9m, exp_alerts: []}
      - alertname: DruzyRequestsSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0}
            exp_annotations:
              summary: A server answers slowly.
              description: One in a hundred single-key requests to prod/shop-server-0 takes over 300ms.
              runbook: docs/runbooks.md#druzyrequestsslow
