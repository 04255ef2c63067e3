# Pannier uses jemalloc where its host has it. Only weak symbols name it, which --as-needed would
# take as a reason to drop it.
if(NOT PANNIER_SANITIZE)
  set(jemalloc "-Wl,--push-state,--no-as-needed,${PANNIER_JEMALLOC_LIBRARY},--pop-state")
endif()

add_subdirectory(proxy)

add_executable(file_cache file_cache.cc)
target_link_libraries(file_cache PRIVATE pannier::pannier ${jemalloc})

add_test(NAME Examples.FileCacheReadsARepeatedFileOnce
         COMMAND sh -c "printf '%s\\n' file_cache.cc file_cache.cc file_cache.cc | \"$0\""
                 $<TARGET_FILE:file_cache>
         WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(Examples.FileCacheReadsARepeatedFileOnce PROPERTIES
  LABELS docs PASS_REGULAR_EXPRESSION "^2 hits, 1 misses" FAIL_REGULAR_EXPRESSION "Sanitizer")
