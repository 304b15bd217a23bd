rule_files: [../../../charts/druzy/alerts/disks.yaml]
tests:
  - name: one volume fills, one is full but steady, and one fills with much room left
    interval: 1m
    input_series:
      - series: druzy_disk_volume_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", store="default"}
        values: 1000x99
      - series: druzy_disk_volume_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", store="default"}
        values: 1000x99
      - series: druzy_disk_volume_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-2", store="default"}
        values: 1000x99
      - series: druzy_disk_volume_free_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", store="default"}
        values: 280-1x99
      - series: druzy_disk_volume_free_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", store="default"}
        values: 200x99
      - series: druzy_disk_volume_free_bytes{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-2", store="default"}
        values: 900-1x99
    alert_rule_test:
      - {alertname: DruzyDiskFillingUp, eval_time: 59m, exp_alerts: []}
      - alertname: DruzyDiskFillingUp
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0, store: default}
            exp_annotations:
              summary: A volume is set to fill within a day.
              description: The volume of store default on prod/shop-server-0 has 20% free, and that is falling.
              runbook: docs/runbooks.md#druzydiskfillingup

  - name: a volume passes both levels
    interval: 1m
    input_series:
      - series: druzy_disk_warning{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", store="default"}
        values: 1x20
      - series: druzy_disk_critical{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", store="default"}
        values: "0x9 1x10"
      - series: druzy_disk_warning{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", store="default"}
        values: "0x20"
      - series: druzy_disk_critical{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", store="default"}
        values: "0x9 1 0x9"
    alert_rule_test:
      - {alertname: DruzyDiskWarning, eval_time: 4m, exp_alerts: []}
      - alertname: DruzyDiskWarning
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0, store: default}
            exp_annotations:
              summary: A volume is past its warning level.
              description: The volume of store default on prod/shop-server-0 is past diskUsageWarningPercentage.
              runbook: docs/runbooks.md#druzydiskwarning
      - {alertname: DruzyDiskCritical, eval_time: 11m, exp_alerts: []}
      - alertname: DruzyDiskCritical
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop, pod: shop-server-0, store: default}
            exp_annotations:
              summary: A server refuses puts for lack of disk space.
              description: Puts to the buckets in store default on prod/shop-server-0 get DiskAccessException.
              runbook: docs/runbooks.md#druzydiskcritical

  - name: damage is found at start, and again later
    interval: 1m
    input_series:
      - series: druzy_disk_damage_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", store="default"}
        values: _x5 1x74 2x20
      - series: druzy_disk_damage_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", store="default"}
        values: "0x99"
    alert_rule_test:
      - {alertname: DruzyDiskDamageFound, eval_time: 4m, exp_alerts: []}
      - alertname: DruzyDiskDamageFound
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0, store: default}
            exp_annotations:
              summary: A server has found damage on its disk.
              description: Damage was found within the last hour in store default on prod/shop-server-0.
              runbook: docs/runbooks.md#druzydiskdamagefound
      - {alertname: DruzyDiskDamageFound, eval_time: 70m, exp_alerts: []}
      - alertname: DruzyDiskDamageFound
        eval_time: 81m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0, store: default}
            exp_annotations:
              summary: A server has found damage on its disk.
              description: Damage was found within the last hour in store default on prod/shop-server-0.
              runbook: docs/runbooks.md#druzydiskdamagefound

  - name: one store stays damaged, and one is repaired
    interval: 1m
    input_series:
      - series: druzy_disk_damaged{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", store="default"}
        values: 1x20
      - series: druzy_disk_damaged{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", store="default"}
        values: 1x5 0x15
    alert_rule_test:
      - {alertname: DruzyDiskDamaged, eval_time: 14m, exp_alerts: []}
      - alertname: DruzyDiskDamaged
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop, pod: shop-server-0, store: default}
            exp_annotations:
              summary: Damage on a disk is not being repaired.
              description: Damaged logs remain in store default on prod/shop-server-0, which may hold the last copy of some buckets.
              runbook: docs/runbooks.md#druzydiskdamaged
