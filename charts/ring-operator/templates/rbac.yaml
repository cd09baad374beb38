{{- /* The operator reads no Secret, and deletes nothing but pods and its own budgets. */}}
{{- define "ring-operator.ringRules" }}
- apiGroups: [ringoperator.dev]
  resources: [shardrings]
  verbs: [get, list, watch, patch]
- apiGroups: [ringoperator.dev]
  resources: [shardrings/status]
  verbs: [patch, update]
- apiGroups: [apps]
  resources: [statefulsets, deployments]
  verbs: [get, list, watch, patch]
- apiGroups: [apps]
  resources: [replicasets]
  verbs: [get, list, watch]
- apiGroups: [""]
  resources: [pods]
  verbs: [get, list, watch, patch, delete]
- apiGroups: [""]
  resources: [pods/status]
  verbs: [patch]
- apiGroups: [""]
  resources: [persistentvolumeclaims]
  verbs: [get]
- apiGroups: [""]
  resources: [configmaps]
  verbs: [get, list, watch, create, update]
- apiGroups: [""]
  resources: [events]
  verbs: [create, patch]
{{- if include "ring-operator.hasWebhook" . }}
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [list, watch, create, update, delete]
{{- end }}
{{- end }}

{{- /* Each replica keeps its certificate there. */}}
{{- define "ring-operator.webhookRules" }}
- apiGroups: [admissionregistration.k8s.io]
  resources: [validatingwebhookconfigurations]
  resourceNames: [{{ include "ring-operator.fullname" . }}]
  verbs: [list, watch, patch]
{{- end }}

{{- /* A member's zone is a label of its node. */}}
{{- define "ring-operator.nodeRules" }}
- apiGroups: [""]
  resources: [nodes]
  verbs: [get, list, watch]
{{- end }}

{{- /* RBAC cannot limit a create by name. */}}
{{- define "ring-operator.leaseRules" }}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "ring-operator.fullname" . }}]
  verbs: [get, update]
{{- if include "ring-operator.hasWebhook" . }}
{{- /* A replica whose pod is gone has its certificate removed. */}}
- apiGroups: [""]
  resources: [pods]
  verbs: [get]
{{- end }}
{{- end }}

{{- if .Values.rbac.create }}
{{- $name := include "ring-operator.fullname" . }}
{{- $lease := include "ring-operator.leaseRules" . }}
{{- include "ring-operator.grant" (dict "root" . "name" (print $name "-lease") "namespace" .Release.Namespace "rules" $lease) }}
{{- if include "ring-operator.watchesNodes" . }}
{{- include "ring-operator.grant" (dict "root" . "name" (print $name "-nodes") "rules" (include "ring-operator.nodeRules" .)) }}
{{- end }}
{{- if include "ring-operator.hasWebhook" . }}
{{- $rules := include "ring-operator.webhookRules" . }}
{{- include "ring-operator.grant" (dict "root" . "name" (print $name "-webhook") "rules" $rules) }}
{{- end }}
{{- range .Values.watchNamespaces | default (list "") | uniq }}
{{- include "ring-operator.grant" (dict "root" $ "name" $name "namespace" . "rules" (include "ring-operator.ringRules" $)) }}
{{- end }}
{{- end }}
