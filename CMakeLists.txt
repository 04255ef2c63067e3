cmake_minimum_required(VERSION 3.22)
project(Pannier VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "An in-process cache that evicts by size and miss cost under a byte budget")

list(APPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}/cmake")
include(Settings)
include(Library)

if(PROJECT_IS_TOP_LEVEL)
  include(Program)
  option(BUILD_TESTING "Build the test suite" ON)
  if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
  endif()
endif()
