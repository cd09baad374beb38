# shellcheck shell=bash
# Builds from the real Dockerfile where no base image can be pulled, on bases made from this machine.
# The SDK base is nearly empty: the machine's own /usr and /etc are mounted into each step, so no layer ever copies an SDK.
: "${root:?}" "${cache:?}" "${nodejs:?}"

# Lists what the Dockerfile copies in to build a target.
sources_of() {
  awk -v target="$1" '
    $1 == "FROM" { wanted = ($NF == "sdk" || $NF == target "-build" || $NF == target) }
    wanted && $1 == "COPY" && $2 !~ /^--from/ { for (i = 2; i < NF; i++) print $i }' "$root/Dockerfile"
}

# Changes with the target's sources, less what .dockerignore leaves out, and with the way it is built.
fingerprint_of() (
  cd "$root" || exit
  mapfile -t sources < <(sources_of "$1")
  {
    echo "$2" "$(dotnet --version)"
    find Dockerfile .dockerignore hack/lib/stand-in.sh "${sources[@]}" \( -name bin -o -name obj -o -name node_modules \) -prune \
      -o -type f ! -name '*.md' ! -name '*.yaml' -print0 | LC_ALL=C sort -z | xargs -0 sha256sum
  } | sha256sum | cut -c1-16
)

scratch_buildah() { buildah --root "${scratch:?}/storage" --runroot "$scratch/run" --storage-driver vfs "$@"; }

# commit_base NAME CONFIG-FLAG...: makes an image of the folder $scratch/NAME.
commit_base() {
  local container
  container=$(scratch_buildah from scratch)
  scratch_buildah copy --quiet "$container" "$scratch/$1" /
  scratch_buildah config "${@:2}" "$container"
  scratch_buildah commit --quiet --rm "$container" "localhost/stand-in-$1" >/dev/null
}

sdk_base() {
  local folder variable settings=(--env "PATH=$1:/usr/bin" --env HOME=/root --env DOTNET_NOLOGO=1)
  mkdir -p "$scratch"/sdk/{usr,etc,root,tmp}
  for folder in bin sbin lib lib64; do ln -s "usr/$folder" "$scratch/sdk/$folder"; done
  # NuGet must find and trust the same feed as it does on the machine.
  for variable in SSL_CERT_FILE SSL_CERT_DIR NUGET_CERT_REVOCATION_MODE DOTNET_CLI_TELEMETRY_OPTOUT; do
    [[ -z ${!variable:-} ]] || settings+=(--env "$variable=${!variable}")
  done
  commit_base sdk "${settings[@]}"
}

# The native libraries that .NET links to, and OpenSSL, which it loads when it first needs it.
runtime_base() {
  mkdir -p "$scratch/runtime"
  ldd "$1"/shared/Microsoft.NETCore.App/*/lib{coreclr,System.Native}.so "$(command -v openssl)" |
    grep -oP '(?<=\s)/\S+(?= \()' | sort -u | xargs cp --dereference --parents --target-directory "$scratch/runtime"
  commit_base runtime --env PATH=/app
}

# Debian's Python and its standard library.
python_base() {
  local python library
  python=$(realpath /usr/bin/python3)
  library=/usr/lib/${python##*/}
  mkdir -p "$scratch/python"
  ldd "$python" "$library"/lib-dynload/_{ssl,hashlib,uuid}.*.so | grep -oP '(?<=\s)/\S+(?= \()' | sort -u |
    xargs cp --dereference --parents --target-directory "$scratch/python" /usr/bin/python3
  tar --create --exclude 'config-*' --directory / "${library#/}" | tar --extract --directory "$scratch/python"
  commit_base python --env PATH=/usr/bin
}

redis_base() {
  mkdir -p "$scratch/redis"
  ldd /usr/bin/redis-{server,cli} | grep -oP '(?<=\s)/\S+(?= \()' | sort -u |
    xargs cp --dereference --parents --target-directory "$scratch/redis" /usr/bin/redis-{server,cli}
  commit_base redis --env PATH=/usr/bin
}

