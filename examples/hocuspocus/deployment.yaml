apiVersion: apps/v1
kind: Deployment
metadata:
  name: docs
spec:
  # No replicas here: the operator sets them from the ShardRing, and applying this again must not undo that.
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: docs
  template:
    metadata:
      labels:
        app.kubernetes.io/name: docs
        # The chart's PodMonitor finds sidecars by this label.
        ringoperator.dev/ring: docs
    spec:
      serviceAccountName: docs
      # The time that a pod has to hand over its slots if it is deleted by hand, or its node shuts down.
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      # Preferences, so that a small cluster and a drain still find room. If your nodes have no zone label, remove the second:
      # the scheduler spreads only over nodes that have every label named here.
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: docs}
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: docs}
      containers:
        # The server listens on loopback, so every client reaches it through the sidecar.
        - name: server
          image: localhost/ring-hocuspocus:0.1.0
          env:
            - {name: PGHOST, value: docs-postgres}
          envFrom:
            - secretRef: {name: docs-postgres}
          lifecycle:
            # Keeps the server running until it has released its documents.
            preStop:
              httpGet: {path: /drained, port: 7401}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
        - name: ring
          image: localhost/ring-sidecar:0.1.0
          args:
            - --ring=docs
            - --app=http://127.0.0.1:8080
            - --key=path:/documents/{key}
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: POD_UID
              valueFrom: {fieldRef: {fieldPath: metadata.uid}}
          ports:
            - {name: ring-peer, containerPort: 7400}
            - {name: ring-admin, containerPort: 7401}
            - {name: ring-proxy, containerPort: 7480}
          readinessProbe:
            httpGet: {path: /readyz, port: ring-admin}
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: ring-admin}
            timeoutSeconds: 5
          volumeMounts:
            - {name: ring-state, mountPath: /var/lib/ring}
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        # What the sidecar must remember of a handoff if it restarts.
        - name: ring-state
          emptyDir: {}
