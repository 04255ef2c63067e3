# The instruments behind scripts/bench: the shared library's C ABI beside whichever other caches are
# installed. They are compiled once and linked three ways.

if(PANNIER_SANITIZE)
  message(FATAL_ERROR "The benchmark runs on jemalloc, which PANNIER_SANITIZE rules out.")
endif()
pannier_require_package(benchmark libbenchmark-dev)
if(NOT PANNIER_HAS_HIREDIS)
  pannier_missing("hiredis for the benchmark" libhiredis-dev)
endif()

# These come as source: linking pannier_replay would bring a static copy of the cache with it.
set(src ${PROJECT_SOURCE_DIR}/src)
add_library(bench_borrowed STATIC ${src}/replay/distribution.cc ${src}/replay/machine.cc
                                  ${src}/base/text.cc ${src}/base/units.cc)
target_include_directories(bench_borrowed PUBLIC ${src} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(bench_borrowed PRIVATE absl::str_format absl::strings Threads::Threads)
# Listed a second time, these files would be linted twice.
set_target_properties(bench_borrowed PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

# Only the contenders' loops are hot, and the rest compiles faster with less optimising.
set(harness compression.cc contender.cc latency.cc main.cc memory.cc race.cc workers.cc)
set_source_files_properties(${harness} PROPERTIES COMPILE_OPTIONS -O1)
add_library(bench_instruments OBJECT ${harness} fleet.cc pannier_contender.cc popularity.cc
                                     set_contender.cc url.cc workload.cc)
target_include_directories(bench_instruments PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(bench_instruments PUBLIC
                      bench_borrowed absl::flat_hash_set benchmark::benchmark ${PANNIER_HIREDIS_LIBRARY})

foreach(peer rocksdb leveldb)
  string(TOUPPER ${peer} PEER)
  find_path(PANNIER_${PEER}_INCLUDE_DIR ${peer}/cache.h)
  find_library(PANNIER_${PEER}_LIBRARY ${peer})
  if(PANNIER_${PEER}_INCLUDE_DIR AND PANNIER_${PEER}_LIBRARY)
    target_sources(bench_instruments PRIVATE ${peer}_contender.cc)
    target_compile_definitions(bench_instruments PRIVATE PANNIER_HAVE_${PEER})
    target_include_directories(bench_instruments SYSTEM PRIVATE ${PANNIER_${PEER}_INCLUDE_DIR})
    target_link_libraries(bench_instruments PUBLIC ${PANNIER_${PEER}_LIBRARY})
  else()
    message(WARNING "The benchmark leaves out ${peer}. To add it, install lib${peer}-dev.")
  endif()
endforeach()

add_subdirectory(quick_cache)
if(TARGET quick_cache_peer)
  target_sources(bench_instruments PRIVATE quick_cache_contender.cc)
  target_compile_definitions(bench_instruments PRIVATE PANNIER_HAVE_QUICK_CACHE)
  target_link_libraries(bench_instruments PUBLIC quick_cache_peer)
endif()

# The shared library again, from the same objects, with pannier_bare_get added.
add_library(pannier_bare SHARED $<TARGET_OBJECTS:pannier_objects> bare_get.cc)
target_include_directories(pannier_bare PRIVATE ${PROJECT_SOURCE_DIR}
                           $<TARGET_PROPERTY:pannier_objects,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_options(pannier_bare PRIVATE $<TARGET_PROPERTY:pannier,LINK_OPTIONS>)
target_link_libraries(pannier_bare PRIVATE $<TARGET_PROPERTY:pannier,LINK_LIBRARIES>)
set_target_properties(pannier_bare PROPERTIES
                      CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

function(pannier_bench_program name)
  add_executable(${name})
  target_link_libraries(${name} PRIVATE ${ARGN} bench_instruments)
endfunction()

pannier_bench_program(pannier_bench pannier_jemalloc pannier::pannier)
pannier_bench_program(pannier_bench_bare pannier_jemalloc pannier_bare)
pannier_bench_program(pannier_bench_system_allocator pannier::pannier)

add_executable(pannier_bench_replay replay.cc)
target_link_libraries(pannier_bench_replay PRIVATE pannier_jemalloc pannier_replay)
