# A user's project in one LANGUAGE. It fetches Pannier from REPOSITORY, or else finds it installed.
cmake_minimum_required(VERSION 3.22)
project(Consumer LANGUAGES ${LANGUAGE})

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(pannier GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(pannier)
  # Only to make the test quicker.
  target_precompile_headers(pannier_objects PRIVATE
    <algorithm> <array> <atomic> <chrono> <cmath> <condition_variable> <functional> <map> <memory>
    <mutex> <optional> <span> <string> <thread> <vector>)
else()
  find_package(pannier 1.0 REQUIRED)
endif()

foreach(library pannier pannier_static)
  add_executable(with_${library} $<IF:$<STREQUAL:${LANGUAGE},C>,main.c,main.cc>)
  target_link_libraries(with_${library} PRIVATE pannier::${library})
  set_target_properties(with_${library} PROPERTIES RUNTIME_OUTPUT_DIRECTORY bin)
endforeach()
