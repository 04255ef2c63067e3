# Built only on request. The proxy overrides private parts of cpp-httplib, which change between its
# releases, and relies on how they treat malformed messages. So it takes only the release that it
# is tested with. Without that, the rest of the project still builds.
set(tested_version 0.11.4)
find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(PANNIER_HTTPLIB QUIET IMPORTED_TARGET cpp-httplib)
endif()
if(NOT PANNIER_HTTPLIB_FOUND)
  set(obstacle "On Debian 12, install libcpp-httplib-dev and pkgconf, and configure again.")
elseif(NOT PANNIER_HTTPLIB_VERSION VERSION_EQUAL tested_version)
  string(CONCAT obstacle "pkg-config finds ${PANNIER_HTTPLIB_VERSION}. Put the right one first in "
                         "PKG_CONFIG_PATH, and configure a new build folder.")
endif()
if(obstacle)
  string(PREPEND obstacle "The example proxy needs cpp-httplib ${tested_version}. ")
  message(STATUS "${obstacle}")
  add_custom_target(pannier_proxy COMMAND ${CMAKE_COMMAND} -E echo "${obstacle}"
                                  COMMAND ${CMAKE_COMMAND} -E false VERBATIM)
  return()
endif()

pannier_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_executable(pannier_proxy EXCLUDE_FROM_ALL ${sources})
set_target_properties(pannier_proxy PROPERTIES
  OUTPUT_NAME pannier-proxy RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(pannier_proxy PRIVATE
  pannier::pannier PkgConfig::PANNIER_HTTPLIB absl::strings Threads::Threads pannier_jemalloc)
