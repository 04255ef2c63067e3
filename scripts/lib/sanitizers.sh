# shellcheck shell=bash
# The sanitizers' builds. Source common.sh first.

source scripts/lib/packages.sh

# Configures the build for $1, which is address or thread, and sets `folder` to it. It also exports
# the options that its programs are to run with.
configure_sanitizer() {
  local sanitizers=$1
  install_packages "${test_packages[@]}" python3
  [[ $1 != address ]] || sanitizers=address,undefined
  folder=build-$1$(compiler_suffix)

  # -Og and line tables alone build fastest for tests that still run briskly. Assertions stay on.
  # GCC cannot obey xxHash's forced inlining at that level.
  local flags="-Og -g1 -D_GLIBCXX_ASSERTIONS -DXXH_NO_INLINE_HINTS=1"
  configure "$folder" -DPANNIER_SANITIZE="$sanitizers" -DCMAKE_BUILD_TYPE=Debug \
    -DCMAKE_{C,CXX}_FLAGS_DEBUG="$flags"

  export ASAN_OPTIONS=detect_stack_use_after_return=1:${ASAN_OPTIONS:-}
  export UBSAN_OPTIONS=print_stacktrace=1:${UBSAN_OPTIONS:-}
  export TSAN_OPTIONS=halt_on_error=1:second_deadlock_stack=1:${TSAN_OPTIONS:-}
}
