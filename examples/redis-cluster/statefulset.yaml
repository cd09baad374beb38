apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: redis
spec:
  # No replicas here: the operator sets them from the ShardRing, and applying this again must not undo that.
  serviceName: redis
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: redis
  template:
    metadata:
      labels:
        app.kubernetes.io/name: redis
        # The chart's PodMonitor finds sidecars by this label.
        ringoperator.dev/ring: redis
    spec:
      serviceAccountName: redis
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        runAsUser: 1654
        fsGroup: 1654
        seccompProfile: {type: RuntimeDefault}
      # Preferences, so that a small cluster and a drain still find room. If your nodes have no zone label, remove the second:
      # the scheduler spreads only over nodes that have every label named here.
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: redis}
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: redis}
      containers:
        # Any image of Redis 7 will do.
        - name: redis
          image: localhost/ring-redis:0.1.0
          command: [redis-server]
          args: [
            --cluster-enabled, "yes",
            # Else a pod that returns would go on giving clients its old address.
            --cluster-announce-ip, $(POD_IP),
            # Else one pod's absence would stop every slot, and not just its own.
            --cluster-require-full-coverage, "no",
            # Else a server that restarts as it gives up its last slot could turn into a replica.
            --cluster-allow-replica-migration, "no",
            --dir, /data,
            --appendonly, "yes",
            --protected-mode, "no"
          ]
          env:
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
          ports:
            - {name: redis, containerPort: 6379}
            - {name: bus, containerPort: 16379}
          lifecycle:
            # Keeps a leaving Redis running until it has drained and the others have forgotten it.
            preStop:
              httpGet: {path: /drained, port: 7401}
          volumeMounts:
            - {name: data, mountPath: /data}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
        - name: ring
          image: localhost/ring-sidecar:0.1.0
          args:
            - --ring=redis
            - --redis=6379
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: POD_UID
              valueFrom: {fieldRef: {fieldPath: metadata.uid}}
          ports:
            - {name: ring-admin, containerPort: 7401}
          # Ready once Redis answers. A probe that waited for cluster_state:ok would keep a new cluster from forming.
          readinessProbe:
            httpGet: {path: /readyz, port: ring-admin}
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: ring-admin}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
  volumeClaimTemplates:
    # The keys, and nodes.conf with the node's identity and slots.
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
