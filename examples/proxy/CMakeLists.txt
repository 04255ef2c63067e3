# Built only on request, and only where cpp-httplib is installed. The proxy overrides parts of that
# library that change between its releases.
find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(PANNIER_HTTPLIB QUIET IMPORTED_TARGET cpp-httplib>=0.11.4)
endif()
if(NOT PANNIER_HTTPLIB_FOUND)
  add_custom_target(pannier_proxy
    COMMAND ${CMAKE_COMMAND} -E echo "The proxy needs cpp-httplib 0.11.4. On Debian, install"
            "libcpp-httplib-dev and pkgconf, and configure again."
    COMMAND ${CMAKE_COMMAND} -E false VERBATIM)
  return()
endif()

pannier_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_executable(pannier_proxy EXCLUDE_FROM_ALL ${sources})
set_target_properties(pannier_proxy PROPERTIES
  OUTPUT_NAME pannier-proxy RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(pannier_proxy PRIVATE
  pannier::pannier PkgConfig::PANNIER_HTTPLIB absl::strings Threads::Threads pannier_jemalloc)
