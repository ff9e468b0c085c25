# shellcheck shell=bash
# Installs what is missing and builds. The other scripts source this.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build

# Each entry is a Debian package, and a command, header or file that shows it is there.
# shellcheck disable=SC2034 # the scripts that source this use it
build_needs=(
  g++:c++ cmake:cmake ninja-build:ninja
  libboost-context-dev:boost/context/detail/fcontext.hpp libcli11-dev:CLI/CLI.hpp
  libfmt-dev:fmt/format.h libxxhash-dev:xxhash.h nlohmann-json3-dev:nlohmann/json.hpp
  libdw-dev:elfutils/libdw.h libzydis-dev:Zydis/Zydis.h
)

# The libraries that the tests check programs on.
# shellcheck disable=SC2034
library_needs=(
  libabsl-dev:absl/synchronization/mutex.h libapr1-dev:apr-1.0/apr_pools.h
  libboost-thread-dev:boost/thread.hpp libck-dev:ck_ring.h libevent-dev:event2/event.h
  libglib2.0-dev:glib-2.0/glib.h libleveldb-dev:leveldb/db.h liblmdb-dev:lmdb.h
  libsqlite3-dev:sqlite3.h libtbb-dev:oneapi/tbb.h liburcu-dev:urcu/urcu-memb.h libuv1-dev:uv.h
  libzmq3-dev:zmq.h libzstd-dev:zstd.h
)

is_present() {
  local package=$1 sign=$2
  if [[ $sign == /* ]]; then
    [[ -e $sign ]]
  elif [[ $sign != *.h && $sign != *.hpp ]]; then
    command -v "$sign" >/dev/null
  elif [[ -e /etc/debian_version ]]; then
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]]
  else
    printf '#if !__has_include(<%s>)\n#error\n#endif\n' "$sign" |
      "${CXX:-c++}" -E -x c++ - >/dev/null 2>&1
  fi
}

install_missing() {
  local need missing=() sudo=()
  for need in "$@"; do
    is_present "${need%%:*}" "${need#*:}" || missing+=("${need%%:*}")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || sudo=(sudo)
  if [[ -e /etc/debian_version ]] && command -v "${sudo[0]:-apt-get}" >/dev/null; then
    echo "rouse: installing ${missing[*]}" >&2
    "${sudo[@]}" apt-get update -qq >&2 || true
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null && return 0
  fi
  echo "rouse: install these Debian packages, or your system's equivalents: ${missing[*]}" >&2
  exit 2
}

install_node_packages() {
  [[ $root/node_modules/.package-lock.json -nt $root/package-lock.json ]] ||
    (cd "$root" && npm ci --no-audit --no-fund --loglevel=error >&2)
}

# Usage: build_target TARGET [CMAKE_OPTION...]. Stdout is left to rouse itself.
build_target() {
  local target=$1
  shift
  mkdir -p "$build"
  (
    flock 9
    if [[ ! -e $build/build.ninja && ! -e $build/Makefile ]]; then
      echo "rouse: building; the first time takes a few minutes" >&2
      set -- -G Ninja -DROUSE_BUILD_TESTS=OFF "$@"
    fi
    {
      { (($# == 0)) || cmake -S "$root" -B "$build" "$@"; } &&
        cmake --build "$build" --target "$target" --parallel "$(nproc)"
    } >"$build/build.log" 2>&1 || {
      cat "$build/build.log" >&2
      exit 2
    }
  ) 9>"$build/.lock" || exit 2
}
