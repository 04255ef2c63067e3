# Included rather than added as a folder, so that it shares the engine's tests' compiler flags.
pannier_test(faults pannier_internal ${CMAKE_DL_LIBS})
target_sources(faults_test PRIVATE engine/every_policy.cc)
set_source_files_properties(faults/memory_test.cc PROPERTIES
  INCLUDE_DIRECTORIES ${PROJECT_SOURCE_DIR})
set_source_files_properties(faults/host_test.cc PROPERTIES
  COMPILE_DEFINITIONS PANNIER_SHARED_LIBRARY="$<TARGET_FILE:pannier>")
add_dependencies(faults_test pannier)

# For injection.cc.
foreach(call malloc aligned_alloc free mmap munmap madvise pthread_setspecific
             openat write pread fsync close linkat renameat)
  target_link_options(faults_test PRIVATE LINKER:--wrap=${call})
endforeach()

if(NOT PANNIER_SANITIZE)
  add_test(NAME Host.LibraryCannotPrintExitOrHandleASignal
           COMMAND ${CMAKE_CURRENT_LIST_DIR}/check_imports.sh ${CMAKE_NM} $<TARGET_FILE:pannier>
                   $<TARGET_FILE:pannier_static>)
  add_test(NAME Promises.NameOnlyTestsThatExist COMMAND ${CMAKE_CURRENT_LIST_DIR}/check_promises.sh)
  set_tests_properties(Host.LibraryCannotPrintExitOrHandleASignal Promises.NameOnlyTestsThatExist
                       PROPERTIES LABELS faults)
endif()
