rule_files: [../../../charts/druzy/alerts/members.yaml]
tests:
  - name: a member stays down, while one restarts and a stranger is down
    interval: 1m
    input_series:
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: "0x20"
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1"}
        values: 1 0 0 0 1x20
      - series: up{namespace="prod", pod="web-0"}
        values: "0x20"
    alert_rule_test:
      - {alertname: DruzyMemberDown, eval_time: 4m, exp_alerts: []}
      - alertname: DruzyMemberDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0}
            exp_annotations:
              summary: A member does not answer.
              description: Prometheus cannot scrape prod/shop-server-0.
              runbook: docs/runbooks.md#druzymemberdown

  - name: a server never joins, while one replays its logs
    interval: 1m
    input_series:
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: "0x20"
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1"}
        values: "0x10 1x10"
    alert_rule_test:
      - {alertname: DruzyMemberNotReady, eval_time: 14m, exp_alerts: []}
      - alertname: DruzyMemberNotReady
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, pod: shop-server-0}
            exp_annotations:
              summary: A member runs, but is not part of its cluster.
              description: prod/shop-server-0 has not joined its cluster, or is counted as down.
              runbook: docs/runbooks.md#druzymembernotready

  - name: one server is down, and a stale locator in another namespace says that all are
    interval: 1m
    input_series:
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 1x20
      - series: druzy_ready{namespace="test", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 1x20
      - series: druzy_catalog_version{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 9x20
      - series: druzy_catalog_servers{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0", state="up"}
        values: 2x20
      - series: druzy_catalog_servers{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0", state="down"}
        values: 1x20
      - series: druzy_catalog_version{namespace="test", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 9x20
      - series: druzy_catalog_servers{namespace="test", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0", state="up"}
        values: 3x20
      - series: druzy_catalog_servers{namespace="test", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0", state="down"}
        values: "0x20"
      - series: druzy_catalog_version{namespace="test", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1"}
        values: 5x20
      - series: druzy_catalog_servers{namespace="test", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1", state="up"}
        values: "0x20"
      - series: druzy_catalog_servers{namespace="test", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1", state="down"}
        values: 3x20
    alert_rule_test:
      - {alertname: DruzyServersDown, eval_time: 9m, exp_alerts: []}
      - alertname: DruzyServersDown
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, state: down}
            exp_annotations:
              summary: A cluster is missing servers.
              description: The locators of prod/shop count 1 of its servers as down.
              runbook: docs/runbooks.md#druzyserversdown
      - {alertname: DruzyNoServerUp, eval_time: 11m, exp_alerts: []}

  - name: every server fails at once, and a new cluster has none yet
    interval: 1m
    input_series:
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 1 stale
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1"}
        values: 1 0x8
      - series: druzy_ready{namespace="test", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 1x9
      - series: druzy_catalog_version{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 9x9
      - series: druzy_catalog_servers{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0", state="up"}
        values: 2x9
      - series: druzy_catalog_servers{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0", state="down"}
        values: "0x9"
      - series: druzy_catalog_version{namespace="prod", druzy_cluster="new", druzy_role="locator", pod="new-locator-0"}
        values: 1x9
      - series: druzy_catalog_servers{namespace="prod", druzy_cluster="new", druzy_role="locator", pod="new-locator-0", state="up"}
        values: "0x9"
      - series: druzy_catalog_servers{namespace="prod", druzy_cluster="new", druzy_role="locator", pod="new-locator-0", state="down"}
        values: "0x9"
    alert_rule_test:
      - {alertname: DruzyNoServerUp, eval_time: 2m, exp_alerts: []}
      - alertname: DruzyNoServerUp
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop}
            exp_annotations:
              summary: A cluster has no server up.
              description: No server of prod/shop answers as ready, so all requests fail.
              runbook: docs/runbooks.md#druzynoserverup

  - name: three locators fail one after another, beside a cluster with a single one
    interval: 1m
    input_series:
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x30
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x30
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1"}
        values: 1x14 0x15
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1"}
        values: 1x14 stale
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-2"}
        values: 1x30
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-2"}
        values: "0x30"
      - series: up{namespace="test", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x30
      - series: druzy_ready{namespace="test", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x30
    alert_rule_test:
      - {alertname: DruzyLocatorQuorumAtRisk, eval_time: 9m, exp_alerts: []}
      - alertname: DruzyLocatorQuorumAtRisk
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop}
            exp_annotations:
              summary: One more locator failure would leave a cluster without a leader.
              description: Only 2 locators of prod/shop are ready, which is the smallest majority.
              runbook: docs/runbooks.md#druzylocatorquorumatrisk
      - {alertname: DruzyLocatorQuorumLost, eval_time: 16m, exp_alerts: []}
      - alertname: DruzyLocatorQuorumLost
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop}
            exp_annotations:
              summary: A cluster has too few locators to elect a leader.
              description: prod/shop has no majority of locators (1 ready), so no server can fail over or join.
              runbook: docs/runbooks.md#druzylocatorquorumlost
      - {alertname: DruzyLocatorQuorumAtRisk, eval_time: 18m, exp_alerts: []}

  - name: five locators can spare one
    interval: 1m
    input_series:
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x20
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x20
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1"}
        values: 1x20
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1"}
        values: 1x20
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-2"}
        values: 1x20
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-2"}
        values: 1x20
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-3"}
        values: 1x20
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-3"}
        values: 1x20
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-4"}
        values: "0x20"
    alert_rule_test:
      - {alertname: DruzyLocatorQuorumAtRisk, eval_time: 15m, exp_alerts: []}
      - {alertname: DruzyLocatorQuorumLost, eval_time: 15m, exp_alerts: []}

  - name: two locators are Pending
    interval: 1m
    input_series:
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x20
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x20
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1"}
        values: 1x4 stale
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1"}
        values: 1x4 stale
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-2"}
        values: 1x4 stale
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-2"}
        values: 1x4 stale
      - series: druzy_operator_condition{namespace="druzy-system", kind="CacheCluster", resource_namespace="prod", name="shop", condition="Ready"}
        values: 1x4 0x15
    alert_rule_test:
      - alertname: DruzyLocatorQuorumLost
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop}
            exp_annotations:
              summary: A cluster has too few locators to elect a leader.
              description: prod/shop has no majority of locators (1 ready), so no server can fail over or join.
              runbook: docs/runbooks.md#druzylocatorquorumlost

  - name: the only locator is Pending
    interval: 1m
    input_series:
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x4 stale
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x4 stale
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0"}
        values: 1x20
      - series: druzy_operator_condition{namespace="druzy-system", kind="CacheCluster", resource_namespace="prod", name="shop", condition="Ready"}
        values: 1x4 0x15
    alert_rule_test:
      - alertname: DruzyLocatorQuorumLost
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: prod, druzy_cluster: shop}
            exp_annotations:
              summary: A cluster has too few locators to elect a leader.
              description: prod/shop has no majority of locators (0 ready), so no server can fail over or join.
              runbook: docs/runbooks.md#druzylocatorquorumlost

  - name: two locators are removed on purpose
    interval: 1m
    input_series:
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x20
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x20
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1"}
        values: 1x4 stale
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-1"}
        values: 1x4 stale
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-2"}
        values: 1x4 stale
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-2"}
        values: 1x4 stale
      - series: druzy_operator_condition{namespace="druzy-system", kind="CacheCluster", resource_namespace="prod", name="shop", condition="Ready"}
        values: 1x20
    alert_rule_test:
      - {alertname: DruzyLocatorQuorumLost, eval_time: 15m, exp_alerts: []}

  - name: a cluster is deleted
    interval: 1m
    input_series:
      - series: up{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x4 stale
      - series: druzy_ready{namespace="prod", druzy_cluster="shop", druzy_role="locator", pod="shop-locator-0"}
        values: 1x4 stale
      - series: druzy_operator_condition{namespace="druzy-system", kind="CacheCluster", resource_namespace="prod", name="shop", condition="Ready"}
        values: 1x4 0x15
    alert_rule_test:
      - {alertname: DruzyLocatorQuorumLost, eval_time: 15m, exp_alerts: []}
