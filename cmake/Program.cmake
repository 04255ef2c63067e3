# The pannier program, and the replay code that it shares with the tests.

pannier_sources(replay_sources src/replay)
pannier_sources(run_once src/replay/report src/replay/advice)
list(FILTER run_once EXCLUDE REGEX "/shape\\.cc$")
list(REMOVE_ITEM replay_sources ${run_once})
add_library(pannier_replay STATIC ${replay_sources} ${run_once})
target_link_libraries(pannier_replay
  PUBLIC pannier_internal
  PRIVATE absl::flat_hash_map absl::flat_hash_set absl::str_format ZLIB::ZLIB
          nlohmann_json::nlohmann_json ${PANNIER_ZSTD_LIBRARY} Threads::Threads)
pannier_precompile_for_sanitizers(pannier_replay)

pannier_sources(cli_sources src/cli)
add_executable(pannier_cli ${cli_sources})
set_target_properties(pannier_cli PROPERTIES OUTPUT_NAME pannier)
target_link_libraries(pannier_cli PRIVATE
  pannier_replay absl::str_format absl::strings CLI11::CLI11 nlohmann_json::nlohmann_json)
# These run once, and optimising the headers that they include is slow.
set_source_files_properties(src/cli/main.cc src/cli/report.cc src/cli/advise_command.cc
                            src/cli/fleet_command.cc src/cli/replay_command.cc ${run_once}
                            PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)
# The linker keeps the first copy that it meets of an inline function, even for other files' calls.
# So the optimised objects go in front, and those above stand last in their archive.
target_link_options(pannier_cli PRIVATE
  "LINKER:--whole-archive,$<TARGET_FILE:pannier_static>,$<TARGET_FILE:pannier_replay>,--no-whole-archive")

# Pannier uses jemalloc where its host has it. Only weak symbols name it, which --as-needed would
# take as a reason to drop it. A sanitizer brings an allocator of its own.
add_library(pannier_jemalloc INTERFACE)
if(NOT PANNIER_SANITIZE)
  target_link_libraries(pannier_jemalloc INTERFACE
    "-Wl,--push-state,--no-as-needed,${PANNIER_JEMALLOC_LIBRARY},--pop-state")
endif()
target_link_libraries(pannier_cli PRIVATE pannier_jemalloc)

# To Ninja, `pannier` means the program's file, so the shared library needs another name.
add_custom_target(pannier_shared)
add_dependencies(pannier_shared pannier)

install(TARGETS pannier_cli)
