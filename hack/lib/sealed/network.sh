# shellcheck shell=bash
# The cluster's own namespace is the router, with one link to each node. node-N is 10.88.N.1, and its pods are in 10.88.N.0/24.

router_ip=10.88.0.1
pod_network=10.88.0.0/16
service_network=10.96.0.0/16

address_of() { echo "10.88.${1#node-}.1"; }
subnet_of() { echo "10.88.${1#node-}.0/24"; }

# A new namespace inherits these from the machine.
forward_packets() {
  ip link set lo up
  echo 1 >/proc/sys/net/ipv4/ip_forward
  echo 0 | tee /proc/sys/net/ipv4/conf/{all,default}/rp_filter >/dev/null
}

# Packets for a node that has no route go to a bridge with no ports. With ARP off, nobody is told that they were lost.
router_network() {
  forward_packets
  ip link add void type bridge
  ip link set void arp off up
  ip address add "$router_ip/${pod_network#*/}" dev void
  ip route add $service_network dev void
}

# plug NODE PID: links the router to the network namespace of that process.
plug() {
  ip link add "$1" up type veth peer name eth0 netns "$2"
  heal "$1"
}

# With its link gone, not even the kernel's goodbyes for a dead process leave the node.
unplug() {
  ! ip link show "$1" >/dev/null 2>&1 || ip link delete "$1"
  admit "$1"
}

drop_rule() { iptables --wait --table raw "$1" PREROUTING --in-interface "$2" --jump DROP; }
is_cut_off() { drop_rule --check "$1" 2>/dev/null; }
admit() { ! is_cut_off "$1" || drop_rule --delete "$1"; }

cut_off() {
  is_cut_off "$1" || drop_rule --insert "$1"
  ip route flush exact "$(subnet_of "$1")"
}

heal() {
  ip route replace "$(subnet_of "$1")" via "$(address_of "$1")" dev "$1" onlink src $router_ip
  admit "$1"
}

# node_network NODE: the node's side of the link, and the bridge of its pods.
node_network() {
  forward_packets
  await 30 "the link to the router" ip link set eth0 up
  ip address add "$(address_of "$1")" peer $router_ip dev eth0
  ip route add default via $router_ip
  ip link add cni0 type bridge
  # Otherwise the bridge borrows a pod's hardware address, and changes it when that pod goes.
  ip link set cni0 address 02:00:0a:58:00:01 up
  ip address add "$(address_of "$1")/24" dev cni0
}

# service_proxy NODE: makes cluster IPs work in this namespace. It is slow to start unless that Node exists.
service_proxy() {
  # Zeroes leave the machine's connection tracking as it is.
  daemon kube-proxy --kubeconfig "${dir:?}/node.kubeconfig" --hostname-override "$1" --cluster-cidr $pod_network \
    --conntrack-max-per-core 0 --conntrack-tcp-timeout-established 0 --conntrack-tcp-timeout-close-wait 0
  await_daemon kube-proxy iptables --wait --table nat --list KUBE-SERVICES --numeric
}

# The API server and the tests reach Services through a kube-proxy of their own, so they depend on no node.
router_services() {
  jq --null-input --arg address $router_ip '{
    apiVersion: "v1", kind: "Node", metadata: {name: "router"}, status: {addresses: [{type: "InternalIP", $address}]}
  }' | kubectl create --filename -
  service_proxy router
  kubectl delete node router
}
