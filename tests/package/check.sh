#!/usr/bin/env bash
# Runs the one test that it is given, in a temporary folder. CMakeLists.txt or check-all sets the
# environment.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp -R "$SOURCE_DIR/tests/package/consumer" .
prefix=$work/moved
lib=$prefix/$LIBDIR

fail() {
  echo "$*" >&2
  exit 1
}

# Moving the tree shows that nothing in it names the place where it was installed.
# The files are those of PACKAGE, or else of BUILD_DIR.
install_and_move() {
  mkdir installed
  case ${PACKAGE:-} in
    *.deb) dpkg-deb --extract "$PACKAGE" installed ;;
    *.tar.gz) tar --extract --file "$PACKAGE" --directory installed ;;
    *) "$CMAKE" --install "$BUILD_DIR" --prefix "$work/installed/prefix" ;;
  esac
  mv --no-target-directory installed/* "$prefix"
}

# Configures the consumer with the given arguments, then builds it and runs its programs.
run_consumer() {
  "$CMAKE" -S consumer -B out "$@"
  "$CMAKE" --build out --parallel 2
  local program
  for program in out/bin/*; do "$program"; done
}

copy_library_source() {
  mkdir "$1"
  cp -R "$SOURCE_DIR"/{CMakeLists.txt,capi,cmake,include,src} "$1"
}

needed_by() {
  readelf --dynamic "$1" | sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p'
}

FindPackageServesCxx() {
  install_and_move
  run_consumer -DCMAKE_PREFIX_PATH="$prefix" -DLANGUAGE=CXX
  [[ $(needed_by out/bin/with_pannier) == *libpannier.so.1* ]] || fail "not linked as shared"
  [[ $(needed_by out/bin/with_pannier_static) != *libpannier* ]] || fail "not linked as static"
}

FindPackageServesAProjectWithOnlyC() {
  install_and_move
  run_consumer -DCMAKE_PREFIX_PATH="$prefix" -DLANGUAGE=C
}

# The repository is made afresh, so the source tree may be a tarball's or have uncommitted changes.
FetchContentBuildsOnlyTheLibrary() {
  copy_library_source repository
  unset "${!GIT_@}"
  export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_SYSTEM=/dev/null
  git -C repository init --quiet --initial-branch=main
  git -C repository add .
  git -C repository -c user.name=test -c user.email=test@example.invalid commit --quiet -m Snapshot
  run_consumer -DREPOSITORY="file://$work/repository" -DLANGUAGE=CXX
  if grep -E '^(absl|CLI11|nlohmann_json|GTest)_DIR|^PANNIER_(JEMALLOC|ZSTD)' out/CMakeCache.txt; then
    fail "a subproject looked for what only the program and the tests need"
  fi
  # The library's objects are already built.
  run_consumer -DLANGUAGE=C
}

PkgConfigLinksSharedAndStatic() {
  install_and_move
  export PKG_CONFIG_PATH=$lib/pkgconfig
  pkg-config --exact-version="$VERSION" pannier
  local shared static
  read -ra shared < <(pkg-config --cflags --libs pannier)
  read -ra static < <(pkg-config --cflags --libs --static pannier)
  "$CC" -std=c99 consumer/main.c "${shared[@]}" -o c_shared
  "$CXX" -std=c++20 consumer/main.cc "${shared[@]}" -o cxx_shared
  "$CC" -std=c99 -static consumer/main.c "${static[@]}" -o c_static
  LD_LIBRARY_PATH=$lib ./c_shared
  LD_LIBRARY_PATH=$lib ./cxx_shared
  ./c_static
}

InstalledProgramRuns() {
  install_and_move
  [[ $("$prefix/bin/pannier" --version) == *"$VERSION"* ]] || fail "the version is not $VERSION"
}

EachHeaderCompilesAlone() {
  install_and_move
  local strict=(-fsyntax-only -Wall -Wextra -Wpedantic -Werror -I "$prefix/include") header
  "$CC" -std=c99 "${strict[@]}" -x c - <<<"#include <pannier/pannier.h>"
  for header in "$prefix"/include/pannier/*.h; do
    "$CXX" -std=c++20 "${strict[@]}" -x c++ - <<<"#include <pannier/${header##*/}>"
  done
}

