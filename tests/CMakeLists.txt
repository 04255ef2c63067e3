pannier_require_package(GTest "libgtest-dev and libgmock-dev")
include(GoogleTest)
include(DocExamples)

# Optimising GoogleTest's macros takes far longer than running them. The code under test keeps the
# build's own level. GCC cannot obey xxHash's forced inlining at -Og, which to Clang is -O1.
add_compile_options($<IF:$<CXX_COMPILER_ID:Clang>,-O0,-Og>)
add_compile_definitions(XXH_NO_INLINE_HINTS=1)

# Parsing GoogleTest is most of what a test file costs, so all of them share one precompiled header.
pannier_let_ccache_precompile()
file(CONFIGURE OUTPUT test_headers.cc CONTENT "")
add_library(test_headers OBJECT ${CMAKE_CURRENT_BINARY_DIR}/test_headers.cc)
target_link_libraries(test_headers PRIVATE GTest::gmock_main)
target_precompile_headers(test_headers PRIVATE
  <gmock/gmock.h> <gtest/gtest.h> <chrono> <filesystem> <fstream> <random> <thread>)

# What scripts/sanitize builds for ThreadSanitizer.
add_custom_target(concurrent_tests)

# One test program from the sources under `folder`, linked with the remaining arguments.
function(pannier_test folder)
  pannier_sources(sources ${folder})
  add_executable(${folder}_test ${sources})
  target_include_directories(${folder}_test PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${folder}_test PRIVATE ${ARGN} GTest::gmock_main)
  target_precompile_headers(${folder}_test REUSE_FROM test_headers)
  # The header is C++ only.
  list(FILTER sources INCLUDE REGEX "\\.c$")
  set_source_files_properties(${sources} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
  gtest_discover_tests(${folder}_test DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
                       PROPERTIES LABELS ${folder} TIMEOUT 300)
  if(folder MATCHES "^(engine|history|capi|fleet)$")
    add_dependencies(concurrent_tests ${folder}_test)
  endif()
endfunction()

pannier_test_doc_examples()

# Runs the unittest module of that name in the current folder, whose name is its label.
function(pannier_python_test name module)
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME label)
  add_test(NAME ${name} COMMAND python3 -B -m unittest ${module}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 300)
endfunction()

if(NOT PANNIER_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
  add_subdirectory(docs)
  add_subdirectory(layers)
endif()
if(PANNIER_INSTALL AND NOT PANNIER_SANITIZE)
  add_subdirectory(package)
endif()

pannier_test(base pannier_internal)
pannier_test(format pannier_internal)
target_compile_definitions(format_test PRIVATE PANNIER_PROGRAM="$<TARGET_FILE:pannier_cli>"
                           PANNIER_GOLDEN_FILES="${CMAKE_CURRENT_SOURCE_DIR}/format/golden")
# A test under an emulator cannot start the program.
if(NOT CMAKE_CROSSCOMPILING)
  add_dependencies(format_test pannier_cli)
endif()
add_subdirectory(fuzz)
pannier_test(policy pannier_replay)
include(policy/example.cmake)
pannier_test(replay pannier_replay ZLIB::ZLIB ${PANNIER_ZSTD_LIBRARY})

pannier_test(cli pannier_internal nlohmann_json::nlohmann_json)
target_compile_definitions(cli_test PRIVATE PANNIER_PROGRAM="$<TARGET_FILE:pannier_cli>")
add_dependencies(cli_test pannier_cli)

pannier_test(model pannier_internal)
# Its files share their headers, which take most of the time. The linter needs a command for each.
if(NOT CMAKE_EXPORT_COMPILE_COMMANDS)
  set_target_properties(model_test PROPERTIES UNITY_BUILD ON)
endif()

pannier_test(engine pannier_internal)
# For engine/allocation_probe.cc.
target_link_options(engine_test PRIVATE LINKER:--wrap=malloc,--wrap=aligned_alloc,--wrap=_Znwm)
# For engine/expiry_test.cc.
target_link_options(engine_test PRIVATE LINKER:--wrap=clock_gettime)
if(NOT PANNIER_SANITIZE)
  add_test(NAME EngineOnJemalloc COMMAND engine_test --gtest_filter=*/adaptive:Index.*)
  set_tests_properties(EngineOnJemalloc PROPERTIES
    LABELS engine ENVIRONMENT LD_PRELOAD=${PANNIER_JEMALLOC_LIBRARY})
endif()

pannier_test(history pannier_internal)
target_sources(history_test PRIVATE engine/every_policy.cc)
# For history/fence_test.cc.
target_link_options(history_test PRIVATE LINKER:--wrap=__tsan_atomic_thread_fence)

# These start real servers.
if(PANNIER_HAS_HIREDIS AND NOT CMAKE_CROSSCOMPILING)
  pannier_test(fleet pannier_internal)
  target_sources(fleet_test PRIVATE history/history.cc)
  add_dependencies(fleet_test pannier_cli)
  # For fleet/fork_test.cc.
  target_link_options(fleet_test PRIVATE LINKER:--wrap=clock_gettime,--wrap=time)
  target_compile_definitions(fleet_test PRIVATE PANNIER_DOWNLOADS="${PROJECT_SOURCE_DIR}/.cache"
                             PANNIER_PROGRAM="$<TARGET_FILE:pannier_cli>"
                             PANNIER_GOLDEN_FILES="${CMAKE_CURRENT_SOURCE_DIR}/fleet/golden")
endif()

include(faults/Faults.cmake)
add_subdirectory(capi)
add_subdirectory(api)
