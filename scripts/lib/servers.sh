# shellcheck shell=bash
# The servers that the fleet's tests and benchmark start. Source common.sh first.

source scripts/lib/packages.sh

# They are only unpacked, since installing one starts it. Scripts find Redis through this
# variable. On other systems they must be in PATH.
install_redis() {
  if ! command -v apt-get >/dev/null; then
    PANNIER_REDIS_SERVER=$(command -v redis-server) || die "Install redis-server."
    export PANNIER_REDIS_SERVER
    return
  fi
  install_packages "${server_library_packages[@]}"
  extract_packages .cache/redis redis-server redis-tools
  export PANNIER_REDIS_SERVER=$PWD/.cache/redis/usr/bin/redis-server
}

# Debian 12 has Valkey in its backports. Apt gets a state of its own for those.
install_valkey() {
  local state=$PWD/.cache/valkey-apt options=()
  command -v apt-get >/dev/null || return 0
  install_packages "${server_library_packages[@]}"
  if [[ ! -d .cache/valkey ]] && ! apt-cache show valkey-server &>/dev/null; then
    mkdir -p "$state/lists/partial"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]" \
      "http://deb.debian.org/debian bookworm-backports main" >"$state/sources.list"
    options=(-o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=/dev/null
      -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state")
    apt-get "${options[@]}" -qq update || true
  fi
  extract_packages .cache/valkey "${options[@]}" valkey-server valkey-tools ||
    echo "Valkey cannot be had, so its tests are skipped." >&2
  rm -rf "$state"
}
