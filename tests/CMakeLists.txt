find_package(GTest REQUIRED)
include(GoogleTest)

# One test program from the sources under `folder`, linked with the remaining arguments.
function(pannier_test folder)
  pannier_sources(sources ${folder})
  add_executable(${folder}_test ${sources})
  target_include_directories(${folder}_test PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${folder}_test PRIVATE ${ARGN} GTest::gmock_main)
  gtest_discover_tests(${folder}_test DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
                       PROPERTIES LABELS ${folder} TIMEOUT 300)
endfunction()

pannier_test(base pannier_internal)
pannier_test(replay pannier_replay ZLIB::ZLIB ${PANNIER_ZSTD_LIBRARY})

pannier_test(cli pannier_internal nlohmann_json::nlohmann_json)
target_compile_definitions(cli_test PRIVATE PANNIER_PROGRAM="$<TARGET_FILE:pannier_cli>")
add_dependencies(cli_test pannier_cli)
