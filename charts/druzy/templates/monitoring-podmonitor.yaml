{{- $settings := .Values.monitoring.podMonitor }}
{{- if $settings.enabled }}
{{- range $target := list "members" "operator" }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ $.Release.Name }}-{{ $target }}
  namespace: {{ $settings.namespace | default $.Release.Namespace | quote }}
  labels: {{- merge dict ($settings.labels | default dict) (include "druzy.labels" $ | fromYaml) | toYaml | nindent 4 }}
  {{- with $settings.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- if eq $target "members" }}
  namespaceSelector:
    {{- with $.Values.watchNamespaces | default list }}
    matchNames: {{- toYaml . | nindent 6 }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchExpressions:
      - {key: druzy.dev/role, operator: In, values: [locator, server]}
  {{- else }}
  namespaceSelector:
    matchNames: [{{ $.Release.Namespace | quote }}]
  selector:
    matchLabels: {{- include "druzy.selector" $ | nindent 6 }}
  {{- end }}
  podMetricsEndpoints:
    - port: http
      path: /metrics
      {{- range $field := list "interval" "scrapeTimeout" "metricRelabelings" }}
      {{- with get $settings $field }}
      {{ $field }}: {{ toJson . }}
      {{- end }}
      {{- end }}
      {{- /* Prefixed, since druzy_buckets has a role, and cluster often names the Kubernetes cluster. */}}
      relabelings:
        {{- if eq $target "members" }}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_druzy_dev_cluster], targetLabel: druzy_cluster}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_druzy_dev_role], targetLabel: druzy_role}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_druzy_dev_zone], targetLabel: druzy_zone}
        {{- else }}
        - {action: replace, replacement: operator, targetLabel: druzy_role}
        {{- end }}
        {{- with $settings.relabelings }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
{{- end }}
