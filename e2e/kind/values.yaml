# The operator keeps to the control plane, since the suite drains and stops the workers.
replicas: 2
nodeSelector:
  node-role.kubernetes.io/control-plane: ""
tolerations:
  - {key: node-role.kubernetes.io/control-plane, operator: Exists}
