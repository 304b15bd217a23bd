rule_files: [../../../charts/druzy/alerts/operator.yaml]
tests:
  - name: one replica fails, and then the other
    interval: 1m
    input_series:
      - series: up{namespace="druzy-system", job="operator", druzy_role="operator", pod="a"}
        values: "0x40"
      - series: up{namespace="druzy-system", job="operator", druzy_role="operator", pod="b"}
        values: 1x14 0x25
    alert_rule_test:
      - {alertname: DruzyOperatorDown, eval_time: 24m, exp_alerts: []}
      - alertname: DruzyOperatorDown
        eval_time: 26m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: druzy-system, job: operator}
            exp_annotations:
              summary: The operator is down.
              description: No operator pod answers. Clusters keep serving, but no backup starts and no change is applied.
              runbook: docs/runbooks.md#druzyoperatordown

  - name: the operator has no pod
    interval: 1m
    input_series:
      - series: up{namespace="druzy-system", job="operator", druzy_role="operator", pod="a"}
        values: 1x4 stale
    alert_rule_test:
      - {alertname: DruzyOperatorDown, eval_time: 14m, exp_alerts: []}
      - alertname: DruzyOperatorDown
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: critical, druzy_role: operator}
            exp_annotations:
              summary: The operator is down.
              description: No operator pod answers. Clusters keep serving, but no backup starts and no change is applied.
              runbook: docs/runbooks.md#druzyoperatordown

  - name: the leader gives up, and the standby does not take over
    interval: 1m
    input_series:
      - series: druzy_operator_leader{namespace="druzy-system", job="operator", druzy_role="operator", pod="a"}
        values: "0x40"
      - series: druzy_operator_leader{namespace="druzy-system", job="operator", druzy_role="operator", pod="b"}
        values: 1x14 0x25
    alert_rule_test:
      - {alertname: DruzyOperatorHasNoLeader, eval_time: 24m, exp_alerts: []}
      - alertname: DruzyOperatorHasNoLeader
        eval_time: 26m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: druzy-system, job: operator}
            exp_annotations:
              summary: No operator pod is the leader.
              description: Every operator pod in druzy-system stands by, so no backup starts and no change is applied.
              runbook: docs/runbooks.md#druzyoperatorhasnoleader

  - name: one kind keeps failing, and one had a burst of errors
    interval: 1m
    input_series:
      - series: druzy_operator_reconcile_errors_total{namespace="druzy-system", job="operator", druzy_role="operator", pod="a", kind="Region"}
        values: 0+1x40
      - series: druzy_operator_reconcile_errors_total{namespace="druzy-system", job="operator", druzy_role="operator", pod="a", kind="Backup"}
        values: "0x7 50x32"
    alert_rule_test:
      - {alertname: DruzyOperatorReconcileErrors, eval_time: 19m, exp_alerts: []}
      - alertname: DruzyOperatorReconcileErrors
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: druzy-system, job: operator, kind: Region}
            exp_annotations:
              summary: The operator keeps failing.
              description: The operator in druzy-system keeps failing to reconcile Region resources.
              runbook: docs/runbooks.md#druzyoperatorreconcileerrors
