rule_files: [../../../charts/druzy/alerts/queues.yaml]
tests:
  - name: one queue grows over its servers, while others drain, stay small or are subscriptions
    interval: 1m
    input_series:
      - series: druzy_queue_events{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="gateway", queue="to-east"}
        values: 0+1000x60
      - series: druzy_queue_events{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", kind="gateway", queue="to-east"}
        values: 0+1000x60
      - series: druzy_queue_events{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="gateway", queue="draining"}
        values: 900000-1000x60
      - series: druzy_queue_events{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="async", queue="small"}
        values: 0+10x60
      - series: druzy_queue_events{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="subscription", queue="orders"}
        values: 0+5000x60
    alert_rule_test:
      - {alertname: DruzyQueueGrowing, eval_time: 35m, exp_alerts: []}
      - alertname: DruzyQueueGrowing
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, kind: gateway, queue: to-east}
            exp_annotations:
              summary: A queue keeps growing.
              description: The gateway queue to-east in prod/shop has grown for half an hour, to 90k events.
              runbook: docs/runbooks.md#druzyqueuegrowing

  - name: old events count unless the queue is paused or is a subscription
    interval: 1m
    input_series:
      - series: druzy_queue_oldest_event_seconds{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="gateway", queue="to-east"}
        values: 0+60x20 0x5
      - series: druzy_queue_oldest_event_seconds{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", kind="gateway", queue="to-east"}
        values: "0x26"
      - series: druzy_queue_paused{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="gateway", queue="to-east"}
        values: "0x26"
      - series: druzy_queue_oldest_event_seconds{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="async", queue="to-east"}
        values: 0+60x26
      - series: druzy_queue_paused{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="async", queue="to-east"}
        values: 1x26
      - series: druzy_queue_oldest_event_seconds{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="subscription", queue="orders"}
        values: 0+60x26
    alert_rule_test:
      - {alertname: DruzyQueueLagging, eval_time: 15m, exp_alerts: []}
      - alertname: DruzyQueueLagging
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, kind: gateway, queue: to-east}
            exp_annotations:
              summary: A queue's events are old.
              description: An event has waited 20m 0s in the gateway queue to-east in prod/shop.
              runbook: docs/runbooks.md#druzyqueuelagging
      - {alertname: DruzyQueueLagging, eval_time: 22m, exp_alerts: []}

  - name: one server's link stays down, and another queue's comes back or is paused
    interval: 1m
    input_series:
      - series: druzy_queue_connected{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="gateway", queue="to-east"}
        values: 1 0x9
      - series: druzy_queue_connected{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", kind="gateway", queue="to-east"}
        values: 1x10
      - series: druzy_queue_connected{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="gateway", queue="to-north"}
        values: 1 0 0 0 1x6
      - series: druzy_queue_connected{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="async", queue="audit"}
        values: "0x10"
      - series: druzy_queue_paused{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="async", queue="audit"}
        values: 1x10
    alert_rule_test:
      - {alertname: DruzyQueueLinkDown, eval_time: 5m, exp_alerts: []}
      - alertname: DruzyQueueLinkDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, kind: gateway, queue: to-east}
            exp_annotations:
              summary: A queue cannot deliver.
              description: The gateway queue to-east fails to deliver on 1 of the servers of prod/shop.
              runbook: docs/runbooks.md#druzyqueuelinkdown

  - name: parked events are summed until they are replayed
    interval: 1m
    input_series:
      - series: druzy_queue_parked_events{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="gateway", queue="to-east"}
        values: 0 2x8 0x2
      - series: druzy_queue_parked_events{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-1", kind="gateway", queue="to-east"}
        values: 0 1x8 0x2
      - series: druzy_queue_parked_events{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="async", queue="audit"}
        values: "0x12"
    alert_rule_test:
      - {alertname: DruzyQueueEventsParked, eval_time: 5m, exp_alerts: []}
      - alertname: DruzyQueueEventsParked
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, kind: gateway, queue: to-east}
            exp_annotations:
              summary: Events were refused, and wait for a person.
              description: The gateway queue to-east in prod/shop has parked 3 of its events.
              runbook: docs/runbooks.md#druzyqueueeventsparked
      - {alertname: DruzyQueueEventsParked, eval_time: 11m, exp_alerts: []}

  - name: a dropped subscriber is reported for half an hour
    interval: 1m
    input_series:
      - series: druzy_queue_overruns_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="subscription", queue="orders"}
        values: 0x4 1x40
      - series: druzy_queue_overruns_total{namespace="prod", druzy_cluster="shop", druzy_role="server", pod="shop-server-0", kind="subscription", queue="carts"}
        values: 3x45
    alert_rule_test:
      - {alertname: DruzySubscribersDropped, eval_time: 4m, exp_alerts: []}
      - alertname: DruzySubscribersDropped
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: prod, druzy_cluster: shop, queue: orders}
            exp_annotations:
              summary: Subscribers could not keep up.
              description: Subscribers to region orders in prod/shop fell too far behind, and were disconnected.
              runbook: docs/runbooks.md#druzysubscribersdropped
      - {alertname: DruzySubscribersDropped, eval_time: 40m, exp_alerts: []}
