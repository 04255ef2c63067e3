# The versions of the shared library's symbols.
#
# A C++ program holds the layouts and inline code of the headers that it was built with. So the C++
# symbols' version names those headers, and the loader refuses a library that was built with others.

# Sets `variable` to a digest of the C++ headers, without their comments and white space.
function(pannier_digest_cxx_headers variable)
  file(GLOB headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/include/pannier/*.h)
  list(FILTER headers EXCLUDE REGEX "/(pannier|version)\\.h$")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${headers})
  set(code "")
  foreach(header ${headers})
    file(READ ${header} text)
    string(REGEX REPLACE "//[^\n]*|[ \t\r\n]+" "" text "${text}")
    string(APPEND code "${text}")
  endforeach()
  string(SHA256 digest "${code}")
  string(SUBSTRING ${digest} 0 8 digest)
  set(${variable} ${digest} PARENT_SCOPE)
endfunction()

function(pannier_write_version_script file)
  pannier_digest_cxx_headers(digest)
  set(cxx_node PANNIER_CXX_${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}_${digest})
  configure_file(${PROJECT_SOURCE_DIR}/cmake/exports.map.in ${file} @ONLY)
endfunction()
