# The fuzz targets. Every build runs them over their seeds; scripts/fuzz links them with libFuzzer.

pannier_sources(target_sources targets)
add_library(fuzz_targets OBJECT ${target_sources})
target_include_directories(fuzz_targets PUBLIC ..)
target_compile_definitions(fuzz_targets PRIVATE
  PANNIER_GOLDEN_FILES="${PROJECT_SOURCE_DIR}/tests/format/golden")
target_link_libraries(fuzz_targets PUBLIC pannier_internal ZLIB::ZLIB ${PANNIER_ZSTD_LIBRARY})

add_executable(pannier_fuzz main.cc)
target_link_libraries(pannier_fuzz PRIVATE fuzz_targets)
set_property(SOURCE main.cc PROPERTY COMPILE_DEFINITIONS PANNIER_SEEDS="${CMAKE_CURRENT_SOURCE_DIR}/seeds")

if(PANNIER_SANITIZE MATCHES "fuzzer-no-link")
  # Of the replay code, only what reads and writes traces: the rest is slow to build.
  set(replay ${PROJECT_SOURCE_DIR}/src/replay)
  pannier_sources(reader_sources ${replay}/input)
  target_sources(pannier_fuzz PRIVATE
    ${reader_sources} ${replay}/export_trace.cc ${replay}/recorded_trace.cc ${replay}/trace.cc)
  target_link_libraries(pannier_fuzz PRIVATE absl::flat_hash_map nlohmann_json::nlohmann_json)
  # Unlike other tests, these spend their time running.
  target_compile_options(fuzz_targets PUBLIC -O2)
  target_link_options(pannier_fuzz PRIVATE -fsanitize=fuzzer)
  set_property(SOURCE main.cc APPEND PROPERTY COMPILE_DEFINITIONS PANNIER_LIBFUZZER)
  pannier_precompile_for_sanitizers(pannier_fuzz)
else()
  target_link_libraries(pannier_fuzz PRIVATE pannier_replay)
  add_test(NAME FuzzTargetsAcceptTheirSeeds COMMAND pannier_fuzz)
  set_tests_properties(FuzzTargetsAcceptTheirSeeds PROPERTIES LABELS fuzz TIMEOUT 300)
endif()
