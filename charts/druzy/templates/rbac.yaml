apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "druzy.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "druzy.labels" . | nindent 4 }}
---
# The operator can delete nothing, and cannot read Secrets.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "druzy.name" . }}
  labels: {{- include "druzy.labels" . | nindent 4 }}
rules:
  - apiGroups: [druzy.dev]
    resources: [cacheclusters]
    verbs: [get, list, watch]
  - apiGroups: [druzy.dev]
    resources: [regions]
    verbs: [get, list, watch, patch]
  - apiGroups: [druzy.dev]
    resources: [cacheclusters/status, regions/status]
    verbs: [patch]
  - apiGroups: [apps]
    resources: [statefulsets]
    verbs: [get, list, watch, create, patch]
  - apiGroups: [""]
    resources: [services]
    verbs: [get, list, watch, create, patch]
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "druzy.name" . }}
  labels: {{- include "druzy.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ include "druzy.name" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "druzy.name" . }}
    namespace: {{ .Release.Namespace | quote }}
