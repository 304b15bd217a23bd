{{- define "druzy.name" -}}
{{ .Release.Name }}-operator
{{- end }}

{{- define "druzy.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- define "druzy.selector" -}}
app.kubernetes.io/name: druzy-operator
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "druzy.labels" -}}
{{ include "druzy.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- /* A role and its binding to the operator. Without a namespace, they are cluster-wide. */}}
{{- define "druzy.grant" -}}
{{- $kind := ternary "Role" "ClusterRole" (not (empty .namespace)) }}
{{- range $suffix := list "" "Binding" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}{{ $suffix }}
metadata:
  name: {{ $.name }}
  {{- with $.namespace }}
  namespace: {{ . | quote }}
  {{- end }}
  labels: {{- include "druzy.labels" $.root | nindent 4 }}
{{- if empty $suffix }}
rules: {{- include $.rules $.root | nindent 2 }}
{{- else }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ $.name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "druzy.name" $.root }}
    namespace: {{ $.root.Release.Namespace | quote }}
{{- end }}
{{- end }}
{{- end }}
