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
