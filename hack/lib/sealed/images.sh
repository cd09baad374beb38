# shellcheck shell=bash
# In place of a registry: the cluster keeps each archive that was loaded, and a node imports those that it lacks.
: "${dir:?}"

pause_image=localhost/pause:sealed

# keep_archive FILE: it replaces an earlier one with the same tags.
keep_archive() {
  local tags key
  tags=$(tar --extract --to-stdout --file "$1" manifest.json 2>/dev/null | jq --compact-output 'map(.RepoTags)') ||
    tags=$(tar --extract --to-stdout --file "$1" index.json) || die "$1 is not an image archive."
  key=$(sha256sum <<<"$tags" | cut -c1-16)
  ! cmp --silent "$1" "$dir/images/$key.tar" || return 0
  mkdir -p "$dir/images"
  cp "$1" "$dir/images/$key.new"
  mv "$dir/images/$key.new" "$dir/images/$key.tar"
  rm -f "$dir"/nodes/*/imported/"$key.tar"
}

# import_archives NODE [CMD...]: the oldest first. CMD leads into the node, from outside it.
import_archives() {
  local archive imported=$dir/nodes/$1/imported
  mkdir -p "$imported"
  for archive in $(find "$dir/images" -name '*.tar' -printf '%T@ %f\n' | sort -n | cut -d' ' -f2); do
    [[ ! -e $imported/$archive ]] || continue
    "${@:2}" ctr --namespace k8s.io images import "$dir/images/$archive" >/dev/null
    touch "$imported/$archive"
  done
}

# No image can be pulled, so busybox holds each pod's namespaces open.
make_pause_image() {
  local container buildah=(buildah --root "$dir/buildah" --runroot /run/buildah --storage-driver vfs)
  container=$("${buildah[@]}" from scratch)
  "${buildah[@]}" copy "$container" /bin/busybox /sleep
  "${buildah[@]}" config --entrypoint '["/sleep", "2147483647"]' "$container"
  "${buildah[@]}" commit --quiet "$container" "docker-archive:pause.tar:$pause_image"
  keep_archive pause.tar
}
