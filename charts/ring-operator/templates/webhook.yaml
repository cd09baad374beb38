{{- if include "ring-operator.hasWebhook" . }}
{{- $service := printf "%s-webhook" (include "ring-operator.fullname" . | trunc 55 | trimSuffix "-") }}
{{- $kubernetes := .Capabilities.KubeVersion.Version }}
{{- $shared := dict "admissionReviewVersions" (list "v1") "sideEffects" "NoneOnDryRun" "timeoutSeconds" 5 }}
{{- /* No caBundle: each replica adds its own certificate to it. */}}
{{- $_ := set $shared "clientConfig" (dict "service" (dict "name" $service "namespace" .Release.Namespace "path" "/removals")) }}
{{- /* Namespaces have had their name as a label since 1.21. */}}
{{- if and .Values.watchNamespaces (semverCompare ">=1.21.0-0" $kubernetes) }}
{{- $watched := dict "key" "kubernetes.io/metadata.name" "operator" "In" "values" (uniq .Values.watchNamespaces) }}
{{- $_ := set $shared "namespaceSelector" (dict "matchExpressions" (list $watched)) }}
{{- end }}
apiVersion: v1
kind: Service
metadata:
  name: {{ $service }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "ring-operator.labels" . | nindent 4 }}
spec:
  selector: {{- include "ring-operator.selectorLabels" . | nindent 4 }}
  ports:
    - {name: webhook, port: 443, targetPort: webhook, protocol: TCP}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: {{ include "ring-operator.fullname" . }}
  labels: {{- include "ring-operator.labels" . | nindent 4 }}
webhooks:
  - name: evictions.ringoperator.dev
    {{- toYaml $shared | nindent 4 }}
    rules:
      - {apiGroups: [""], apiVersions: [v1], resources: [pods/eviction], operations: [CREATE], scope: Namespaced}
    # An Eviction has no labels, so this is asked about every pod. While the operator is down, each ring's budget stands in.
    failurePolicy: Ignore
  - name: rollouts.ringoperator.dev
    {{- toYaml $shared | nindent 4 }}
    rules:
      - {apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [DELETE], scope: Namespaced}
    objectSelector:
      matchExpressions:
        - {key: ringoperator.dev/guarded, operator: Exists}
    {{- if semverCompare ">=1.28.0-0" $kubernetes }}
    # Nobody else's delete depends on the operator, so a ring's rollout can pause while it is down.
    matchConditions:
      - name: workload-controllers
        expression: >-
          request.userInfo.username in [
          "system:serviceaccount:kube-system:statefulset-controller",
          "system:serviceaccount:kube-system:replicaset-controller"]
    failurePolicy: Fail
    {{- else }}
    failurePolicy: Ignore
    {{- end }}
{{- end }}
