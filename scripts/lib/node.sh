# shellcheck shell=bash
# Node, the tools that check JavaScript, and the addon. Source common.sh first.

source scripts/lib/packages.sh

node_tools=bindings/node/tools

# A Node from elsewhere brings its own npm and headers, and may conflict with Debian's.
install_node() {
  hash node npm 2>/dev/null || install_packages "${node_packages[@]}"
}

# Those that the folder $1 lists.
install_npm_packages() {
  install_node &&
    npm install --prefix "$1" --include=dev --no-save --ignore-scripts --no-audit --no-fund \
      --loglevel=error >&2
}

install_node_tools() { install_npm_packages "$node_tools"; }

# This install and any later one compile as `configure` does, so that ccache serves them all.
build_addon() {
  install_packages "${build_packages[@]}"
  install_node
  export CMAKE_ARGS=-DPANNIER_WERROR=${PANNIER_WERROR:-OFF}
  if command -v ccache >/dev/null; then export CMAKE_CXX_COMPILER_LAUNCHER=ccache; fi
  node bindings/node/install.js >&2
}
