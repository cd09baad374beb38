{{- define "ring-operator.name" -}}
{{ .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "ring-operator.fullname" -}}
{{- $name := include "ring-operator.name" . }}
{{- $qualified := ternary .Release.Name (printf "%s-%s" .Release.Name $name) (contains $name .Release.Name) }}
{{- .Values.fullnameOverride | default $qualified | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "ring-operator.serviceAccountName" -}}
{{- if .Values.serviceAccount.create }}
{{- .Values.serviceAccount.name | default (include "ring-operator.fullname" .) }}
{{- else }}
{{- required "Set serviceAccount.name, since serviceAccount.create is false." .Values.serviceAccount.name }}
{{- end }}
{{- end }}

{{- define "ring-operator.selectorLabels" -}}
app.kubernetes.io/name: {{ include "ring-operator.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "ring-operator.labels" -}}
{{ include "ring-operator.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* The metadata of an object that is named after the release. Takes root, and optionally a namespace and more labels. */}}
{{- define "ring-operator.metadata" -}}
name: {{ include "ring-operator.fullname" .root }}
namespace: {{ .namespace | default .root.Release.Namespace | quote }}
labels: {{- merge (include "ring-operator.labels" .root | fromYaml) (.labels | default dict) | toYaml | nindent 2 }}
{{- end }}

{{- define "ring-operator.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}{{ with .Values.image.digest }}@{{ . }}{{ end }}
{{- end }}

{{/* Empty for false. */}}
{{- define "ring-operator.watchesNodes" -}}
{{ if ternary .Values.watchNodes (empty .Values.watchNamespaces) (kindIs "bool" .Values.watchNodes) }}true{{ end }}
{{- end }}

{{/* Empty for false. An upgrade with --reuse-values from a release without the webhook has no .Values.webhook. */}}
{{- define "ring-operator.hasWebhook" -}}
{{- $enabled := (.Values.webhook | default dict).enabled }}
{{- $clusterWide := or (empty .Values.watchNamespaces) (not (empty (include "ring-operator.watchesNodes" .))) }}
{{- if ternary $enabled (and $clusterWide (not (empty .Values.rbac.create))) (kindIs "bool" $enabled) }}true{{ end }}
{{- end }}

{{/* The page keeps its port if it has the same one. */}}
{{- define "ring-operator.webhookPort" -}}
{{- $port := (.Values.webhook | default dict).port | default 9443 | int }}
{{- if and .Values.page.enabled (eq $port (int .Values.page.port)) }}{{ add1 $port }}{{ else }}{{ $port }}{{ end }}
{{- end }}

{{/* A role and its binding to the operator. Takes root, name and rules, and a namespace unless it is for the whole cluster. */}}
{{- define "ring-operator.grant" }}
{{- $kind := ternary "ClusterRole" "Role" (empty .namespace) }}
{{- $metadata := dict "name" .name "labels" (include "ring-operator.labels" .root | fromYaml) }}
{{- with .namespace }}{{ $_ := set $metadata "namespace" . }}{{ end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata: {{- toYaml $metadata | nindent 2 }}
rules: {{- .rules | trim | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata: {{- toYaml $metadata | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ .name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "ring-operator.serviceAccountName" .root }}
    namespace: {{ .root.Release.Namespace | quote }}
{{- end }}
