# The sidecar watches its ring's table, and needs no other right.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: workers
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: workers
rules:
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [workers-routing]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: workers
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: workers
subjects:
  - kind: ServiceAccount
    name: workers