# Debian's PostgreSQL, and what its start script runs.
postgres_base() {
  local home=/usr/lib/postgresql/15 files
  files=("$home"/bin/{initdb,postgres,pg_isready,psql} "$home"/lib/{plpgsql,dict_snowball}.so /bin/{sh,cat,chmod,mv,rm})
  mkdir -p "$scratch/postgres/etc"
  ldd "${files[@]}" | grep -oP '(?<=\s)/\S+(?= \()' | sort -u |
    xargs cp --dereference --parents --target-directory "$scratch/postgres" "${files[@]}"
  cp --recursive --dereference --parents --target-directory "$scratch/postgres" /usr/share/{postgresql/15,zoneinfo/UTC}
  echo 'postgres:x:999:999::/:/bin/sh' >"$scratch/postgres/etc/passwd"
  commit_base postgres --env "PATH=$home/bin:/bin"
}

# node_bases PREFIX: Node.js with its libraries, and for npm the SDK base with that prefix, which is mounted, on its PATH.
node_bases() {
  local path settings=(--env "PATH=$1/bin:/usr/bin" --env HOME=/root)
  [[ ! -d $scratch/node ]] || return 0
  install -D "$1/bin/node" "$scratch/node/usr/bin/node"
  for path in $(ldd "$1/bin/node" | grep -oP '(?<=\s)/\S+(?= \()'); do
    install -D "$path" "$scratch/node${path/#"$1/bin/.."//usr}"
  done
  commit_base node --env PATH=/usr/bin

  # npm must find and trust the same registry as it does on the machine.
  cp --archive "$scratch/sdk" "$scratch/npm"
  [[ ! -e $HOME/.npmrc ]] || cp "$HOME/.npmrc" "$scratch/npm/root"
  [[ -z ${NODE_EXTRA_CA_CERTS:-} ]] || settings+=(--env "NODE_EXTRA_CA_CERTS=$NODE_EXTRA_CA_CERTS")
  commit_base npm "${settings[@]}"
}

# stand_in_build TARGET IMAGE: sets $archive and $fingerprint, and builds the archive unless it is in the cache.
stand_in_build() {
  local dotnet_root node_root path mounts=() start=$SECONDS
  fingerprint=$(fingerprint_of "$1" "$2")
  archive=$cache/images/$1-$fingerprint.tar
  if [[ -e $archive ]]; then
    touch "$archive"
    return
  fi

  say "building $2 on stand-in bases"
  "$root/hack/install" images
  dotnet_root=$(dirname "$(realpath "$(command -v dotnet)")")
  if [[ ! -d $scratch/sdk ]]; then
    sdk_base "$dotnet_root"
    runtime_base "$dotnet_root"
  fi
  case $1 in
  python-store) python_base ;;
  redis) redis_base ;;
  postgres) "$root/hack/install" postgres; postgres_base ;;
  hocuspocus | counter)
    "$root/hack/install" nodejs
    node_root=$(with_node node --print 'path.resolve(process.execPath, "../..")')
    node_bases "$node_root"
    ;;
  esac
  for path in /usr /etc "$dotnet_root" "${node_root:-}" "${SSL_CERT_FILE:-}" "${SSL_CERT_DIR:-}" "${NODE_EXTRA_CA_CERTS:-}"; do
    [[ ! -e $path || $path == /usr/* || $path == /etc/* || ${mounts[*]} == *" $path:"* ]] ||
      mounts+=(--volume "$path:$path:ro")
  done
  path=$HOME/.nuget/NuGet/NuGet.Config
  [[ ! -e $path ]] || mounts+=(--volume "$path:/root/.nuget/NuGet/NuGet.Config:ro")

  scratch_buildah build --isolation chroot --pull-never "${mounts[@]}" --target "$1" --tag "$2" \
    --build-arg SDK_IMAGE=localhost/stand-in-sdk --build-arg RUNTIME_IMAGE=localhost/stand-in-runtime \
    --build-arg PYTHON_IMAGE=localhost/stand-in-python --build-arg REDIS_IMAGE=localhost/stand-in-redis \
    --build-arg NODE_IMAGE=localhost/stand-in-node --build-arg NPM_IMAGE=localhost/stand-in-npm \
    --build-arg POSTGRES_IMAGE=localhost/stand-in-postgres \
    "$root" >"$scratch/log" 2>&1 || { cat "$scratch/log" >&2; die "$2 did not build."; }
  mkdir -p "$cache/images"
  scratch_buildah push --quiet "$2" "docker-archive:$archive.$$:$2"
  mv "$archive.$$" "$archive"
  # The three last used stay, so that a change of branch need not rebuild.
  find "$cache/images" -name "$1-*.tar" -printf '%T@ %p\n' | sort -rn | tail -n +4 | cut -d' ' -f2- | xargs -r -d '\n' rm
  say "built $2 in $((SECONDS - start)) s"
}
