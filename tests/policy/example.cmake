# Adds the example in docs/contributing.md to policy_test as that page says: its file, and its row in
# a copy of the table, which the linker then takes in place of the library's. The suites that go
# through the table do the rest.

set(page ${PROJECT_SOURCE_DIR}/docs/contributing.md)
set(table ${PROJECT_SOURCE_DIR}/src/policy/table.cc)
set(folder ${CMAKE_CURRENT_BINARY_DIR}/example_policy)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page} ${table})

file(READ ${page} text)
if(NOT text MATCHES "```cpp fragment\n(.*namespace pannier\n)```.*```cpp fragment\n( *ROW[^`]*)```")
  message(FATAL_ERROR "${page} lacks the example policy, or its row")
endif()
set(policy "${CMAKE_MATCH_1}")
set(row "${CMAKE_MATCH_2}")
file(READ ${table} rows)
# Someone who follows the page has it already.
string(FIND "${rows}" "${row}" place)
if(place EQUAL -1)
  string(REPLACE "  ROW(kLfu)" "${row}  ROW(kLfu)" rows "${rows}")
  file(CONFIGURE OUTPUT ${folder}/policy.cc CONTENT "@policy@" @ONLY)
  file(CONFIGURE OUTPUT ${folder}/table.cc CONTENT "@rows@" @ONLY)
  target_sources(policy_test PRIVATE ${folder}/policy.cc ${folder}/table.cc)
endif()
