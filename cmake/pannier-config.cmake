# Defines pannier::pannier (shared) and pannier::pannier_static.

include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/pannier-targets.cmake")
