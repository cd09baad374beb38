# shellcheck shell=bash
# hack/cluster's backend for machines with a Docker engine.
: "${root:?}" "${name:?}" "${dir:?}"
source "$root/hack/lib/kind/nodes.sh"

kind_name=ring-operator-$name
control_plane=$kind_name-control-plane
api_manifest=/etc/kubernetes/manifests/kube-apiserver.yaml
parked_manifest=/etc/kubernetes/kube-apiserver.yaml.stopped
# Cluster IPs cannot be reached from outside the node, so tests reach a Service on this node port.
node_port=30080
export KIND_EXPERIMENTAL_PROVIDER=docker

backend_prepare() {
  have kind || die "Docker runs here but kind is missing. Install kind, or on Debian 12 set RING_CLUSTER_BACKEND=sealed."
  "$root/hack/install" clients
}

# kind_config NODES
kind_config() {
  local index controllers='*,bootstrapsigner,tokencleaner'
  # Nodes that tests make up send no heartbeats, and must not be found dead for it.
  (($1)) || controllers+=,-nodelifecycle
  cat <<YAML
apiVersion: kind.x-k8s.io/v1alpha4
kind: Cluster
nodes:
  - role: control-plane
    extraPortMappings:
      - {containerPort: $node_port, listenAddress: 127.0.0.1}
    extraMounts:
      - {hostPath: "$dir/audit-policy.yaml", containerPath: /etc/audit/policy.yaml, readOnly: true}
    kubeadmConfigPatches:
      - |
        kind: ClusterConfiguration
        apiServer:
          extraArgs:
            audit-policy-file: /etc/audit/policy.yaml
            audit-log-path: /var/log/audit/audit.log
          extraVolumes:
            - {name: audit-policy, hostPath: /etc/audit, mountPath: /etc/audit, readOnly: true}
            - {name: audit-log, hostPath: /var/log/audit, mountPath: /var/log/audit, pathType: DirectoryOrCreate}
        controllerManager:
          extraArgs:
            controllers: "$controllers"
            horizontal-pod-autoscaler-sync-period: 2s
YAML
  for ((index = 0; index < $1; index++)); do
    echo "  - {role: worker, labels: {topology.kubernetes.io/zone: $(zone_of $index)}}"
  done
}

# kind's default class is bound to a node as well. It has none whose volumes follow their pod.
local_class() {
  cat <<YAML
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {name: local}
provisioner: rancher.io/local-path
volumeBindingMode: WaitForFirstConsumer
YAML
}

backend_up() {
  local node zone
  cp "$root/hack/lib/audit-policy.yaml" "$dir/"
  kind_config "$1" >"$dir/kind.yaml"
  kind create cluster --name "$kind_name" --config "$dir/kind.yaml" --kubeconfig "$KUBECONFIG" --wait 5m
  await 120 "the default service account" kubectl get serviceaccount default
  # The API server makes its audit log only when there is something to put in it.
  docker exec "$control_plane" touch /var/log/audit/audit.log
  local_class | kubectl create --filename -
  mkdir "$dir/nodes" "$dir/images"
  kubectl get nodes --selector topology.kubernetes.io/zone --no-headers \
    --output 'custom-columns=:.metadata.name,:.metadata.labels.topology\.kubernetes\.io/zone' |
    while read -r node zone; do echo "$zone" >"$dir/nodes/$node"; done
  docker port "$control_plane" "$node_port/tcp" >"$dir/node-port"
  # Where the API server reaches an API that a test serves. Docker Desktop does not route this address to the host.
  docker inspect --format '{{.NetworkSettings.Networks.kind.Gateway}}' "$control_plane" >"$dir/host-address"
}

backend_release() { kubectl get --raw /version | sed -n 's/.*"gitVersion": *"v\([0-9]*\.[0-9]*\).*/\1/p'; }
backend_alive() { is_on "$control_plane"; }

backend_run() {
  exec env RING_CLUSTER_NODE_PORT=$node_port RING_CLUSTER_NODE_PORT_ADDRESS="$(<"$dir/node-port")" \
    RING_CLUSTER_HOST_ADDRESS="$(<"$dir/host-address")" "$@"
}

backend_node() { docker exec "$@"; }

backend_load() {
  local path
  for path in "$dir"/nodes/*; do
    if is_on "${path##*/}"; then import_archive "${path##*/}" "$1"; else keep_for_later "${path##*/}" "$1"; fi
  done
}

backend_volume_folder() { die "under kind a volume is a plain folder inside its node. Use RING_CLUSTER_BACKEND=sealed."; }

# The kubelet runs the API server for as long as its manifest is in place.
move_manifest() { ! docker exec "$control_plane" test -e "$1" || docker exec "$control_plane" mv "$1" "$2"; }
backend_api_stop() { move_manifest $api_manifest $parked_manifest; }
backend_api_start() { move_manifest $parked_manifest $api_manifest; }
backend_api_audit() { docker exec "$control_plane" cat /var/log/audit/audit.log; }

backend_down() { kind delete cluster --name "$kind_name" --kubeconfig "$KUBECONFIG"; }