SharedLibraryExportsItsApiAndNothingElse() {
  install_and_move
  # Those of type A are the versions' own names.
  nm --dynamic --defined-only --demangle "$lib/libpannier.so.1" | grep -v '^0* A PANNIER_' |
    cut -d' ' -f3- >exported
  local c='pannier_[a-z0-9_]+@@PANNIER_[0-9.]+'
  local cxx="((typeinfo|typeinfo name|vtable) for )?pannier::.*@@PANNIER_CXX_${VERSION%.*}_\\w+"
  if grep -Evx "$c|$cxx" exported; then
    fail "these symbols are not Pannier's, or lack their version"
  fi
  "$CC" -E -P -I "$prefix/include" "$prefix/include/pannier/pannier.h" |
    grep -oE '\bpannier_[a-z0-9_]+\(' | tr -d '(' | sort -u >declared
  grep -o '^pannier_[^@]*' exported | sort | diff declared - ||
    fail "the C ABI differs from its header"
}

# Links the installed objects into later/, with the versions that the tree in source/ would give.
link_later_release() {
  "$CMAKE" -S source -B out -DPANNIER_BUILD_PROGRAM=OFF >/dev/null
  mkdir -p later
  "$CXX" -shared -Wl,--whole-archive "$lib/libpannier.a" -Wl,--no-whole-archive -llz4 -lhiredis \
    -Wl,-soname,libpannier.so.1,--version-script=out/exports.map -o later/libpannier.so.1
}

AnotherCxxLayoutIsRefusedAtLoad() {
  install_and_move
  "$CC" -I "$prefix/include" consumer/main.c -L "$lib" -lpannier -o c_client
  "$CXX" -std=c++20 -I "$prefix/include" consumer/main.cc -L "$lib" -lpannier -o cxx_client
  copy_library_source source

  echo "// A comment changes no layout." >>source/include/pannier/stats.h
  link_later_release
  LD_LIBRARY_PATH=later ./cxx_client

  sed -i 's/^struct .*Stats {$/& int added;/' source/include/pannier/stats.h
  link_later_release
  LD_LIBRARY_PATH=later ./c_client
  if LD_LIBRARY_PATH=later ./cxx_client 2>log; then fail "the C++ client ran with other layouts"; fi
  grep "version .PANNIER_CXX_.* not found" log || fail "$(cat log)"
}

VersionsAgree() {
  grep -F "\"version\": \"$VERSION\"," "$SOURCE_DIR/package.json" ||
    fail "the version in package.json is not $VERSION"
  install_and_move
  [[ $(readlink "$lib/libpannier.so.1") == "libpannier.so.$VERSION" ]] ||
    fail "libpannier.so.1 does not lead to version $VERSION"
}

DebTellsTheSystemWhatItNeedsAndBrings() {
  dpkg-deb --control "$PACKAGE" .
  grep -x "Version: $VERSION" control
  grep -x 'activate-noawait ldconfig' triggers
  grep -x "libpannier 1 pannier (>= $VERSION)" shlibs
  local needed
  for needed in libc6 libstdc++6 libabsl libjemalloc libzstd zlib1g; do
    [[ $(grep '^Depends:' control) == *" $needed"* ]] || fail "it does not depend on $needed"
  done
  if dpkg-deb --contents "$PACKAGE" | grep -Ev '^(l.{9}|[-d]rw.r-.r-.) root/root '; then
    fail "these files have the wrong owner or mode"
  fi
}

SharedLibraryNeedsOnlyTheRuntime() {
  install_and_move
  needed_by "$lib/libpannier.so.1" >needed
  grep -q '^libc\.' needed
  if grep -Ev '^(ld-linux.*|lib(c|m|dl|pthread|atomic|gcc_s|stdc\+\+|c\+\+|c\+\+abi))\.so' needed; then
    fail "the library brings these into its host"
  fi
}

StaticLibraryHoldsOnlyMachineCode() {
  install_and_move
  readelf --sections --wide "$lib/libpannier.a" >sections
  if grep -m1 -E '\.gnu\.lto_|\.llvm\.lto' sections; then
    fail "the archive is tied to one compiler"
  fi
}

MissingDependencyNamesItsPackage() {
  if "$CMAKE" -S "$SOURCE_DIR" -B out -DCMAKE_DISABLE_FIND_PACKAGE_CLI11=ON >log 2>&1; then
    fail "the build was configured without CLI11"
  fi
  grep libcli11-dev log || fail "$(cat log)"
}

"$1"
