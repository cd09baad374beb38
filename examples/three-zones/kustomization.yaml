# The kv-store example with a copy of every key in each of three zones, so that it outlives the loss of one.
# Its pods run only on nodes that have the label topology.kubernetes.io/zone.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../kv-store]
patches:
  - target: {kind: ShardRing}
    patch: |
      - {op: replace, path: /spec/replicas, value: 6}
      - {op: add, path: /spec/placement, value: {replicationFactor: 3}}
  # Each zone holds all the data, so a zone with fewer pods than the others has fuller ones.
  - target: {kind: StatefulSet}
    patch: |
      - {op: test, path: /spec/template/spec/topologySpreadConstraints/1/topologyKey, value: topology.kubernetes.io/zone}
      - {op: replace, path: /spec/template/spec/topologySpreadConstraints/1/whenUnsatisfiable, value: DoNotSchedule}
