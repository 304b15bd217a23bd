groups:
  - name: druzy-operator
    rules:
      - alert: DruzyOperatorDown
        expr: max by (namespace, job) (up{druzy_role="operator"}) == 0 or absent(up{druzy_role="operator"})
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The operator is down.
          description: No operator pod answers. Clusters keep serving, but no backup starts and no change is applied.
          runbook: docs/runbooks.md#druzyoperatordown

      - alert: DruzyOperatorHasNoLeader
        expr: max by (namespace, job) (druzy_operator_leader) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No operator pod is the leader.
          description: Every operator pod in {{ $labels.namespace }} stands by, so no backup starts and no change is applied.
          runbook: docs/runbooks.md#druzyoperatorhasnoleader

      - alert: DruzyOperatorReconcileErrors
        expr: sum by (namespace, job, kind) (increase(druzy_operator_reconcile_errors_total[15m])) > 2
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: The operator keeps failing.
          description: The operator in {{ $labels.namespace }} keeps failing to reconcile {{ $labels.kind }} resources.
          runbook: docs/runbooks.md#druzyoperatorreconcileerrors
