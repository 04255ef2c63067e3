# The extension module pannier._native, with its own copy of the library. pip builds it.

find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
  pannier_missing("Python 3.10 or later, with its headers" python3-dev)
endif()

execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

pannier_sources(sources native)
nanobind_add_module(pannier_python NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
target_compile_options(nanobind-static PRIVATE -w -O2)
set_target_properties(pannier_python PROPERTIES OUTPUT_NAME _native)
target_include_directories(pannier_python SYSTEM PRIVATE ${PANNIER_LZ4_INCLUDE_DIR})
target_link_libraries(pannier_python PRIVATE pannier::pannier_static)
# So that this copy of the library and any other in the process keep to themselves.
target_link_options(pannier_python PRIVATE LINKER:--exclude-libs,ALL)

install(TARGETS pannier_python LIBRARY DESTINATION pannier)
