# Installs the libraries, the headers, a CMake package and a pkg-config file. All of them find one
# another by relative paths, so the installed tree can move.

include(CMakePackageConfigHelpers)

install(TARGETS pannier pannier_static EXPORT pannier)
install(DIRECTORY include/pannier TYPE INCLUDE)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/pannier)
install(EXPORT pannier NAMESPACE pannier:: FILE pannier-targets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(pannier-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/pannier-config.cmake ${PROJECT_BINARY_DIR}/pannier-config-version.cmake
        DESTINATION ${package_dir})

set(pc_dir ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY ${pc_dir} OUTPUT_VARIABLE pc_prefix)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_LIBDIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX}
           OUTPUT_VARIABLE pc_libdir)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_INCLUDEDIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX}
           OUTPUT_VARIABLE pc_includedir)
list(TRANSFORM PANNIER_CXX_RUNTIME PREPEND -l REGEX "^[^/-]" OUTPUT_VARIABLE pc_runtime)
list(JOIN pc_runtime " " pc_runtime)
if(PANNIER_HAS_HIREDIS)
  string(PREPEND pc_runtime "-lhiredis ")
endif()
configure_file(cmake/pannier.pc.in pannier.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/pannier.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
