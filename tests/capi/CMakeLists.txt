# The C ABI, used from plain C99 through the shared library. Each *_test.c is one program.
add_compile_options(-pedantic-errors)

add_library(capi_check OBJECT check.c)
target_link_libraries(capi_check PUBLIC pannier::pannier Threads::Threads)
target_compile_definitions(capi_check PUBLIC EXPECTED_VERSION="${PROJECT_VERSION}")

add_custom_target(capi_tests)
add_dependencies(concurrent_tests capi_tests)

file(GLOB sources CONFIGURE_DEPENDS *_test.c)
foreach(source ${sources})
  cmake_path(GET source STEM name)
  add_executable(capi_${name} ${source})
  target_link_libraries(capi_${name} PRIVATE capi_check)
  add_dependencies(capi_tests capi_${name})
  add_test(NAME CAbi.${name} COMMAND capi_${name})
  # Without a sanitizer, this is what makes glibc spoil freed memory, so that a late read shows.
  set_tests_properties(CAbi.${name} PROPERTIES LABELS capi TIMEOUT 60
    ENVIRONMENT "GLIBC_TUNABLES=glibc.malloc.perturb=165:glibc.malloc.tcache_count=0")
endforeach()
