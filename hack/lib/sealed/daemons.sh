# shellcheck shell=bash
# Programs that outlive their caller. Their pid files are in the current folder, and their logs in $logs.
: "${logs:?}"

# daemon CMD...: starts CMD apart from its caller, with a log and a pid file named after it.
daemon() {
  setsid "$@" </dev/null >>"$logs/$1.log" 2>&1 &
  echo $! >"$1.pid"
  disown
}

is_running() { grep -qszxF "$1" "/proc/$(<"$1.pid")/cmdline"; }

# await_daemon NAME CMD...: waits until CMD succeeds, but not for a daemon that has exited.
await_daemon() {
  if ! (await 180 "$1" answers_or_ended "$@") || ! is_running "$1"; then
    tail -n 20 "$logs/$1.log" >&2
    die "$1 did not start; its last words are above."
  fi
}

answers_or_ended() { "${@:2}" || [[ ! -e /proc/$(<"$1.pid") ]]; }

# follow RESOURCE FUNCTION: from now on, calls FUNCTION after each change to a core resource, and again if it fails.
follow() {
  while sleep 1; do
    # A new watch begins with an event for each object.
    while read -r _; do
      # One call serves a burst of events.
      while read -r -t 0.2 _; do :; done
      until "$2" </dev/null; do sleep 1; done
    done < <(kubectl get --raw "/api/v1/$1?watch=true")
  done >>"$logs/$1.log" 2>&1 &
}

# Makes the caller the first process of its namespaces, and notes the number by which it is known outside them.
become_first_process() {
  local pid
  (($$ == 1)) || die "this must be the first process of a new namespace; use hack/cluster."
  # Until /proc is mounted afresh, it is that of the outside.
  read -r pid _ </proc/self/stat
  echo "$pid" >pid
  mount -t proc proc /proc
}

# Reports the start as done. Bash reaps the namespace's orphans while it waits.
stay_up() {
  touch started
  while :; do sleep infinity || true; done
}
