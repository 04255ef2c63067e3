# libpannier, shared and static, from one set of objects. xxHash and Abseil serve as headers only.

pannier_sources(library_sources src/base src/policy src/engine capi)
add_library(pannier_objects OBJECT ${library_sources})
target_include_directories(pannier_objects PUBLIC include src)
target_compile_definitions(pannier_objects PRIVATE PANNIER_VERSION="${PROJECT_VERSION}")
set_target_properties(pannier_objects PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

add_library(pannier SHARED $<TARGET_OBJECTS:pannier_objects>)
add_library(pannier_static STATIC $<TARGET_OBJECTS:pannier_objects>)
set_target_properties(pannier PROPERTIES SOVERSION 1)
set_target_properties(pannier_static PROPERTIES OUTPUT_NAME pannier)
target_link_options(pannier PRIVATE LINKER:-Bsymbolic-functions)
foreach(library pannier pannier_static)
  add_library(pannier::${library} ALIAS ${library})
  target_include_directories(${library} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_link_libraries(${library} PRIVATE Threads::Threads)
endforeach()

# The static library with its internal headers, for the program and the tests.
add_library(pannier_internal INTERFACE)
target_include_directories(pannier_internal INTERFACE src)
target_link_libraries(pannier_internal INTERFACE pannier_static)
