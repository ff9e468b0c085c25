# shellcheck shell=bash
# Installs what is missing and builds. The other scripts source this.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build

# Each entry is a Debian package; a command, header, library or file that shows it is there; and
# Fedora's package, if that has another name.
# shellcheck disable=SC2034 # the scripts that source this use it
build_needs=(
  "g++:${CXX:-c++}:gcc-c++" cmake:cmake ninja-build:ninja util-linux:flock
  libboost-context-dev:libboost_context.a:boost-static libcli11-dev:CLI/CLI.hpp:cli11-devel
  libfmt-dev:fmt/format.h:fmt-devel libxxhash-dev:xxhash.h:xxhash-devel
  nlohmann-json3-dev:nlohmann/json.hpp:json-devel libdw-dev:elfutils/libdw.h:elfutils-devel
  zlib1g-dev:zlib.h:zlib-devel libtomlplusplus-dev:toml++/toml.h:tomlplusplus-devel
)
[[ $(uname -m) != x86_64 ]] || build_needs+=(libzydis-dev:Zydis/Zydis.h:zydis-devel)

# The libraries that the tests check programs on.
# shellcheck disable=SC2034
library_needs=(
  libabsl-dev:absl/synchronization/mutex.h libapr1-dev:apr-1.0/apr_pools.h
  libboost-thread-dev:libboost_thread.so libck-dev:ck_ring.h libevent-dev:event2/event.h
  libglib2.0-dev:glib-2.0/glib.h libleveldb-dev:leveldb/db.h liblmdb-dev:lmdb.h
  libsqlite3-dev:sqlite3.h libtbb-dev:oneapi/tbb.h liburcu-dev:urcu/urcu-memb.h libuv1-dev:uv.h
  libomp-14-dev:/usr/lib/llvm-14/lib/libomp.so libzmq3-dev:zmq.h libzstd-dev:zstd.h
  libboost-fiber-dev:libboost_fiber.so
)

is_present() {
  local compiler
  read -ra compiler <<<"${CXX:-c++}"
  case $1 in
  /*) [[ -e ${1%% *} ]] ;;
  *.so | *.a) [[ $("${compiler[@]}" -print-file-name="$1" 2>/dev/null) == */* ]] ;;
  *.h | *.hpp)
    [[ -e /usr/include/$1 ]] || printf '#if !__has_include(<%s>)\n#error\n#endif\n' "$1" |
      "${compiler[@]}" -E -x c++ - >/dev/null 2>&1
    ;;
  *) command -v "${1%% *}" >/dev/null ;;
  esac
}

# Sets `packages` and `signs` to what the given entries lack.
find_missing() {
  local need debian sign fedora
  packages=() signs=()
  for need in "$@"; do
    IFS=: read -r debian sign fedora <<<"$need"
    is_present "$sign" && continue
    [[ $installer == dnf ]] || fedora=
    packages+=("${fedora:-$debian}") signs+=("$sign")
  done
}

install_missing() {
  local installer='' packages signs sudo=() index
  command -v dnf >/dev/null && installer=dnf
  command -v apt-get >/dev/null && installer=apt-get
  find_missing "$@"
  ((${#packages[@]} > 0)) || return 0
  ((EUID == 0)) || sudo=(sudo)
  if [[ -n $installer ]] && "${sudo[@]}" true 2>/dev/null; then
    echo "rouse: installing ${packages[*]}" >&2
    if [[ $installer == dnf ]]; then
      "${sudo[@]}" dnf install -y -q "${packages[@]}" || true
    else
      "${sudo[@]}" apt-get update -qq || true
      "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${packages[@]}" || true
    fi >&2 </dev/null
    find_missing "$@"
    ((${#packages[@]} > 0)) || return 0
  fi
  {
    for index in "${!packages[@]}"; do echo "rouse: ${signs[index]} is missing (${packages[index]})"; done
    if [[ -n $installer ]]; then
      echo "rouse: as root, run: $installer install ${packages[*]}"
    else
      echo "rouse: those are the names of Debian's packages; install your system's"
    fi
  } >&2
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
