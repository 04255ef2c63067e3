# Defines the target quick_cache_peer, where Cargo is new enough and can get the crates.

file(STRINGS Cargo.toml least_version REGEX "^rust-version")
string(REGEX MATCH "[0-9.]+" least_version "${least_version}")
find_program(PANNIER_CARGO cargo HINTS ENV CARGO_HOME "$ENV{HOME}/.cargo" PATH_SUFFIXES bin)
execute_process(COMMAND ${PANNIER_CARGO} --version OUTPUT_VARIABLE version ERROR_QUIET)
string(REGEX MATCH "[0-9.]+" version "${version}")
if("${version}" VERSION_LESS least_version)
  message(WARNING "The benchmark leaves out quick_cache. "
                  "To add it, install Rust ${least_version} or later.")
  return()
endif()

set(crate --locked --quiet --manifest-path ${CMAKE_CURRENT_SOURCE_DIR}/Cargo.toml)
execute_process(COMMAND ${PANNIER_CARGO} fetch ${crate} RESULT_VARIABLE failed ERROR_VARIABLE why)
if(failed)
  message(WARNING "The benchmark leaves out quick_cache, since Cargo could not fetch it:\n${why}")
  return()
endif()

set(library ${CMAKE_CURRENT_BINARY_DIR}/release/libquick_cache_peer.so)
add_custom_command(
  OUTPUT ${library}
  COMMAND ${PANNIER_CARGO} build --release ${crate} --target-dir ${CMAKE_CURRENT_BINARY_DIR}
  # Cargo leaves the file alone when a change does not affect it.
  COMMAND ${CMAKE_COMMAND} -E touch_nocreate ${library}
  DEPENDS Cargo.lock Cargo.toml src/lib.rs src/request.rs src/server.rs
  COMMENT "Building quick_cache with Cargo"
  VERBATIM)
add_custom_target(quick_cache_build DEPENDS ${library})

add_library(quick_cache_peer SHARED IMPORTED GLOBAL)
set_target_properties(quick_cache_peer PROPERTIES IMPORTED_LOCATION ${library} IMPORTED_NO_SONAME ON)
add_dependencies(quick_cache_peer quick_cache_build)
