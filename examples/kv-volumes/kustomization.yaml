# The kv-store example with its data on volumes, and two copies of every key.
# A pod that restarts finds its data again, and replicas serve while it is away or its node is dead.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../kv-store]
patches:
  - target: {kind: ShardRing}
    patch: |
      - {op: add, path: /spec/storage, value: Persistent}
      - {op: add, path: /spec/placement, value: {replicationFactor: 2}}
      - {op: add, path: /spec/failover, value: {policy: Lease}}
  - target: {kind: StatefulSet}
    patch: |
      - op: add
        path: /spec/volumeClaimTemplates
        value:
          - metadata: {name: data}
            spec:
              accessModes: [ReadWriteOnce]
              resources:
                requests: {storage: 1Gi}
      # The group of both images' user, so that they can write there.
      - {op: add, path: /spec/template/spec/securityContext/fsGroup, value: 1654}
      - {op: add, path: /spec/template/spec/containers/0/args, value: [--data=/data/store]}
      - {op: add, path: /spec/template/spec/containers/0/volumeMounts, value: [{name: data, mountPath: /data}]}
      # The sidecar's journal says which slots the volume holds, so the two must stay together.
      - op: replace
        path: /spec/template/spec/containers/1/volumeMounts
        value: [{name: data, subPath: ring-state, mountPath: /var/lib/ring}]
      - {op: remove, path: /spec/template/spec/volumes}
