# A user's project in one LANGUAGE. It fetches Pannier from REPOSITORY, or else finds it installed.
cmake_minimum_required(VERSION 3.22)
project(Consumer LANGUAGES ${LANGUAGE})

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(pannier GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(pannier)
else()
  find_package(pannier 1.0 REQUIRED)
endif()

foreach(library pannier pannier_static)
  add_executable(with_${library} $<IF:$<STREQUAL:${LANGUAGE},C>,main.c,main.cc>)
  target_link_libraries(with_${library} PRIVATE pannier::${library})
  set_target_properties(with_${library} PROPERTIES RUNTIME_OUTPUT_DIRECTORY bin)
endforeach()
