# The pannier program, and the replay code that it shares with the tests.

pannier_sources(replay_sources src/replay)
add_library(pannier_replay STATIC ${replay_sources})
target_link_libraries(pannier_replay PUBLIC pannier_internal)
