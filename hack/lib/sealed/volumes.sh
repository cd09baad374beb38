# shellcheck shell=bash
# The provisioner. A volume is a file system of its claim's size in a sparse file, mounted at volumes/NAME on every node.
# Its class only decides where the scheduler lets its pod go.
: "${root:?}" "${dir:?}"

# The functions here run where a failure does not end the script, so each step is chained to the next.
make_disk() {
  local folder=$dir/volumes/$1
  mountpoint --quiet "$folder" || {
    mkdir -p "$folder" && truncate --size "$2" "$folder.img" &&
      mkfs.ext4 -q -F -m 0 -O ^has_journal "$folder.img" &&
      mount -o loop,nobarrier,noinit_itable "$folder.img" "$folder" && chmod 777 "$folder"
  }
}

remove_disk() {
  local folder=$dir/volumes/$1
  { ! mountpoint --quiet "$folder" || umount --lazy "$folder"; } && rm -rf "$folder" "$folder.img"
}

provision() {
  local wanted name bytes volume failed=0
  wanted=$(kubectl get storageclasses,persistentvolumes,persistentvolumeclaims --all-namespaces --output json |
    jq --raw-output --arg folder "$dir/volumes" --from-file "$root/hack/lib/sealed/wanted-volumes.jq") || return
  while read -r name bytes volume; do
    [[ -z $name ]] || { make_disk "$name" "$bytes" && kubectl create --filename - <<<"$volume"; } || failed=1
  done <<<"$wanted"
  return $failed
}

reclaim() {
  local released name
  released=$(kubectl get persistentvolumes --output json | jq --raw-output '
    .items[] | select(.status.phase == "Released" and .spec.persistentVolumeReclaimPolicy == "Delete")
    | .metadata | select(.annotations["pv.kubernetes.io/provisioned-by"] == "ringoperator.dev/sealed") | .name') || return
  for name in $released; do
    remove_disk "$name" && kubectl delete persistentvolume "$name" --ignore-not-found --wait=false || return
  done
}

volumes() {
  mkdir volumes
  mount --bind --make-shared volumes volumes
  kubectl create --filename "$root/hack/lib/sealed/storage-classes.yaml"
  follow persistentvolumeclaims provision
  follow persistentvolumes reclaim
}
