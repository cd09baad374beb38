# shellcheck shell=bash
# hack/cluster's commands for the volume of a claim.

# folder_of NAMESPACE CLAIM
folder_of() {
  local volume
  volume=$(in_cluster kubectl get persistentvolumeclaim --namespace "$1" "$2" --output 'jsonpath={.spec.volumeName}') || exit
  [[ $volume ]] || die "the claim $2 in $1 has no volume yet."
  backend_volume_folder "$volume"
}

free_bytes() { in_cluster df --block-size 1 --output=avail "$1" | tail -n 1 | xargs; }

# Reserving blocks writes none, so a large volume is filled as quickly as a small one. The last few take real writes.
fill() {
  local free
  in_cluster mountpoint --quiet "$1" || die "$1 is not a file system of its own, and filling it would fill the machine's."
  free=$(free_bytes "$1")
  ((free == 0)) || in_cluster fallocate --length "$free" "$(in_cluster mktemp "$1/.filler.XXXXXX")" 2>/dev/null || true
  in_cluster dd if=/dev/zero of="$1/.filler.rest" bs=1k count=65536 oflag=append conv=notrunc 2>/dev/null || true
  free=$(free_bytes "$1")
  ((free == 0)) || die "$1 still has $free bytes free."
}

volume() {
  local folder
  case ${1:-}/$# in folder/3 | fill/3 | free/3) require_nodes ;; *) usage ;; esac
  folder=$(folder_of "$2" "$3")
  [[ $folder ]] || die "the volume of $3 in $2 is not one that this cluster made."
  case $1 in
  folder) echo "$folder" ;;
  fill) fill "$folder" ;;
  free) in_cluster find "$folder" -maxdepth 1 -name '.filler.*' -delete ;;
  esac
}
