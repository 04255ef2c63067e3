# The C++ API as programs written for each release use it, through the shared library.
add_executable(api_release_1_0 release_1_0.cc)
target_compile_options(api_release_1_0 PRIVATE -O0)
target_link_libraries(api_release_1_0 PRIVATE pannier::pannier)
add_test(NAME CxxApi.ProgramForRelease1_0StillWorks COMMAND api_release_1_0)
set_tests_properties(CxxApi.ProgramForRelease1_0StillWorks PROPERTIES LABELS api TIMEOUT 60)
