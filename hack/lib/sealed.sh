# shellcheck shell=bash
# hack/cluster's backend for machines with no Docker engine: Kubernetes as plain processes in network, mount and PID
# namespaces of their own, with each node in a further set. Nothing in there has a route out, and the end of its first
# process is the end of all.
: "${root:?}" "${name:?}" "${dir:?}"
source "$root/hack/lib/sealed/namespaces.sh"

init=$root/hack/lib/sealed/init

backend_prepare() {
  [[ $(uname) == Linux && $EUID == 0 ]] || die "no Docker engine answers, and a cluster without one needs root on Debian 12."
  "$root/hack/install" clients node kubernetes
}

backend_up() {
  mkdir "$dir/logs"
  choose_release >"$dir/release"
  setsid unshare --net --mount --pid --fork "$init" up "$dir" "$1" </dev/null >"$dir/logs/init.log" 2>&1 &
  await_start "$dir" $! "$dir/logs/init.log"
}

backend_release() { cat "$dir/release"; }

# Tests call hack/cluster from inside, where the first process has another number.
is_inside() { [[ -e $dir/namespace && $(readlink /proc/self/ns/pid) == "$(<"$dir/namespace")" ]]; }

backend_alive() { is_inside || is_alive "$dir"; }

backend_run() {
  if is_inside; then exec "$@"; fi
  exec nsenter --target "$(<"$dir/pid")" --net --mount --pid env --chdir "$PWD" "$@"
}

inside() { in_cluster "$init" "$1" "$dir" "${@:2}"; }

backend_node() { inside enter "$@"; }
backend_nodes() { inside "$@"; }
backend_load() { inside load "$(realpath "$1")"; }
backend_api_stop() { inside stop-api; }
backend_api_start() { inside start-api; }
backend_api_audit() { cat "$dir/logs/audit.jsonl"; }
backend_volume_folder() { in_cluster kubectl get persistentvolume "$1" --output 'jsonpath={.spec.local.path}'; }

backend_down() {
  if is_inside; then die "cluster '$name' cannot be taken down from inside 'hack/cluster run'."; fi
  kill_all "$dir"
  remove_control_groups "$dir"/nodes/*
}
