groups:
  - name: druzy-members
    rules:
      # A locator that is cut off keeps an old catalog, so only the newest counts.
      - record: druzy:catalog_servers
        expr: |-
          max by (namespace, druzy_cluster, state) (
            druzy_catalog_servers and on (namespace, pod) topk by (namespace, druzy_cluster) (1, druzy_catalog_version)
          )

      # Zero while any pod of the cluster is left, and absent once the cluster is deleted.
      - record: druzy:locators_ready
        expr: |-
          sum by (namespace, druzy_cluster) (druzy_ready{druzy_role="locator"})
          or 0 * count by (namespace, druzy_cluster) (up{druzy_role=~"locator|server"})

      # A Pending pod is not a target, so the last hour's locators count while the cluster is not Ready.
      - record: druzy:locators_expected
        expr: |-
          (
            count by (namespace, druzy_cluster) (group by (namespace, druzy_cluster, pod) (last_over_time(up{druzy_role="locator"}[1h])))
            and on (namespace, druzy_cluster)
            label_replace(
              label_replace(druzy_operator_condition{kind="CacheCluster", condition="Ready"} == 0, "druzy_cluster", "$1", "name", "(.+)"),
              "namespace", "$1", "resource_namespace", "(.+)"
            )
          )
          or count by (namespace, druzy_cluster) (group by (namespace, druzy_cluster, pod) (up{druzy_role="locator"}))

      - alert: DruzyMemberDown
        expr: max by (namespace, druzy_cluster, pod) (up{druzy_role=~"locator|server"}) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A member does not answer.
          description: Prometheus cannot scrape {{ $labels.namespace }}/{{ $labels.pod }}.
          runbook: docs/runbooks.md#druzymemberdown

      - alert: DruzyMemberNotReady
        expr: max by (namespace, druzy_cluster, pod) (druzy_ready) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A member runs, but is not part of its cluster.
          description: "{{ $labels.namespace }}/{{ $labels.pod }} has not joined its cluster, or is counted as down."
          runbook: docs/runbooks.md#druzymembernotready

      - alert: DruzyServersDown
        expr: druzy:catalog_servers{state="down"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A cluster is missing servers.
          description: The locators of {{ $labels.namespace }}/{{ $labels.druzy_cluster }} count {{ $value }} of its servers as down.
          runbook: docs/runbooks.md#druzyserversdown

      # Servers are counted as down by their peers, so the catalog does not notice when the last ones fail.
      - alert: DruzyNoServerUp
        expr: |-
          sum by (namespace, druzy_cluster) (druzy:catalog_servers) > 0
          unless on (namespace, druzy_cluster) druzy_ready{druzy_role="server"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A cluster has no server up.
          description: No server of {{ $labels.namespace }}/{{ $labels.druzy_cluster }} answers as ready, so all requests fail.
          runbook: docs/runbooks.md#druzynoserverup

      - alert: DruzyLocatorQuorumAtRisk
        expr: |-
          druzy:locators_ready < druzy:locators_expected
          and druzy:locators_ready == floor(druzy:locators_expected / 2) + 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One more locator failure would leave a cluster without a leader.
          description: Only {{ $value }} locators of {{ $labels.namespace }}/{{ $labels.druzy_cluster }} are ready, which is the smallest majority.
          runbook: docs/runbooks.md#druzylocatorquorumatrisk

      - alert: DruzyLocatorQuorumLost
        expr: druzy:locators_ready <= druzy:locators_expected / 2
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A cluster has too few locators to elect a leader.
          description: "{{ $labels.namespace }}/{{ $labels.druzy_cluster }} has no majority of locators ({{ $value }} ready), so no server can fail over or join."
          runbook: docs/runbooks.md#druzylocatorquorumlost
