# rouse_add_test(name {TARGET executable | SOURCES ...} [LIBRARIES ...] [OPTIONS ...])
#
# Builds a scenario file, an unmodified program, or an executable's sources with its settings and
# libraries, as the target `name`, and registers its check with CTest.
# The project's own libraries, and those that they link, are compiled again with
# rouse's instrumentation; so call this after they are defined.

cmake_policy(VERSION 3.22)

function(rouse_instrument target)
  include(${CMAKE_CURRENT_FUNCTION_LIST_DIR}/CheckedCode.cmake)
  get_target_property(headers rouse::api INTERFACE_INCLUDE_DIRECTORIES)
  set(overlay "${headers}/rouse/overlay")
  list(JOIN ROUSE_CHECKED_CLANG_FLAGS " " clang_flags)
  list(JOIN ROUSE_CHECKED_NEW_CLANG_FLAGS " " new_clang_flags)
  set(version "$<IF:$<COMPILE_LANGUAGE:C>,$<C_COMPILER_VERSION>,$<CXX_COMPILER_VERSION>>")
  string(APPEND clang_flags "$<$<VERSION_GREATER_EQUAL:${version},17>: ${new_clang_flags}>")
  set(gnu_flags ${ROUSE_CHECKED_GNU_FLAGS} -wrapper "/bin/sh$<COMMA>${overlay}/mark_code.sh")
  target_link_libraries(${target} PRIVATE rouse::api)
  target_include_directories(${target} BEFORE PRIVATE ${overlay})
  set(is_gnu "$<OR:$<COMPILE_LANG_AND_ID:C,GNU>,$<COMPILE_LANG_AND_ID:CXX,GNU>>")
  target_compile_options(${target} PRIVATE
    ${ROUSE_CHECKED_FLAGS}
    "$<IF:$<COMPILE_LANGUAGE:C>,${ROUSE_CHECKED_C_FLAGS},${ROUSE_CHECKED_CXX_FLAGS}>"
    "$<${is_gnu}:${gnu_flags}>"
    "$<$<NOT:${is_gnu}>:SHELL:${clang_flags}>"
    "-include${overlay}/prelude.h"
    ${ROUSE_REQUIRED_FLAGS})
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON INTERPROCEDURAL_OPTIMIZATION OFF
    C_VISIBILITY_PRESET default CXX_VISIBILITY_PRESET default)
endfunction()

function(rouse_add_checked_module name)
  include(${CMAKE_CURRENT_FUNCTION_LIST_DIR}/CheckedCode.cmake)
  add_library(${name} MODULE ${ARGN})
  rouse_instrument(${name})
  target_link_options(${name} PRIVATE ${ROUSE_LINK_FLAGS})
endfunction()

# Gives `target` the compile settings of `library`; `kind` is INTERFACE_ for its public ones alone.
function(rouse_copy_settings target library kind)
  foreach(setting INCLUDE_DIRECTORIES COMPILE_DEFINITIONS COMPILE_OPTIONS COMPILE_FEATURES)
    set_property(TARGET ${target} APPEND PROPERTY ${setting}
      "$<TARGET_PROPERTY:${library},${kind}${setting}>")
  endforeach()
endfunction()

function(rouse_sources_of target result)
  get_target_property(sources ${target} SOURCES)
  get_target_property(folder ${target} SOURCE_DIR)
  list(TRANSFORM sources PREPEND "${folder}/" REGEX "^[^/$]")
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

function(rouse_add_instrumented_copy module library)
  string(MAKE_C_IDENTIFIER "${module}_${library}" copy)
  rouse_sources_of(${library} sources)
  add_library(${copy} OBJECT ${sources})
  rouse_copy_settings(${copy} ${library} "")
  rouse_instrument(${copy})
  # The library's own build makes its generated files.
  add_dependencies(${copy} ${library})
  target_sources(${module} PRIVATE $<TARGET_OBJECTS:${copy}>)
endfunction()

function(rouse_link_checked module)
  set(pending ${ARGN})
  set(seen "")
  while(pending)
    list(POP_FRONT pending item)
    string(REGEX REPLACE "^\\$<(LINK_ONLY|BUILD_INTERFACE):(.*)>$" "\\2" item "${item}")
    if(TARGET "${item}")
      get_target_property(real ${item} ALIASED_TARGET)
      if(real)
        set(item ${real})
      endif()
    endif()
    if(item IN_LIST seen OR item MATCHES "^(::@.*|rouse|rouse_api|rouse::.*|)$")
      continue()
    endif()
    list(APPEND seen "${item}")

    if(NOT TARGET "${item}")
      target_link_libraries(${module} PRIVATE "${item}")
      continue()
    endif()
    get_target_property(type ${item} TYPE)
    get_target_property(is_imported ${item} IMPORTED)
    if(is_imported AND NOT type STREQUAL "INTERFACE_LIBRARY")
      target_link_libraries(${module} PRIVATE ${item})
      continue()
    endif()
    if(NOT type STREQUAL "INTERFACE_LIBRARY")
      rouse_add_instrumented_copy(${module} ${item})
    endif()
    foreach(property LINK_LIBRARIES INTERFACE_LINK_LIBRARIES)
      get_target_property(more ${item} ${property})
      if(more)
        list(APPEND pending ${more})
      endif()
    endforeach()
    set_property(TARGET ${module} APPEND PROPERTY LINK_OPTIONS
      "$<TARGET_PROPERTY:${item},INTERFACE_LINK_OPTIONS>")
  endwhile()
endfunction()

function(rouse_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "TARGET" "SOURCES;LIBRARIES;OPTIONS")
  if(NOT (given_SOURCES OR given_TARGET) OR given_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR
      "usage: rouse_add_test(name {TARGET executable | SOURCES ...} [LIBRARIES ...] [OPTIONS ...])")
  endif()
  if(given_TARGET AND NOT TARGET ${given_TARGET})
    message(FATAL_ERROR "rouse_add_test(${name}): define the target ${given_TARGET} first")
  endif()
  if(given_TARGET)
    rouse_sources_of(${given_TARGET} sources)
    list(APPEND given_SOURCES ${sources})
    get_target_property(libraries ${given_TARGET} LINK_LIBRARIES)
    if(libraries)
      list(APPEND given_LIBRARIES ${libraries})
    endif()
  endif()
  rouse_add_checked_module(${name} ${given_SOURCES})
  set_target_properties(${name} PROPERTIES PREFIX "" SUFFIX ".rouse")
  if(given_TARGET)
    rouse_copy_settings(${name} ${given_TARGET} "")
    foreach(setting LINK_OPTIONS LINK_DIRECTORIES)
      set_property(TARGET ${name} APPEND PROPERTY ${setting}
        "$<TARGET_PROPERTY:${given_TARGET},${setting}>")
    endforeach()
  endif()
  foreach(library ${given_LIBRARIES})
    if(TARGET ${library})
      rouse_copy_settings(${name} ${library} INTERFACE_)
    endif()
  endforeach()
  rouse_link_checked(${name} ${given_LIBRARIES})
  add_test(NAME ${name} WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}
    COMMAND rouse::cli check $<TARGET_FILE:${name}> --or-suite ${given_OPTIONS})
endfunction()
