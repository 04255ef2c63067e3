# libpannier, shared and static. xxHash and Abseil serve as headers only.

pannier_sources(library_sources src/base src/policy src/engine capi)
set(third_party_headers ${PANNIER_XXHASH_INCLUDE_DIR} ${PANNIER_ABSEIL_INCLUDE_DIR})

function(pannier_library_objects name)
  add_library(${name} OBJECT EXCLUDE_FROM_ALL ${library_sources})
  target_include_directories(${name} PUBLIC include src)
  target_include_directories(${name} SYSTEM PUBLIC ${third_party_headers})
  target_compile_definitions(${name} PRIVATE PANNIER_VERSION="${PROJECT_VERSION}")
  set_target_properties(${name} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON
    INTERPROCEDURAL_OPTIMIZATION OFF)
endfunction()

pannier_library_objects(pannier_objects)
add_library(pannier_static STATIC $<TARGET_OBJECTS:pannier_objects>)
set_target_properties(pannier_static PROPERTIES OUTPUT_NAME pannier)

# Link-time optimisation folds the C ABI's thin layer into the engine. It takes objects of its own,
# since only the compiler that made them could link an archive of them.
set(use_lto OFF)
if(PANNIER_LTO AND CMAKE_BUILD_TYPE STREQUAL "Release" AND NOT PANNIER_SANITIZE)
  include(CheckIPOSupported)
  check_ipo_supported(RESULT use_lto LANGUAGES CXX)
endif()
if(use_lto)
  pannier_library_objects(pannier_lto_objects)
  add_library(pannier SHARED $<TARGET_OBJECTS:pannier_lto_objects>)
  set_target_properties(pannier pannier_lto_objects PROPERTIES INTERPROCEDURAL_OPTIMIZATION ON)
else()
  add_library(pannier SHARED $<TARGET_OBJECTS:pannier_objects>)
endif()

# The file's version starts with that of the ABI, which outlasts the project's.
set(abi_version 1)
set(version_script ${PROJECT_SOURCE_DIR}/cmake/exports.map)
set_target_properties(pannier PROPERTIES
  SOVERSION ${abi_version} VERSION ${abi_version}.${PROJECT_VERSION} LINK_DEPENDS ${version_script})
target_link_options(pannier PRIVATE
  LINKER:-Bsymbolic-functions LINKER:--as-needed LINKER:--version-script=${version_script})

foreach(library pannier pannier_static)
  add_library(pannier::${library} ALIAS ${library})
  target_include_directories(${library} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  # A project that has only C enabled cannot be asked for a C++ feature.
  target_compile_features(${library} INTERFACE $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>)
  target_link_libraries(${library} PRIVATE Threads::Threads)
  # A parent project builds only the one that it links.
  if(NOT PROJECT_IS_TOP_LEVEL AND NOT PANNIER_INSTALL)
    set_target_properties(${library} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
endforeach()

# What the C++ compiler links by itself and the C compiler does not.
set(PANNIER_CXX_RUNTIME ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(REMOVE_ITEM PANNIER_CXX_RUNTIME ${CMAKE_C_IMPLICIT_LINK_LIBRARIES})
foreach(runtime ${PANNIER_CXX_RUNTIME})
  target_link_libraries(pannier_static INTERFACE $<$<LINK_LANGUAGE:C>:${runtime}>)
endforeach()

# The static library with its internal headers, for the program and the tests.
add_library(pannier_internal INTERFACE)
target_include_directories(pannier_internal INTERFACE src)
target_include_directories(pannier_internal SYSTEM INTERFACE ${third_party_headers})
target_link_libraries(pannier_internal INTERFACE pannier_static)
