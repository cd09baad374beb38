apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: workers
spec:
  # No replicas here: the operator sets them from the ShardRing, and applying this again must not undo that.
  serviceName: workers
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: workers
  template:
    metadata:
      labels:
        app.kubernetes.io/name: workers
        # The chart's PodMonitor finds sidecars by this label.
        ringoperator.dev/ring: workers
    spec:
      serviceAccountName: workers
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
            matchLabels: {app.kubernetes.io/name: workers}
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: workers}
      containers:
        # The worker's only port is the one on loopback at which the sidecar calls its hooks.
        - name: worker
          image: localhost/ring-workers:0.1.0
          args: [--database=Host=workers-postgres]
          envFrom:
            - secretRef: {name: workers-postgres}
          lifecycle:
            # Keeps the worker running until it has released its slots.
            preStop:
              httpGet: {path: /drained, port: 7401}
          resources:
            requests: {cpu: 100m, memory: 64Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
        - name: ring
          image: localhost/ring-sidecar:0.1.0
          args:
            - --ring=workers
            - --app=http://127.0.0.1:8080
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
