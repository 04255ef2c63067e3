# The docs' shell blocks, settings and links. cmake/DocExamples.cmake takes their C and C++.

pannier_python_test(Docs.BlocksWorkAsShown blocks_test)
pannier_python_test(Docs.CommandsNameWhatExists names_test)
pannier_python_test(Docs.LinksResolve links_test)
set_tests_properties(Docs.BlocksWorkAsShown Docs.CommandsNameWhatExists PROPERTIES ENVIRONMENT
  "PANNIER_PROGRAM=$<TARGET_FILE:pannier_cli>;PANNIER_LIBRARY=$<TARGET_FILE:pannier>")
