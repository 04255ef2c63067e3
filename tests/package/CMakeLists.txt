# Uses Pannier as its users do: installed, or as a subproject. Each test is a function in check.sh.

function(pannier_package_test name)
  add_test(NAME Package.${name} COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/check.sh ${name})
  set(environment
    SOURCE_DIR=${PROJECT_SOURCE_DIR} BUILD_DIR=${PROJECT_BINARY_DIR} LIBDIR=${CMAKE_INSTALL_LIBDIR}
    VERSION=${PROJECT_VERSION} CMAKE=${CMAKE_COMMAND} CMAKE_GENERATOR=${CMAKE_GENERATOR}
    CC=${CMAKE_C_COMPILER} CXX=${CMAKE_CXX_COMPILER})
  set_tests_properties(Package.${name} PROPERTIES
    LABELS package TIMEOUT 600 ENVIRONMENT "${environment}" ${ARGN})
endfunction()

pannier_package_test(FetchContentBuildsOnlyTheLibrary COST 100)
pannier_package_test(FindPackageServesCxx)
pannier_package_test(FindPackageServesAProjectWithOnlyC)
pannier_package_test(PkgConfigLinksSharedAndStatic)
pannier_package_test(InstalledProgramRuns)
pannier_package_test(EachHeaderCompilesAlone)
pannier_package_test(SharedLibraryExportsItsApiAndNothingElse)
pannier_package_test(AnotherCxxLayoutIsRefusedAtLoad)
pannier_package_test(VersionsAgree)
pannier_package_test(SharedLibraryNeedsOnlyTheRuntime)
pannier_package_test(StaticLibraryHoldsOnlyMachineCode)
pannier_package_test(MissingDependencyNamesItsPackage)
