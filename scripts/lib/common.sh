# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the root of the repository.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
source scripts/lib/packages.sh

jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

# A build folder keeps the compiler that it was made with, so any but the default has its own.
compiler_suffix() {
  local compiler=${CXX:-c++}
  compiler=${compiler##*[/ ]}
  [[ $compiler == [cg]++ ]] || echo "-${compiler/clang++/clang}"
}
export PANNIER_BUILD_FOLDER
PANNIER_BUILD_FOLDER=build$(compiler_suffix)

die() {
  echo "$*" >&2
  exit 1
}

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 "$@")
  if ((EUID == 0)); then
    "${command[@]}" >&2
  else
    command -v sudo >/dev/null && sudo "${command[@]}" >&2
  fi
}

# Installs those of the given packages that are missing. Where it cannot, it names them and fails.
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu. Going on as if it had the equivalents of: $*" >&2
    return
  fi
  local package missing=()
  for package in $(printf '%s\n' "$@" | sort -u); do
    [[ $(dpkg-query -W -f '${db:Status-Abbrev}' "$package" 2>/dev/null) == *[ih]i* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}" >&2
  # One unreachable source fails the update, though the others may have all that is needed.
  apt_get update || true
  apt_get install -y --no-install-recommends "${missing[@]}" && return
  echo "Could not install the packages. As root, run: apt-get install ${missing[*]}" >&2
  return 1
}

# Unless the folder $1 exists, unpacks there just the packages that follow. Nothing is installed, so
# no service starts. The arguments may include options for apt-get.
extract_packages() (
  local folder=$1 archive
  [[ ! -d $folder ]] || return 0
  command -v apt-get >/dev/null || die "Unpack these packages of Debian's into $folder: ${*:2}"
  rm -rf "$folder.part"
  mkdir -p "$folder.part"
  download() (cd "$folder.part" && apt-get -qq download "$@")
  download "${@:2}" || { apt_get update || true; download "${@:2}"; } ||
    die "Could not download ${*:2}"
  for archive in "$folder.part"/*.deb; do
    dpkg-deb --extract "$archive" "$folder.part"
    rm "$archive"
  done
  mv "$folder.part" "$folder"
)

# As extract_packages, with whatever they need that the system lacks.
unpack_packages() {
  local folder=$1 packages=("${@:2}")
  [[ ! -d $folder ]] || return 0
  echo "Unpacking ${packages[*]}" >&2
  apt_get update || true
  mapfile -t -O "${#packages[@]}" packages < <(
    apt-get --simulate --no-install-recommends install "${packages[@]}" |
      awk '/^Inst / { print $2 }'
  )
  extract_packages "$folder" "${packages[@]}"
}

# Installs the given packages from PyPI, into an environment of the scripts' own.
python_tools=$PWD/.cache/python
install_python_tools() {
  [[ -x $python_tools/bin/pip ]] || python3 -m venv "$python_tools" || return
  "$python_tools/bin/pip" install --quiet --disable-pip-version-check "$@"
}

# Configures the folder $1 with the remaining arguments. A folder that exists keeps its generator.
configure() {
  local folder=$1 arguments=("${@:2}")
  if [[ ${CXX:-} =~ ^clang\+\+(-[0-9]+)?$ ]] && ! command -v "$CXX" >/dev/null; then
    install_packages "${CXX/++/}"
  fi
  if [[ ! -e $folder/CMakeCache.txt ]] && command -v ninja >/dev/null; then
    arguments+=(-G Ninja)
  fi
  if command -v ccache >/dev/null; then
    arguments+=(-DCMAKE_{C,CXX}_COMPILER_LAUNCHER=ccache)
  fi
  cmake -S . -B "$folder" --log-level=WARNING -DPANNIER_WERROR="${PANNIER_WERROR:-OFF}" \
    "${arguments[@]}" >&2
}

# Builds in the folder $1: the targets that follow, or else everything.
build() {
  cmake --build "$1" --parallel "$jobs" ${2:+--target} "${@:2}" >&2
}

# Runs the tests in the folder $1. The remaining arguments go to ctest.
run_tests() {
  ctest --test-dir "$1" --parallel "$jobs" --output-on-failure --no-tests=error "${@:2}"
}

# As run_tests, for builds whose processes are slow to start: each runs many of GoogleTest's cases.
# The remaining arguments select the tests.
run_tests_in_batches() {
  mkdir -p "$1/batches"
  ctest --test-dir "$1" --show-only=json-v1 "${@:2}" |
    python3 scripts/lib/batch_tests.py >"$1/batches/CTestTestfile.cmake"
  run_tests "$1/batches"
}

# Tests run in the build folder, where a path relative to the caller would mean nothing.
if [[ -n ${PANNIER_TRACES:-} && $PANNIER_TRACES != /* ]]; then
  export PANNIER_TRACES=$OLDPWD/$PANNIER_TRACES
fi
