# From a list of classes, volumes and claims: a line "NAME BYTES MANIFEST" for each claim that waits for this provisioner.

def bytes:
  capture("^(?<number>[0-9.]+(e[0-9]+)?)(?<unit>.*)$")
  | (.number | tonumber) * {
      m: 1e-3, "": 1, k: 1e3, M: 1e6, G: 1e9, T: 1e12, P: 1e15, E: 1e18,
      Ki: 1024, Mi: pow(2; 20), Gi: pow(2; 30), Ti: pow(2; 40), Pi: pow(2; 50), Ei: pow(2; 60)
    }[.unit]
  | ceil;

def by_name($kind): [.items[] | select(.kind == $kind)] | INDEX(.metadata.name);

by_name("StorageClass") as $classes
| by_name("PersistentVolume") as $volumes
| .items[]
| select(.kind == "PersistentVolumeClaim" and .spec.volumeName == null and .spec.volumeMode == "Filesystem")
# Kubernetes sets this once no existing volume fits and, if the class waits for a pod, the scheduler has chosen a node.
| select(.metadata.annotations["volume.beta.kubernetes.io/storage-provisioner"] == "ringoperator.dev/sealed")
| "pvc-\(.metadata.uid)" as $name
| select($volumes[$name] == null)
| ($classes[.spec.storageClassName] // empty) as $class
| .metadata.annotations["volume.kubernetes.io/selected-node"] as $node
| {
    apiVersion: "v1", kind: "PersistentVolume",
    metadata: {$name, annotations: {"pv.kubernetes.io/provisioned-by": $class.provisioner}},
    spec: {
      claimRef: (.metadata | {namespace, name, uid}),
      storageClassName: $class.metadata.name, persistentVolumeReclaimPolicy: $class.reclaimPolicy,
      accessModes: .spec.accessModes, capacity: {storage: .spec.resources.requests.storage},
      # Unlike a host path, a local volume honours fsGroup. It must have an affinity, if only one that every node meets.
      local: {path: "\($folder)/\($name)"},
      nodeAffinity: {required: {nodeSelectorTerms: [{matchExpressions: [
        {key: "kubernetes.io/hostname"} + if $node then {operator: "In", values: [$node]} else {operator: "Exists"} end
      ]}]}}
    }
  }
# A file system needs some room for itself.
| "\($name) \([(.spec.capacity.storage | bytes), pow(2; 20)] | max) \(tojson)"
