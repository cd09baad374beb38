# shellcheck shell=bash
# Names for Services, and for the pods of headless ones: dnsmasq, on a hosts file that follows the API.
: "${dir:?}" "${router_ip:?}"

write_hosts() {
  kubectl get services,endpoints --all-namespaces --output json | jq --raw-output '
    .items | group_by(.metadata | [.namespace, .name])[] | INDEX(.kind) | select(.Service)
    | (.Service.metadata | "\(.name).\(.namespace).svc.cluster.local") as $name
    | if .Service.spec.clusterIP == "None"
      then .Endpoints.subsets[]?.addresses[]? | "\(.ip) \($name) \(if .hostname then "\(.hostname).\($name)" else "" end)"
      else .Service.spec.clusterIP // empty | "\(.) \($name)"
      end' >hosts.new && mv hosts.new hosts && kill -HUP "$(<dnsmasq.pid)"
}

dns() {
  touch hosts
  daemon dnsmasq --keep-in-foreground --log-facility=- --user=root --pid-file= --conf-file=/dev/null \
    --bind-interfaces --listen-address="$router_ip" --no-resolv --local='/#/' --no-hosts --addn-hosts="$dir/hosts"
  follow endpoints write_hosts

  # Commands under `hack/cluster run` resolve names as a pod in the default namespace does.
  printf 'nameserver %s\nsearch default.svc.cluster.local svc.cluster.local\noptions ndots:5\n' "$router_ip" >resolv.conf
  if [[ ! -e /etc/resolv.conf ]]; then
    # It is a link into /run, which is empty here.
    install -D /dev/null "$(realpath --canonicalize-missing /etc/resolv.conf)"
  fi
  mount --bind resolv.conf /etc/resolv.conf
  await_daemon dnsmasq getent hosts kubernetes.default.svc.cluster.local
}
