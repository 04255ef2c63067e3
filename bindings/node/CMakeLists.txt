# The addon pannier.node, with its own copy of the library. install.js builds it.

set(PANNIER_NODE_PREFIX "" CACHE STRING "Where Node is installed, if not beside the node in PATH")
find_program(PANNIER_NODE_PROGRAM node)
file(REAL_PATH "${PANNIER_NODE_PROGRAM}" program)
find_path(PANNIER_NODE_INCLUDE_DIR node_api.h HINTS ${PANNIER_NODE_PREFIX} ${program}/../..
          PATH_SUFFIXES include/node node)
if(NOT PANNIER_NODE_INCLUDE_DIR)
  pannier_missing("Node's header <node_api.h>" libnode-dev)
endif()

pannier_sources(sources src)
add_library(pannier_node MODULE ${sources})
set_target_properties(pannier_node PROPERTIES
  OUTPUT_NAME pannier PREFIX "" SUFFIX .node LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
  CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_compile_definitions(pannier_node PRIVATE NAPI_VERSION=8)
# Most of a get is spent in calls to Node and the library.
target_compile_options(pannier_node PRIVATE -fno-plt)
target_include_directories(pannier_node SYSTEM PRIVATE ${PANNIER_NODE_INCLUDE_DIR})
target_link_libraries(pannier_node PRIVATE pannier::pannier_static)
# This copy of the library keeps apart from any other. It also stays loaded when the worker that
# loaded it ends, since other threads may hold its caches.
target_link_options(pannier_node PRIVATE LINKER:--exclude-libs,ALL LINKER:-z,nodelete)
