# shellcheck shell=bash
# The outside of a set of namespaces, be it the cluster's or a node's. Its first process keeps its files in a FOLDER.

# await_start FOLDER LAUNCHER LOG: each step of a start has its own deadline, and the first process exits if one passes.
await_start() {
  until [[ -e $1/started ]]; do
    kill -0 "$2" 2>/dev/null || { tail -n 30 "$3" >&2; exit 1; }
    sleep 0.25
  done
  disown "$2"
}

# is_alive FOLDER: a process number may have been reused since it was noted, so the command line must name the folder too.
is_alive() { [[ -s $1/pid ]] && grep -qszxF "$1" "/proc/$(<"$1/pid")/cmdline"; }

# The kernel keeps the first process until all the others have ended.
has_ended() { ! grep -qs '^State:.[^Z]' "/proc/$1/status"; }

# kill_all FOLDER: ends every process at once.
kill_all() {
  local pid
  is_alive "$1" || return 0
  pid=$(<"$1/pid")
  kill -KILL "$pid"
  await 60 "the processes of ${1##*/} to end" has_ended "$pid"
}

# remove_control_groups NODE-FOLDER...: they belong to no namespace, so those of killed containers are still there.
remove_control_groups() {
  local node container names=()
  for node; do
    for container in "$node"/containerd/io.containerd.runtime.v2.task/k8s.io/*; do
      [[ ! -d $container ]] || names+=(-o -name "${container##*/}")
    done
  done
  ((${#names[@]} == 0)) || find /sys/fs/cgroup -ignore_readdir_race -depth -type d \( "${names[@]:1}" \) -delete
}
