apiVersion: apps/v1
kind: Deployment
metadata: {{- include "ring-operator.metadata" (dict "root" .) | nindent 2 }}
spec:
  replicas: {{ .Values.replicaCount }}
  # The new replicas all start at once, which shortens the time in which an old one can take the lead again.
  strategy:
    rollingUpdate: {maxSurge: 100%, maxUnavailable: 0}
  selector:
    matchLabels: {{- include "ring-operator.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "ring-operator.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "ring-operator.serviceAccountName" . }}
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      containers:
        - name: operator
          image: {{ include "ring-operator.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - --lease-name={{ include "ring-operator.fullname" . }}
            - --log-level={{ .Values.logLevel }}
            {{- range .Values.watchNamespaces | default list | uniq }}
            - --namespace={{ . }}
            {{- end }}
            {{- if not (include "ring-operator.watchesNodes" .) }}
            - --no-nodes
            {{- end }}
            {{- if .Values.page.enabled }}
            - --page-port={{ .Values.page.port }}
            {{- end }}
            {{- if include "ring-operator.hasWebhook" . }}
            - --webhook={{ include "ring-operator.fullname" . }}
            - --webhook-port={{ include "ring-operator.webhookPort" . }}
            {{- end }}
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            {{- with .Values.tracing.endpoint }}
            - name: OTEL_EXPORTER_OTLP_ENDPOINT
              value: {{ quote . }}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: http, containerPort: 8080}
            {{- if include "ring-operator.hasWebhook" . }}
            - {name: webhook, containerPort: {{ include "ring-operator.webhookPort" . }}}
            {{- end }}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext: {{- toYaml .Values.securityContext | nindent 12 }}
      {{- range $field := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- with .Values.topologySpreadConstraints }}
      topologySpreadConstraints:
        {{- $own := dict "matchLabels" (include "ring-operator.selectorLabels" $ | fromYaml) }}
        {{- range . }}
        {{- set (deepCopy .) "labelSelector" (.labelSelector | default $own) | list | toYaml | nindent 8 }}
        {{- end }}
      {{- end }}
      {{- if not .Values.affinity }}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                {{- if semverCompare ">=1.31.0-0" .Capabilities.KubeVersion.Version }}
                # Otherwise the old replicas of an upgrade could crowd both new ones onto one node.
                matchLabelKeys: [pod-template-hash]
                {{- end }}
                labelSelector:
                  matchLabels: {{- include "ring-operator.selectorLabels" . | nindent 20 }}
      {{- end }}
