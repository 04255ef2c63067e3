# shellcheck shell=bash disable=SC2034
# Every Debian or Ubuntu package that the scripts install.

# What it takes to configure with the default options.
library_packages=(libabsl-dev libcli11-dev libgmock-dev libgtest-dev libhiredis-dev
  libjemalloc-dev liblz4-dev libxxhash-dev libzstd-dev nlohmann-json3-dev zlib1g-dev)
build_packages=(g++ cmake ninja-build "${library_packages[@]}")
test_packages=("${build_packages[@]}" git pkgconf python3 zstd)
bench_packages=("${build_packages[@]}" libbenchmark-dev libleveldb-dev librocksdb-dev python3)
python_packages=("${test_packages[@]}" ccache python3-dev python3-venv)
proxy_packages=("${test_packages[@]}" libcpp-httplib-dev python3)
lint_packages=("${python_packages[@]}" "${bench_packages[@]}" clang-format shellcheck)
lint_packages+=("${proxy_packages[@]}" lua-check)
clang_sanitizer_packages=(clang libclang-rt-dev)
# llvm puts names and lines into a sanitizer's reports.
fuzz_packages=("${build_packages[@]}" "${clang_sanitizer_packages[@]}" llvm)
abi_packages=("${build_packages[@]}" abigail-tools python3)
packaging_packages=("${build_packages[@]}" dpkg-dev file)
cross_packages=(cmake ninja-build g++-aarch64-linux-gnu qemu-user python3)

# Only unpacked: installing nginx starts a server on port 80, and luajit2 displaces luajit.
nginx_packages=(nginx libnginx-mod-http-lua libnginx-mod-http-ndk lua-cjson lua-resty-core
  lua-resty-lrucache luajit2)

# Only unpacked, likewise: it starts a server too.
promtool_packages=(prometheus)

# What Redis and Valkey need in order to run, and the program that makes their tests' certificates.
server_library_packages=(libatomic1 libjemalloc2 liblzf1 libsystemd0 openssl)

node_packages=(nodejs npm libnode-dev)

# Only unpacked, for their HTML, JSON and JavaScript.
corpus_packages=(git-doc apache2-doc iso-codes python3-botocore libjs-bootstrap5 libjs-jquery
  libjs-jquery-ui libjs-leaflet)
report_packages=("${build_packages[@]}" chromium fonts-dejavu-core)

# From PyPI, since Debian 12 has no ruff.
python_lint_packages=(ruff==0.8.6 mypy==1.14.1 nanobind==3.1.0)
python_bench_packages=(cachebox==6.2.12 cachetools==8.0.5)
python_test_packages=("${python_lint_packages[@]}" "${python_bench_packages[@]}" 'pip>=23'
  auditwheel cloudpickle django fastapi flask-caching gevent gunicorn httpx numpy patchelf pytest
  pytest-timeout)

# From version 21 clang-tidy skips system headers, which makes it several times faster.
fast_clang_tidy=clang-tidy-22
