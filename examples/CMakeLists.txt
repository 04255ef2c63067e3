add_subdirectory(proxy)

add_executable(file_cache file_cache.cc)
target_link_libraries(file_cache PRIVATE pannier::pannier pannier_jemalloc)

add_test(NAME Examples.FileCacheReadsARepeatedFileOnce
         COMMAND sh -c "printf '%s\\n' file_cache.cc file_cache.cc file_cache.cc | \"$0\""
                 $<TARGET_FILE:file_cache>
         WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(Examples.FileCacheReadsARepeatedFileOnce PROPERTIES
  LABELS docs PASS_REGULAR_EXPRESSION "^2 hits, 1 misses" FAIL_REGULAR_EXPRESSION "Sanitizer")
