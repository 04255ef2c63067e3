# shellcheck shell=bash
# nginx, LuaJIT and the Lua module, for the tests that need them. Source common.sh first.

source scripts/lib/packages.sh

nginx_root=$PWD/.cache/nginx
nginx_checkout=$PWD

# Installs the module in the folder $1.
install_lua_module() {
  install_packages "${build_packages[@]}" python3
  unpack_packages "$nginx_root" "${nginx_packages[@]}"
  "$nginx_checkout/bindings/lua/install" "$1"
}

# Runs a command where the unpacked nginx and LuaJIT find their libraries.
with_nginx() {
  local lib
  lib=$nginx_root/usr/lib/$(g++ -print-multiarch)
  LD_LIBRARY_PATH=$lib:${lib/\/usr\/lib\//\/lib\/} LUA_CPATH="$lib/lua/5.1/?.so" "$@"
}

run_luajit() { with_nginx "$nginx_root/usr/bin/luajit" "$@"; }

# Runs the test $3 of tests/lua with the Python $1, and the module in the folder $2.
test_in_nginx() {
  LUA_PATH="$nginx_root/usr/share/lua/5.1/?.lua" NGINX_ROOT=$nginx_root MODULE_FOLDER=$2 \
    PYTHONPATH=$nginx_checkout/tests/bindings with_nginx "$1" -B "$nginx_checkout/tests/lua/$3"
}
