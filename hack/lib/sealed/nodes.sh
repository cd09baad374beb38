# shellcheck shell=bash
# The nodes, as the cluster's own namespace sees them. A node's disk is its folder, nodes/NAME.
: "${root:?}" "${dir:?}" "${logs:?}"

is_on() { is_alive "$dir/nodes/$1"; }

# enter NODE CMD...
enter() { nsenter --target "$(<"$dir/nodes/$1/pid")" --net --mount --pid --uts --ipc "${@:2}"; }

# new_node ZONE: prints its name. The logs of a removed node stay, so no name or address is used twice.
new_node() {
  local node
  for node in node-{1..254}; do
    mkdir "$logs/$node" 2>/dev/null || continue
    mkdir -p "nodes/$node"
    echo "$1" >"nodes/$node/zone"
    echo "$node"
    return
  done
  die "this cluster has used up its 254 node addresses. Take it down, and start another."
}

# As a slave, the node's mount namespace receives the volumes that are made later.
power_on() {
  local folder=$dir/nodes/$1 launcher
  ! is_on "$1" || return 0
  power_off "$1"
  setsid unshare --net --mount --propagation slave --pid --uts --ipc --fork "$root/hack/lib/sealed/boot" "$dir" "$folder" \
    </dev/null >>"$logs/$1/boot.log" 2>&1 &
  launcher=$!
  await 30 "$1's first process" test -s "$folder/pid"
  plug "$1" "$(<"$folder/pid")"
  await_start "$folder" $launcher "$logs/$1/boot.log"
}

power_off() {
  local folder=$dir/nodes/$1
  unplug "$1"
  kill_all "$folder"
  remove_control_groups "$folder"
  rm -f "$folder"/{pid,started}
}

add_node() {
  local node
  node=$(new_node "$1")
  (power_on "$node") || {
    remove_node "$node"
    kubectl delete node "$node" --ignore-not-found >&2
    die "$node did not start."
  }
  echo "$node"
}

remove_node() {
  power_off "$1"
  rm -rf "nodes/$1"
}

# start_nodes COUNT: side by side.
start_nodes() {
  local index node starts=()
  for ((index = 0; index < $1; index++)); do
    node=$(new_node "$(zone_of $index)")
    power_on "$node" &
    starts+=($!)
  done
  for index in "${starts[@]}"; do wait "$index"; done
}

node_names() { find nodes -mindepth 1 -maxdepth 1 -printf '%f\n' | sort --version-sort; }

list_nodes() {
  local node state
  for node in $(node_names); do
    if ! is_on "$node"; then state=off; elif is_cut_off "$node"; then state='cut'; else state=on; fi
    echo "$node $(<"nodes/$node/zone") $state"
  done
}

# A node that is off imports the archive when it starts.
load_archive() {
  local node
  keep_archive "$1"
  for node in $(node_names); do
    if is_on "$node"; then import_archives "$node" enter "$node"; fi
  done
}
