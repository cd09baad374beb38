# shellcheck shell=bash
# hack/cluster's commands for nodes, on any backend.
: "${name:?}" "${dir:?}"

require_nodes() {
  require_up
  [[ $(<"$dir/mode") == node ]] || die "cluster '$name' was started with --no-node, so it has no nodes, images or volumes."
}

# state_of NODE: prints on, cut or off.
state_of() {
  local nodes
  nodes=$(backend_nodes list) || exit
  awk -v node="$1" '$1 == node { print $3; found = 1 } END { exit !found }' <<<"$nodes" ||
    die "there is no node '$1'. Choose from: $(cut -d' ' -f1 <<<"$nodes" | xargs)"
}

require_node() { state_of "$1" >/dev/null; }

require_power() {
  local state
  state=$(state_of "$1")
  [[ $state != off ]] || die "$1 is powered off. First run: hack/cluster nodes on $1"
}

# A cordon is the user's business, and is not waited out.
takes_pods() {
  local state
  state=$(in_cluster kubectl get node "$1" --output \
    'jsonpath={.status.conditions[?(@.type=="Ready")].status} {.spec.taints[*].key}') || return
  echo "$state"
  [[ $state == True* && $state != */not-ready* && $state != */unreachable* ]]
}

await_nodes() {
  local node
  for node; do await 180 "$node to be Ready" takes_pods "$node"; done
}

emptiest_zone() {
  { zone_of 0; zone_of 1; zone_of 2; backend_nodes list | cut -d' ' -f2; } | sort | uniq -c | sort -n | awk 'NR == 1 { print $2 }'
}

add_node() {
  local node zone=${1:-$(emptiest_zone)}
  [[ $zone =~ ^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$ ]] || die "the zone is '$zone'; use lower-case letters, digits and dashes."
  node=$(backend_nodes add "$zone")
  await_nodes "$node"
  echo "$node"
}

nodes() {
  case ${1:-}/$# in
  list/1 | add/[12] | remove/2 | cut/2 | heal/2 | off/2 | on/2) ;;
  drain/*) (($# > 1)) || usage ;;
  *) usage ;;
  esac
  require_nodes
  case $1 in
  list) backend_nodes list ;;
  add) add_node "${2:-}" ;;
  remove) require_node "$2"; backend_nodes "$@"; in_cluster kubectl delete node "$2" --ignore-not-found >&2 ;;
  cut | heal) require_power "$2"; backend_nodes "$@" ;;
  off) require_node "$2"; backend_nodes "$@" ;;
  on) require_node "$2"; backend_nodes "$@"; await_nodes "$2" ;;
  drain) require_node "$2"; run kubectl drain --ignore-daemonsets --delete-emptydir-data "${@:2}" ;;
  esac
}

node() {
  local node=''
  if [[ ${1:-} == --on ]]; then
    (($# > 2)) || usage
    node=$2
    shift 2
  fi
  (($#)) || usage
  require_nodes
  [[ $node ]] || node=$(backend_nodes list | awk '$3 != "off" && !found++ { print $1 }')
  [[ $node ]] || die "no node is powered on."
  require_power "$node"
  backend_node "$node" "$@"
}
