# The sidecar watches its ring's table, and needs no other right.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: docs
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: docs
rules:
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [docs-routing]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: docs
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: docs
subjects:
  - kind: ServiceAccount
    name: docs
