# libpannier, shared and static, from one set of objects. xxHash and Abseil serve as headers only.

pannier_sources(library_sources src/base src/format src/policy src/engine capi)
set(third_party_headers ${PANNIER_XXHASH_INCLUDE_DIR} ${PANNIER_LZ4_INCLUDE_DIR}
                        ${PANNIER_ABSEIL_INCLUDE_DIR})

# pannier_get and pannier_release only pass on to the C++ API, and the second call would be a tenth
# of a hit's instructions. So these files are compiled as one, unless a linter is to read them.
set(hit_sources src/engine/cache.cc src/engine/value.cc capi/core.cc)
list(TRANSFORM hit_sources PREPEND ${PROJECT_SOURCE_DIR}/)
if(NOT CMAKE_EXPORT_COMPILE_COMMANDS)
  list(REMOVE_ITEM library_sources ${hit_sources})
  list(TRANSFORM hit_sources REPLACE "(.+)" "#include \"\\1\"\n")
  string(JOIN "" includes ${hit_sources})
  set(hit_sources ${PROJECT_BINARY_DIR}/hit_sources.cc)
  file(CONFIGURE OUTPUT ${hit_sources} CONTENT "${includes}" @ONLY)
  list(APPEND library_sources ${hit_sources})
endif()

# The script that a fleet's server runs, as a constant.
set(script ${PROJECT_SOURCE_DIR}/src/engine/fleet/redis/script.lua)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${script})
file(READ ${script} script)
configure_file(cmake/script_text.cc.in script_text.cc @ONLY)

add_library(pannier_objects OBJECT ${library_sources} ${PROJECT_BINARY_DIR}/script_text.cc)
target_include_directories(pannier_objects PUBLIC include src)
target_include_directories(pannier_objects SYSTEM PUBLIC ${third_party_headers})
pannier_precompile_for_sanitizers(pannier_objects)
# Only the compiler that made them could link an archive of link-time objects.
set_target_properties(pannier_objects PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON
  INTERPROCEDURAL_OPTIMIZATION OFF)

# A get or a put finds its thread's state by a TLS descriptor, which is quicker than a call to the
# loader and still allows dlopen. See ThisThreadNumber before adding a file.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-mtls-dialect=gnu2 PANNIER_HAS_TLS_DESCRIPTORS)
if(PANNIER_HAS_TLS_DESCRIPTORS AND NOT PANNIER_SANITIZE)
  set_source_files_properties(${hit_sources} src/engine/ops/put.cc PROPERTIES
    COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-mtls-dialect=gnu2>)
endif()
target_compile_options(pannier_objects PRIVATE -fno-plt -fno-semantic-interposition)

add_library(pannier SHARED $<TARGET_OBJECTS:pannier_objects>)
add_library(pannier_static STATIC $<TARGET_OBJECTS:pannier_objects>)
set_target_properties(pannier_static PROPERTIES OUTPUT_NAME pannier)

include(Exports)
set(version_script ${PROJECT_BINARY_DIR}/exports.map)
pannier_write_version_script(${version_script})
set_target_properties(pannier PROPERTIES
  SOVERSION ${PROJECT_VERSION_MAJOR} VERSION ${PROJECT_VERSION} LINK_DEPENDS ${version_script})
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

target_link_libraries(pannier PRIVATE ${PANNIER_LZ4_LIBRARY})
target_link_libraries(pannier_static INTERFACE
  $<BUILD_INTERFACE:${PANNIER_LZ4_LIBRARY}> $<INSTALL_INTERFACE:lz4>)

if(PANNIER_HAS_HIREDIS)
  set_source_files_properties(src/engine/fleet/redis/resp.cc PROPERTIES
    COMPILE_DEFINITIONS PANNIER_HAS_HIREDIS)
  target_include_directories(pannier_objects SYSTEM PRIVATE ${PANNIER_HIREDIS_INCLUDE_DIR})
  target_link_libraries(pannier PRIVATE ${PANNIER_HIREDIS_LIBRARY})
  target_link_libraries(pannier_static INTERFACE
    $<BUILD_INTERFACE:${PANNIER_HIREDIS_LIBRARY}> $<INSTALL_INTERFACE:hiredis>)
endif()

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
