# A Prometheus that scrapes as the chart's PodMonitors would. start_prometheus adds its rules and targets.
apiVersion: v1
kind: Namespace
metadata:
  name: monitoring
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: v1
kind: ConfigMap
metadata: {name: prometheus, namespace: monitoring}
data:
  prometheus.yml: |
    global: {scrape_interval: 5s, evaluation_interval: 5s}
    rule_files: [/etc/druzy/*.yaml]
    scrape_configs:
      - job_name: druzy-members
        file_sd_configs: [{files: [/etc/druzy/members.json]}]
        relabel_configs:
          - {action: keep, source_labels: [__meta_kubernetes_pod_container_port_name], regex: http}
          - {action: drop, source_labels: [__meta_kubernetes_pod_phase], regex: Failed|Succeeded}
          - {action: replace, source_labels: [__meta_kubernetes_namespace], target_label: namespace}
          - {action: replace, source_labels: [__meta_kubernetes_pod_name], target_label: pod}
          - {action: replace, source_labels: [__meta_kubernetes_pod_label_druzy_dev_cluster], target_label: druzy_cluster}
          - {action: replace, source_labels: [__meta_kubernetes_pod_label_druzy_dev_role], target_label: druzy_role}
          - {action: replace, source_labels: [__meta_kubernetes_pod_label_druzy_dev_zone], target_label: druzy_zone}
      - job_name: druzy-operator
        file_sd_configs: [{files: [/etc/druzy/operator.json]}]
        relabel_configs:
          - {action: keep, source_labels: [__meta_kubernetes_pod_container_port_name], regex: http}
          - {action: drop, source_labels: [__meta_kubernetes_pod_phase], regex: Failed|Succeeded}
          - {action: replace, source_labels: [__meta_kubernetes_namespace], target_label: namespace}
          - {action: replace, source_labels: [__meta_kubernetes_pod_name], target_label: pod}
          - {action: replace, replacement: operator, target_label: druzy_role}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: prometheus, namespace: monitoring}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: prometheus}
  template:
    metadata:
      labels: {app.kubernetes.io/name: prometheus}
    spec:
      nodeSelector: {node-role.kubernetes.io/control-plane: ""}
      tolerations: [{key: node-role.kubernetes.io/control-plane, operator: Exists}]
      terminationGracePeriodSeconds: 0
      securityContext:
        runAsNonRoot: true
        # The image gives its user by name, which the kubelet cannot check.
        runAsUser: 65534
        fsGroup: 65534
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: prometheus
          image: prom/prometheus:v2.42.0
          imagePullPolicy: Never
          args: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus]
          ports:
            - {name: http, containerPort: 9090}
          readinessProbe:
            httpGet: {path: /-/ready, port: http}
            periodSeconds: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/prometheus}
            - {name: druzy, mountPath: /etc/druzy}
            - {name: data, mountPath: /prometheus}
      volumes:
        - {name: config, configMap: {name: prometheus}}
        - {name: druzy, configMap: {name: druzy}}
        - {name: data, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata: {name: prometheus, namespace: monitoring}
spec:
  selector: {app.kubernetes.io/name: prometheus}
  ports:
    - {name: http, port: 9090, targetPort: http}
