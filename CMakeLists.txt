cmake_minimum_required(VERSION 3.22)
project(rouse VERSION 0.2.0 LANGUAGES C CXX)

if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux" OR NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|aarch64)$")
  message(FATAL_ERROR "rouse runs on Linux, on x86-64 or ARM64; elsewhere, use its Containerfile")
endif()

option(ROUSE_BUILD_TESTS "Build rouse's own tests" ${PROJECT_IS_TOP_LEVEL})
option(ROUSE_UBSAN "Trap undefined behaviour in the engine" OFF)
option(ROUSE_WERROR "Treat warnings as errors" OFF)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
elseif(NOT CMAKE_BUILD_TYPE)
  add_compile_options(-O2) # unoptimised, the search is ten times slower
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${ROUSE_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(-Wno-restrict) # g++ 12 misreads std::string concatenation (GCC bug 105329)
  add_compile_options(-Wno-stringop-overflow) # and small_vector, once that is inlined
  # It takes the sources in a unit for headers.
  add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-Wno-subobject-linkage>)
endif()

include(cmake/Dependencies.cmake)
include(cmake/Rooms.cmake)
include(cmake/CheckedCode.cmake)
include(cmake/AddTest.cmake)
rouse_link_into_tree(explorer/toolchain/probes/self_check.c share/rouse/self_check.c)

add_subdirectory(core)
add_subdirectory(primitives)
add_subdirectory(scenarios)
add_subdirectory(reports)
add_subdirectory(explorer)

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/Install.cmake)
endif()
if(ROUSE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
