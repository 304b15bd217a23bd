apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "druzy.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "druzy.labels" . | nindent 4 }}

{{- /* The operator cannot read Secrets, create pods or run commands in them. */}}
{{- define "druzy.rules.work" -}}
- apiGroups: [druzy.dev]
  resources: [cacheclusters, redundancyzones, regions, diskstores, rebalances, backups, gatewaysenders, asynceventqueues]
  verbs: [get, list, watch]
# For their finalizers.
- apiGroups: [druzy.dev]
  resources: [cacheclusters, regions, gatewaysenders, asynceventqueues]
  verbs: [patch]
- apiGroups: [druzy.dev]
  resources: [cacheclusters/status, redundancyzones/status, regions/status, diskstores/status, rebalances/status, backups/status,
    gatewaysenders/status, asynceventqueues/status]
  verbs: [patch]
- apiGroups: [apps]
  resources: [statefulsets]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [""]
  resources: [services]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, list, watch, create, patch]
- apiGroups: [""]
  resources: [pods]
  verbs: [list, watch, delete]
- apiGroups: [""]
  resources: [persistentvolumeclaims]
  verbs: [list, watch, patch, delete]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create]
{{- end }}

{{- define "druzy.rules.lease" -}}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "druzy.name" . }}]
  verbs: [get, update]
{{- end }}

{{- define "druzy.rules.nodes" -}}
- apiGroups: [""]
  resources: [nodes]
  verbs: [list, watch]
{{- end }}

{{- $name := include "druzy.name" . }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "druzy.grant" (dict "root" $ "name" $name "namespace" . "rules" "druzy.rules.work") }}
{{- end }}
{{- include "druzy.grant" (dict "root" . "name" (print $name "-lease") "namespace" .Release.Namespace "rules" "druzy.rules.lease") }}
{{- if .Values.watchNodes }}
{{- /* Operators in several namespaces may have one release name. */}}
{{- include "druzy.grant" (dict "root" . "name" (print $name "-nodes-" .Release.Namespace) "rules" "druzy.rules.nodes") }}
{{- end }}
