rule_files: [../../../charts/druzy/alerts/resources.yaml]
tests:
  - name: resources wait
    interval: 1m
    input_series:
      - series: druzy_operator_condition{namespace="druzy-system", kind="Region", resource_namespace="prod", name="orders", condition="Ready"}
        values: "0x130"
      - series: druzy_operator_condition{namespace="druzy-system", kind="Region", resource_namespace="test", name="orders", condition="Ready"}
        values: 1x130
      - series: druzy_operator_condition{namespace="druzy-system", kind="Region", resource_namespace="prod", name="carts", condition="Redundant"}
        values: "0x130"
      - series: druzy_operator_condition{namespace="druzy-system", kind="CacheCluster", resource_namespace="prod", name="shop", condition="UpToDate"}
        values: "0x130"
      - series: druzy_operator_condition{namespace="druzy-system", kind="RedundancyZone", resource_namespace="prod", name="a", condition="UpToDate"}
        values: "0x60 1x70"
      - series: druzy_operator_condition{namespace="druzy-system", kind="Rebalance", resource_namespace="prod", name="failed", condition="Ready"}
        values: "0x130"
      - series: druzy_operator_condition{namespace="druzy-system", kind="Rebalance", resource_namespace="prod", name="done", condition="Ready"}
        values: "0x60 1x70"
      - series: druzy_operator_condition{namespace="druzy-system", kind="Backup", resource_namespace="prod", name="nightly", condition="Ready"}
        values: "0x130"
      - series: druzy_operator_condition{namespace="druzy-system", kind="Backup", resource_namespace="prod", name="once", condition="Ready"}
        values: "0x30 1x100"
    alert_rule_test:
      - {alertname: DruzyResourceNotReady, eval_time: 14m, exp_alerts: []}
      - alertname: DruzyResourceNotReady
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, kind: Region, name: orders, condition: Ready}
            exp_annotations:
              summary: A resource is not ready.
              description: Region prod/orders is not Ready.
              runbook: docs/runbooks.md#druzyresourcenotready
      - {alertname: DruzyBackupFailing, eval_time: 59m, exp_alerts: []}
      - alertname: DruzyBackupFailing
        eval_time: 61m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, kind: Backup, name: nightly, condition: Ready}
            exp_annotations:
              summary: A backup is failing.
              description: Backup prod/nightly has failed for an hour, or its first run has taken that long.
              runbook: docs/runbooks.md#druzybackupfailing
      - {alertname: DruzyRolloutStuck, eval_time: 119m, exp_alerts: []}
      - alertname: DruzyRolloutStuck
        eval_time: 121m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, kind: CacheCluster, name: shop, condition: UpToDate}
            exp_annotations:
              summary: A change to a cluster has not finished.
              description: CacheCluster prod/shop has not been UpToDate for two hours.
              runbook: docs/runbooks.md#druzyrolloutstuck
      - {alertname: DruzyRebalanceUnfinished, eval_time: 119m, exp_alerts: []}
      - alertname: DruzyRebalanceUnfinished
        eval_time: 121m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, kind: Rebalance, name: failed, condition: Ready}
            exp_annotations:
              summary: A rebalance has not succeeded.
              description: Rebalance prod/failed has failed, was cancelled, or has taken over two hours.
              runbook: docs/runbooks.md#druzyrebalanceunfinished

  - name: a nightly run never ends, while a weekly and a single backup are merely old
    interval: 1m
    input_series:
      - series: druzy_operator_backup_last_success_timestamp_seconds{namespace="druzy-system", resource_namespace="prod", name="nightly"}
        values: "-86400x300"
      - series: druzy_operator_backup_next_timestamp_seconds{namespace="druzy-system", resource_namespace="prod", name="nightly"}
        values: "0x300"
      - series: druzy_operator_backup_last_success_timestamp_seconds{namespace="druzy-system", resource_namespace="prod", name="weekly"}
        values: "-400000x300"
      - series: druzy_operator_backup_next_timestamp_seconds{namespace="druzy-system", resource_namespace="prod", name="weekly"}
        values: 204800x300
      - series: druzy_operator_backup_last_success_timestamp_seconds{namespace="druzy-system", resource_namespace="prod", name="once"}
        values: "-400000x300"
    alert_rule_test:
      - {alertname: DruzyBackupOverdue, eval_time: 119m, exp_alerts: []}
      - alertname: DruzyBackupOverdue
        eval_time: 150m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, name: nightly}
            exp_annotations:
              summary: A scheduled backup is late.
              description: Backup prod/nightly was due 2h 30m 0s ago, and has not succeeded.
              runbook: docs/runbooks.md#druzybackupoverdue
      - {alertname: DruzyBackupTooOld, eval_time: 179m, exp_alerts: []}
      - alertname: DruzyBackupTooOld
        eval_time: 4h
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, name: nightly}
            exp_annotations:
              summary: The newest backup is old, and the next has not come.
              description: Backup prod/nightly last succeeded 1d 4h 0m 0s ago.
              runbook: docs/runbooks.md#druzybackuptooold

  - name: a nightly and an hourly backup fail, and only the first is old
    interval: 1m
    input_series:
      - series: druzy_operator_backup_last_success_timestamp_seconds{namespace="druzy-system", resource_namespace="prod", name="nightly"}
        values: "-86400x300"
      - series: druzy_operator_condition{namespace="druzy-system", kind="Backup", resource_namespace="prod", name="nightly", condition="Ready"}
        values: "0x300"
      - series: druzy_operator_backup_last_success_timestamp_seconds{namespace="druzy-system", resource_namespace="prod", name="hourly"}
        values: "-3600x300"
      - series: druzy_operator_condition{namespace="druzy-system", kind="Backup", resource_namespace="prod", name="hourly", condition="Ready"}
        values: "0x300"
    alert_rule_test:
      - alertname: DruzyBackupTooOld
        eval_time: 4h
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, name: nightly}
            exp_annotations:
              summary: The newest backup is old, and the next has not come.
              description: Backup prod/nightly last succeeded 1d 4h 0m 0s ago.
              runbook: docs/runbooks.md#druzybackuptooold
