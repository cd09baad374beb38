# Who may reach which of the sidecar's ports. It takes effect only with a network plugin that enforces policies.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: docs
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: docs
  policyTypes: [Ingress]
  ingress:
    # Clients. The server has no authentication, so narrow this to those that may edit every document.
    - ports:
        - port: ring-proxy
    # The other members. Add the pods of any routers.
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: docs
      ports:
        - port: ring-peer
    # The operator, by its label alone: narrow namespaceSelector to its namespace.
    # Add Prometheus, and apps that look keys up. Probes and preStop come from the node, which is always let in.
    - from:
        - namespaceSelector: {}
          podSelector:
            matchLabels:
              app.kubernetes.io/name: ring-operator
      ports:
        - port: ring-admin
