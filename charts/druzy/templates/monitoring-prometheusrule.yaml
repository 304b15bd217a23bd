{{- $settings := .Values.monitoring.prometheusRule }}
{{- if $settings.enabled }}
{{- $disabled := $settings.disabledAlerts | default list }}
{{- $alerts := list }}
{{- $groups := list }}
{{- range $path, $_ := .Files.Glob "alerts/*.yaml" }}
  {{- range $group := ($.Files.Get $path | fromYaml).groups }}
    {{- $rules := list }}
    {{- range $rule := $group.rules }}
      {{- if $rule.alert }}
        {{- $alerts = append $alerts $rule.alert }}
        {{- $_ := merge $rule.labels ($settings.alertLabels | default dict) }}
        {{- with $settings.runbookUrl }}
          {{- $_ := set $rule.annotations "runbook_url" (printf "%s#%s" . (lower $rule.alert)) }}
        {{- end }}
      {{- end }}
      {{- if not (has $rule.alert $disabled) }}
        {{- $rules = append $rules $rule }}
      {{- end }}
    {{- end }}
    {{- if $rules }}
      {{- $groups = append $groups (set $group "rules" $rules) }}
    {{- end }}
  {{- end }}
{{- end }}
{{- range $disabled }}
  {{- if not (has . $alerts) }}
    {{- fail (printf "monitoring.prometheusRule.disabledAlerts: there is no alert %q. The alerts are %s." . (join ", " $alerts)) }}
  {{- end }}
{{- end -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ .Release.Name }}-alerts
  namespace: {{ $settings.namespace | default .Release.Namespace | quote }}
  labels: {{- merge dict ($settings.labels | default dict) (include "druzy.labels" . | fromYaml) | toYaml | nindent 4 }}
  {{- with $settings.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  groups: {{- toYaml $groups | nindent 4 }}
{{- end }}
