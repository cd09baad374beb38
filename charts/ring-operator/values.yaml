image:
  # No image is published. `hack/images push REGISTRY` builds one as REGISTRY/ring-operator.
  repository: localhost/ring-operator
  # Defaults to the chart's appVersion.
  tag: ""
  # sha256:... pins the image, whatever the tag comes to mean.
  digest: ""
  pullPolicy: IfNotPresent
# For example [{name: registry-login}].
imagePullSecrets: []

# One replica leads and the others stand by.
replicaCount: 2

# The namespaces whose rings are managed. Empty means all, under a ClusterRole; a list gets a Role in each.
watchNamespaces: []
# Whether to read members' zones from their nodes, which takes a ClusterRole. Otherwise only a pod's own label gives its zone.
# null means true for all namespaces, and false for a list.
watchNodes: null

# The admission webhook through which evictions and rollouts wait for a ring.
webhook:
  # It takes a ValidatingWebhookConfiguration and a ClusterRole. null means true where the chart makes ClusterRoles anyway:
  # rbac.create is on, and watchNamespaces is empty or watchNodes is true.
  enabled: null
  # The API server must be able to reach this port of the operator's pods.
  port: 9443

crd:
  # Installs and upgrades the CRD. Nothing in this chart deletes it. Only one release in a cluster may have this on.
  install: true
  # Has Kubernetes 1.25 and later refuse a change of slots or keyHash, which otherwise stalls the ring.
  immutableFields: false

logLevel: Information

# The read-only page of rings. It listens on the pod's loopback, so kubectl port-forward is the only way in.
page:
  enabled: false
  port: 8081

tracing:
  # An OTLP collector, such as http://collector.monitoring:4317. Empty turns traces off.
  endpoint: ""

# More environment variables, such as OTEL_EXPORTER_OTLP_HEADERS from a Secret.
extraEnv: []

# The next three need the Prometheus Operator. Give them the labels by which your Prometheus selects them.
# Scrapes the operator.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
# Scrapes the sidecars: the pods in the watched namespaces that have the label ringoperator.dev/ring.
podMonitor:
  enabled: false
  labels: {}
  interval: 30s
# The alerts of files/rules.yaml.
prometheusRule:
  enabled: false
  labels: {}

# files/dashboard.json in a ConfigMap, for a Grafana that loads dashboards by label.
dashboard:
  enabled: false
  # Defaults to the release's.
  namespace: ""
  labels:
    grafana_dashboard: "1"
  annotations: {}

networkPolicy:
  enabled: false
  # The peers that may read the operator's metrics. Besides, only the webhook's port is open.
  metricsFrom:
    - namespaceSelector: {}
  # Empty leaves egress open. Otherwise give rules for the API server, and for DNS and the collector if tracing is on.
  # The chart adds one for the sidecars.
  egress: []

# Lets a node drain take one replica at a time. It is left out when there is only one.
podDisruptionBudget:
  enabled: true

nameOverride: ""
fullnameOverride: ""

serviceAccount:
  create: true
  # Defaults to the release's full name.
  name: ""
  annotations: {}

rbac:
  create: true

# No CPU limit: a throttled leader is late to renew its lease.
resources:
  requests:
    cpu: 50m
    memory: 192Mi
  limits:
    memory: 512Mi

# These two meet the Pod Security Standard "restricted".
podSecurityContext:
  runAsNonRoot: true
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector:
  kubernetes.io/os: linux
tolerations: []
# Empty prefers a different node for each replica.
affinity: {}
# A constraint without a labelSelector gets that of the operator's pods.
topologySpreadConstraints:
  - {topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
