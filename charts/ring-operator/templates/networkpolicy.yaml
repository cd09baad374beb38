{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "ring-operator.metadata" (dict "root" .) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "ring-operator.selectorLabels" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- if or .Values.networkPolicy.metricsFrom (include "ring-operator.hasWebhook" .) }}
  ingress:
  {{- end }}
    {{- /* A rule with no peers would let everyone in. */}}
    {{- with .Values.networkPolicy.metricsFrom }}
    - from: {{- toYaml . | nindent 8 }}
      ports:
        - port: http
    {{- end }}
    {{- if include "ring-operator.hasWebhook" . }}
    # From anywhere, since no selector names the API server.
    - ports:
        - port: webhook
    {{- end }}
  egress:
    {{- with .Values.networkPolicy.egress }}
    {{- toYaml . | nindent 4 }}
    - to:
        - namespaceSelector: {}
      ports:
        - port: ring-admin
        - port: 7401
    {{- else }}
    - {}
    {{- end }}
{{- end }}
