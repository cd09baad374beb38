# shellcheck shell=bash
# What every script here starts from. It stays within Bash 3.2, which is what macOS has.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${RING_CACHE:-$HOME/.cache/kube-testbed}
nodejs=$cache/nodejs-22
export PATH=$cache/bin:$PATH:/usr/sbin:/sbin

say() { echo "${0##*/}: $*" >&2; }
die() { say "$@"; exit 1; }
have() { command -v "$1" >/dev/null; }

# Prints the comment at the top of the running script, and exits with the given status.
usage() {
  sed -n '1d; /^#/!q; s/^# \{0,1\}//p' "$0" >&2
  exit "${1:-2}"
}

# await SECONDS WHAT CMD...: repeats CMD until it succeeds, or dies with its last words.
await() {
  local limit=$1 what=$2 start=$SECONDS output
  shift 2
  until output=$("$@" 2>&1); do
    ((SECONDS - start < limit)) || die "gave up after $limit s waiting for $what${output:+: $output}"
    sleep 0.25
  done
}

# timed NAME CMD...: runs CMD between two lines that name it and say how long it took.
timed() {
  local name=$1 start=$SECONDS
  shift
  say "== $name"
  "$@"
  say "== $name took $((SECONDS - start)) s"
}

# Prints the kind of cluster that this machine gets.
choose_backend() {
  case ${RING_CLUSTER_BACKEND:-} in
  kind | sealed) echo "$RING_CLUSTER_BACKEND" ;;
  '') if docker info >/dev/null 2>&1; then echo kind; else echo sealed; fi ;;
  *) die "RING_CLUSTER_BACKEND is '$RING_CLUSTER_BACKEND'; use kind or sealed." ;;
  esac
}

# Prints the release of Kubernetes that a new sealed cluster gets: a recent one, or the oldest that is supported.
choose_release() {
  case ${RING_KUBERNETES:=1.34} in
  1.20 | 1.34) echo "$RING_KUBERNETES" ;;
  *) die "RING_KUBERNETES is '$RING_KUBERNETES'; use 1.20 or 1.34." ;;
  esac
}

# servers_of RELEASE: prints the folder of its programs.
servers_of() { echo "$cache/$1/bin"; }

# zone_of INDEX: a new cluster's nodes take three zones in turn.
zone_of() {
  local zones=(zone-a zone-b zone-c)
  echo "${zones[$1 % 3]}"
}

# Prints the folders that are npm packages.
node_packages() { printf '%s\n' examples/counter examples/hocuspocus tests/node; }

# with_node CMD...: runs it with the Node.js of hack/install, if that had to fetch one.
with_node() { PATH=$nodejs/bin:$PATH "$@"; }

# The tag of the images, which the chart and the examples name too.
version() { sed -n 's/^appVersion: "\(.*\)"$/\1/p' "$root/charts/ring-operator/Chart.yaml"; }
