# shellcheck shell=bash
# kind's workers. Each is a container of its own name, and the file nodes/NAME holds its zone.
: "${dir:?}"

is_on() { [[ $(docker inspect --format '{{.State.Running}}' "$1" 2>/dev/null) == true ]]; }

drop_incoming() { docker exec "$2" iptables --wait --table raw "$1" PREROUTING --in-interface eth0 --jump DROP; }
drop_outgoing() { docker exec "$2" iptables --wait --table mangle "$1" POSTROUTING --out-interface eth0 --jump DROP; }
is_cut_off() { drop_incoming --check "$1" 2>/dev/null; }
cut_off() { is_cut_off "$1" || { drop_outgoing --insert "$1" && drop_incoming --insert "$1"; }; }
heal() { ! is_cut_off "$1" || { drop_outgoing --delete "$1" && drop_incoming --delete "$1"; }; }

# Cut off first, so that no FIN or RST leaves it. The rules go with the container's network namespace.
power_off() {
  is_on "$1" || return 0
  cut_off "$1"
  docker kill "$1" >/dev/null
}

import_archive() { kind load image-archive --name "${kind_name:?}" --nodes "$1" "$2" >&2; }

# keep_for_later NODE FILE: names sort in the order of loading.
keep_for_later() { cp "$2" "$dir/images/$1.$(date +%s).${2##*/}"; }

power_on() {
  local archive
  docker start "$1" >/dev/null
  await 120 "$1's runtime" docker exec "$1" ctr version
  for archive in "$dir/images/$1".*; do
    [[ -e $archive ]] || continue
    import_archive "$1" "$archive"
    rm "$archive"
  done
}

list_nodes() {
  local path node state
  for path in "$dir"/nodes/*; do
    [[ -e $path ]] || continue
    node=${path##*/}
    if ! is_on "$node"; then state=off; elif is_cut_off "$node"; then state='cut'; else state=on; fi
    echo "$node $(<"$path") $state"
  done
}

backend_nodes() {
  case $1 in
  list) list_nodes ;;
  add) die "kind cannot add a node to a cluster. Start with more (up --nodes N), or use RING_CLUSTER_BACKEND=sealed." ;;
  remove) power_off "$2"; docker rm --volumes "$2" >/dev/null; rm "$dir/nodes/$2" ;;
  cut) cut_off "$2" ;;
  heal) heal "$2" ;;
  off) power_off "$2" ;;
  on) power_on "$2" ;;
  esac
}
