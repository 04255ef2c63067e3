# pannier_bench: the shared library's C ABI beside whichever other caches are installed.

if(PANNIER_SANITIZE)
  message(FATAL_ERROR "The benchmark runs on jemalloc, which PANNIER_SANITIZE rules out.")
endif()
pannier_require_package(benchmark libbenchmark-dev)

# Zipf comes as source: linking pannier_replay would bring a static copy of the cache with it.
set(src ${PROJECT_SOURCE_DIR}/src)
add_library(distributions OBJECT
            ${src}/replay/distribution.cc ${src}/base/text.cc ${src}/base/units.cc)
target_include_directories(distributions PUBLIC ${src} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(distributions PRIVATE absl::str_format absl::strings)
# Listed a second time, these files would be linted twice.
set_target_properties(distributions PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

add_executable(pannier_bench main.cc pannier_contender.cc set_contender.cc workload.cc)
target_include_directories(pannier_bench PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(pannier_bench PRIVATE ${PANNIER_JEMALLOC_LIBRARY} pannier::pannier
                      distributions absl::flat_hash_set benchmark::benchmark)

foreach(peer rocksdb leveldb)
  string(TOUPPER ${peer} PEER)
  find_path(PANNIER_${PEER}_INCLUDE_DIR ${peer}/cache.h)
  find_library(PANNIER_${PEER}_LIBRARY ${peer})
  if(PANNIER_${PEER}_INCLUDE_DIR AND PANNIER_${PEER}_LIBRARY)
    target_sources(pannier_bench PRIVATE ${peer}_contender.cc)
    target_compile_definitions(pannier_bench PRIVATE PANNIER_HAVE_${PEER})
    target_include_directories(pannier_bench SYSTEM PRIVATE ${PANNIER_${PEER}_INCLUDE_DIR})
    target_link_libraries(pannier_bench PRIVATE ${PANNIER_${PEER}_LIBRARY})
  else()
    message(WARNING "The benchmark leaves out ${peer}. To add it, install lib${peer}-dev.")
  endif()
endforeach()
