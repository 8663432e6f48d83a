# Sourced by the scripts that must work on a fresh machine.

# need_packages NAME...: installs those Debian or Ubuntu packages that are missing. On other systems
# it names them, and leaves CMake to say if one is absent.
need_packages() {
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This needs your system's versions of these Debian packages: $*"
    return
  fi
  local name absent=() as_root=()
  for name in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed ]] || absent+=("$name")
  done
  ((${#absent[@]} > 0)) || return 0
  echo "Installing ${absent[*]}"
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "As root, run: apt-get install ${absent[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${absent[@]}" >/dev/null
}

# A job per core, as far as memory allows: a compiler can take 2 GB.
build_jobs() {
  local cores gigabytes
  cores=$(getconf _NPROCESSORS_ONLN)
  gigabytes=$(awk '/MemAvailable/ { print int($2 / 1048576) }' /proc/meminfo 2>/dev/null || true)
  gigabytes=${gigabytes:-8}
  echo $((gigabytes < 4 ? 1 : gigabytes / 2 < cores ? gigabytes / 2 : cores))
}
