# Every option on, for hack/lint and the cluster tests.
image:
  repository: registry.example.com/team/ring-operator
  tag: "1.0"
  digest: sha256:0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef
imagePullSecrets: [{name: registry-login}]
replicaCount: 3
watchNamespaces: [shop, "2024"]
watchNodes: true
webhook: {enabled: true, port: 10250}
crd: {immutableFields: true}
logLevel: Debug
page: {enabled: true}
tracing: {endpoint: "http://collector.monitoring:4317"}
extraEnv:
  - name: OTEL_EXPORTER_OTLP_HEADERS
    valueFrom: {secretKeyRef: {name: collector, key: headers}}
serviceMonitor: {enabled: true, labels: {release: prometheus}}
podMonitor: {enabled: true, labels: {release: prometheus}, interval: 1m30s}
prometheusRule: {enabled: true, labels: {release: prometheus}}
dashboard: {enabled: true, namespace: monitoring, annotations: {grafana_folder: Rings}}
networkPolicy:
  enabled: true
  metricsFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
  egress: [{ports: [{port: 6443}, {port: 4317}, {port: 53, protocol: UDP}]}]
nameOverride: rings
serviceAccount: {name: rings, annotations: {example.com/team: storage}}
podAnnotations: {example.com/team: storage}
podLabels: {team: storage}
priorityClassName: system-cluster-critical
tolerations: [{key: dedicated, operator: Exists}]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms: [{matchExpressions: [{key: dedicated, operator: Exists}]}]
