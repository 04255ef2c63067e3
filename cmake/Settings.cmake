# Compiler settings for Pannier's own targets. None of them reaches a consumer.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

add_compile_options(-Wall -Wextra -Wshadow $<$<CXX_COMPILER_ID:Clang>:-Wthread-safety>)
if(PANNIER_WERROR)
  add_compile_options(-Werror)
endif()
if(PANNIER_SANITIZE)
  add_compile_options(-fsanitize=${PANNIER_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${PANNIER_SANITIZE})
endif()

# Sets `variable` to the C and C++ files under the given folders.
function(pannier_sources variable)
  list(TRANSFORM ARGN APPEND "/*.cc" OUTPUT_VARIABLE cxx_patterns)
  list(TRANSFORM ARGN APPEND "/*.c" OUTPUT_VARIABLE c_patterns)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${cxx_patterns} ${c_patterns})
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# ccache handles a precompiled header only with these settings.
macro(pannier_let_ccache_precompile)
  if(CMAKE_CXX_COMPILER_LAUNCHER MATCHES "^[^;]*ccache$")
    list(PREPEND CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros)
    add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fpch-preprocess>
                        "$<$<COMPILE_LANG_AND_ID:CXX,Clang>:SHELL:-Xclang -fno-pch-timestamp>")
  endif()
endmacro()

# A sanitizer's build hardly optimises, so half its time would go to parsing the standard library.
# Other builds do without, and so notice a missing include.
function(pannier_precompile_for_sanitizers target)
  if(PANNIER_SANITIZE)
    target_precompile_headers(${target} PRIVATE
      <algorithm> <array> <atomic> <chrono> <cmath> <functional> <map> <memory> <optional> <span>
      <stdexcept> <string> <thread> <unordered_map> <vector>)
  endif()
endfunction()
if(PANNIER_SANITIZE)
  pannier_let_ccache_precompile()
endif()
