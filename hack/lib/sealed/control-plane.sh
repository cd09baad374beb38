# shellcheck shell=bash
# etcd, the API server and the controller manager. Paths are relative to the cluster's folder.
: "${root:?}" "${dir:?}" "${router_ip:?}" "${service_network:?}"

credentials() {
  local token context=ring-operator-${dir##*/}
  local certificate=(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 365)
  "${certificate[@]}" -subj "/CN=$context" -keyout ca.key -out ca.crt
  "${certificate[@]}" -subj /CN=kube-apiserver -keyout api.key -out api.crt -CA ca.crt -CAkey ca.key \
    -addext basicConstraints=critical,CA:FALSE -addext extendedKeyUsage=serverAuth \
    -addext "subjectAltName=DNS:kubernetes.default.svc,IP:127.0.0.1,IP:$router_ip,IP:${service_network%.*}.1"
  openssl genrsa -out service-accounts.key 2048
  token=$(openssl rand -hex 24)
  echo "$token,admin,admin,system:masters" >tokens.csv
  install -m 600 /dev/stdin kubeconfig <<YAML
apiVersion: v1
kind: Config
current-context: $context
contexts: [{name: $context, context: {cluster: $context, user: admin}}]
users: [{name: admin, user: {token: "$token"}}]
clusters:
  - name: $context
    cluster: {server: "https://127.0.0.1:6443", certificate-authority-data: "$(base64 -w0 ca.crt)"}
YAML
  sed "s|//127.0.0.1:|//$router_ip:|" kubeconfig | install -m 600 /dev/stdin node.kubeconfig
}

api_server() {
  daemon kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address "$router_ip" \
    --service-cluster-ip-range "$service_network" --kubelet-preferred-address-types InternalIP \
    --tls-cert-file api.crt --tls-private-key-file api.key --token-auth-file tokens.csv --authorization-mode RBAC \
    --service-account-issuer https://kubernetes.default.svc \
    --service-account-key-file service-accounts.key --service-account-signing-key-file service-accounts.key \
    --audit-policy-file audit-policy.yaml --audit-log-path logs/audit.jsonl
}

controller_manager() {
  daemon kube-controller-manager --kubeconfig kubeconfig --leader-elect=false --controllers "$(<controllers)" \
    --root-ca-file ca.crt --service-account-private-key-file service-accounts.key --use-service-account-credentials \
    --horizontal-pod-autoscaler-sync-period 2s --horizontal-pod-autoscaler-downscale-stabilization 10s \
    --flex-volume-plugin-dir volume-plugins
}

control_plane() {
  local controllers=${RING_CLUSTER_CONTROLLERS:-*}
  # Nodes that tests make up send no heartbeats, and must not be found dead for it.
  [[ $(<mode) == node ]] || controllers+=,-nodelifecycle
  echo "$controllers" >controllers

  credentials
  cp "$root/hack/lib/audit-policy.yaml" .
  # The API server makes its audit log only when there is something to put in it.
  touch logs/audit.jsonl
  daemon etcd --data-dir etcd --listen-client-urls http://127.0.0.1:2379 --advertise-client-urls http://127.0.0.1:2379
  await_daemon etcd curl --fail --silent --show-error --noproxy '*' http://127.0.0.1:2379/health
  api_server
  await_daemon kube-apiserver kubectl get --raw /readyz
  controller_manager
  await_daemon kube-controller-manager kubectl get serviceaccount default
}

# Elsewhere the controller manager loses its lease in an outage and restarts, which gives every node a new grace period.
# One that ran on would take the outage for the death of all nodes, and empty every Service.
stop_api() {
  local program
  for program in kube-apiserver kube-controller-manager; do
    ! is_running $program || kill -KILL "$(<$program.pid)"
  done
}

start_api() {
  is_running kube-apiserver || api_server
  await_daemon kube-apiserver kubectl get --raw /readyz
  is_running kube-controller-manager || controller_manager
}
