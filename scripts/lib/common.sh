# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the root of the repository.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
source scripts/lib/packages.sh

jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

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

# Unless the folder $1 exists, unpacks there the packages that follow, with whatever they need that
# the system lacks. Nothing is installed, so no service starts.
unpack_packages() {
  local folder=$1 packages=("${@:2}")
  [[ ! -d $folder ]] || return 0
  command -v apt-get >/dev/null || die "This needs Debian's packages: ${packages[*]}"
  echo "Unpacking ${packages[*]}" >&2
  apt_get update || true
  mapfile -t -O "${#packages[@]}" packages < <(
    apt-get --simulate --no-install-recommends install "${packages[@]}" | awk '/^Inst / { print $2 }'
  )
  rm -rf "$folder.part"
  mkdir -p "$folder.part"
  (cd "$folder.part" && apt-get -qq download "${packages[@]}") || die "Could not download them."
  local archive
  for archive in "$folder.part"/*.deb; do
    dpkg-deb --extract "$archive" "$folder.part"
    rm "$archive"
  done
  mv "$folder.part" "$folder"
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

# Tests run in the build folder, where a path relative to the caller would mean nothing.
if [[ -n ${PANNIER_TRACES:-} && $PANNIER_TRACES != /* ]]; then
  export PANNIER_TRACES=$OLDPWD/$PANNIER_TRACES
fi
