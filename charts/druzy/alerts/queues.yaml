groups:
  - name: druzy-queues
    rules:
      # A paused queue counts, since it fills its disk store like any other.
      - alert: DruzyQueueGrowing
        expr: |-
          sum by (namespace, druzy_cluster, kind, queue) (druzy_queue_events{kind!="subscription"}) > 10000
          and sum by (namespace, druzy_cluster, kind, queue) (druzy_queue_events)
            > sum by (namespace, druzy_cluster, kind, queue) (druzy_queue_events offset 10m)
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: A queue keeps growing.
          description: The {{ $labels.kind }} queue {{ $labels.queue }} in {{ $labels.namespace }}/{{ $labels.druzy_cluster }} has grown for half an hour, to {{ $value | humanize }} events.
          runbook: docs/runbooks.md#druzyqueuegrowing

      # Subscriptions are left out, since a durable client may be away on purpose.
      - alert: DruzyQueueLagging
        expr: |-
          max by (namespace, druzy_cluster, kind, queue) (druzy_queue_oldest_event_seconds{kind!="subscription"}) > 600
          unless max by (namespace, druzy_cluster, kind, queue) (druzy_queue_paused) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A queue's events are old.
          description: An event has waited {{ $value | humanizeDuration }} in the {{ $labels.kind }} queue {{ $labels.queue }} in {{ $labels.namespace }}/{{ $labels.druzy_cluster }}.
          runbook: docs/runbooks.md#druzyqueuelagging

      - alert: DruzyQueueLinkDown
        expr: |-
          count by (namespace, druzy_cluster, kind, queue) (druzy_queue_connected == 0)
          unless max by (namespace, druzy_cluster, kind, queue) (druzy_queue_paused) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A queue cannot deliver.
          description: The {{ $labels.kind }} queue {{ $labels.queue }} fails to deliver on {{ $value }} of the servers of {{ $labels.namespace }}/{{ $labels.druzy_cluster }}.
          runbook: docs/runbooks.md#druzyqueuelinkdown

      - alert: DruzyQueueEventsParked
        expr: sum by (namespace, druzy_cluster, kind, queue) (druzy_queue_parked_events) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Events were refused, and wait for a person.
          description: The {{ $labels.kind }} queue {{ $labels.queue }} in {{ $labels.namespace }}/{{ $labels.druzy_cluster }} has parked {{ $value }} of its events.
          runbook: docs/runbooks.md#druzyqueueeventsparked

      - alert: DruzySubscribersDropped
        expr: sum by (namespace, druzy_cluster, queue) (increase(druzy_queue_overruns_total[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Subscribers could not keep up.
          description: Subscribers to region {{ $labels.queue }} in {{ $labels.namespace }}/{{ $labels.druzy_cluster }} fell too far behind, and were disconnected.
          runbook: docs/runbooks.md#druzysubscribersdropped
