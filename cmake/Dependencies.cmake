# Finds what the build needs, and names the package to install for anything that is missing.

function(pannier_missing what debian_package)
  message(FATAL_ERROR "Pannier needs ${what}. On Debian or Ubuntu, install ${debian_package}.")
endfunction()

macro(pannier_require_package name debian_package)
  find_package(${name} QUIET)
  if(NOT ${name}_FOUND)
    pannier_missing(${name} "${debian_package}")
  endif()
endmacro()

# Sets `variable` to the folder that holds `header`.
function(pannier_require_header variable header debian_package)
  find_path(${variable} ${header})
  if(NOT ${variable})
    pannier_missing("<${header}>" ${debian_package})
  endif()
endfunction()

# Sets `variable` to the library's file.
function(pannier_require_library variable name debian_package)
  find_library(${variable} ${name})
  if(NOT ${variable})
    pannier_missing(lib${name} ${debian_package})
  endif()
endfunction()

macro(pannier_require_program_dependencies)
  pannier_require_package(absl libabsl-dev)
  pannier_require_package(CLI11 libcli11-dev)
  pannier_require_package(nlohmann_json nlohmann-json3-dev)
  pannier_require_package(ZLIB zlib1g-dev)
  # Not every distribution's zstd comes with a CMake package.
  pannier_require_library(PANNIER_ZSTD_LIBRARY zstd libzstd-dev)
  if(NOT PANNIER_SANITIZE)
    pannier_require_library(PANNIER_JEMALLOC_LIBRARY jemalloc libjemalloc-dev)
  endif()
endmacro()

# The library itself needs only these.
find_package(Threads REQUIRED)
pannier_require_header(PANNIER_XXHASH_INCLUDE_DIR xxhash.h libxxhash-dev)
pannier_require_header(PANNIER_LZ4_INCLUDE_DIR lz4hc.h liblz4-dev)
# The archive where there is one, so that the shared library brings its own LZ4.
find_library(PANNIER_LZ4_LIBRARY NAMES liblz4.a lz4)
pannier_require_library(PANNIER_LZ4_LIBRARY lz4 liblz4-dev)
# Without hiredis, a fleet can have a ring but no server.
find_path(PANNIER_HIREDIS_INCLUDE_DIR hiredis/hiredis.h)
find_library(PANNIER_HIREDIS_LIBRARY NAMES libhiredis.a hiredis)
if(PANNIER_HIREDIS_INCLUDE_DIR AND PANNIER_HIREDIS_LIBRARY)
  set(PANNIER_HAS_HIREDIS ON)
else()
  message(WARNING "Without hiredis, fleet=redis:// will not work. "
                  "On Debian or Ubuntu, install libhiredis-dev.")
endif()
pannier_require_header(PANNIER_ABSEIL_INCLUDE_DIR absl/base/thread_annotations.h libabsl-dev)
