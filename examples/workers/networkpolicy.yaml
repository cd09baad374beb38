# Who may reach which of the sidecar's ports. It takes effect only with a network plugin that enforces policies.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: workers
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: workers
  policyTypes: [Ingress]
  ingress:
    # The other members.
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: workers
      ports:
        - port: ring-peer
    # The operator, by its label alone: narrow namespaceSelector to its namespace.
    # Add Prometheus. Probes and preStop come from the node, which is always let in.
    - from:
        - namespaceSelector: {}
          podSelector:
            matchLabels:
              app.kubernetes.io/name: ring-operator
      ports:
        - port: ring-admin
